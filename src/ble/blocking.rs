//! Finds out whether rfkill blocks the adapter in use, and unblocks it.

use super::{Fault, adapter::Adapter, rfkill};
use crate::config::Bluetooth;
use std::{io, time::Duration};
use tokio::time::{sleep, timeout};

/// How long the adapter may take to come up once it is unblocked.
const POWER_UP_TIMEOUT: Duration = Duration::from_secs(10);
const RETRY_PAUSE: Duration = Duration::from_millis(250);

pub async fn is_blocked(settings: &Bluetooth) -> bool {
    if !rfkill::blocks_any() {
        return false;
    }
    match Adapter::open(settings).await {
        Ok(adapter) => rfkill::blocks(&adapter.path),
        Err(fault) => fault == Fault::NoAdapter,
    }
}

pub async fn unblock(settings: &Bluetooth) -> io::Result<()> {
    rfkill::unblock()?;
    let switch_on = || async { Adapter::open(settings).await?.switch_on().await };
    let waking = async {
        while switch_on().await.is_err() {
            sleep(RETRY_PAUSE).await;
        }
    };
    // Whatever uses the adapter next will say what is wrong with it.
    timeout(POWER_UP_TIMEOUT, waking).await.ok();
    Ok(())
}
