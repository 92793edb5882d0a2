//! What is remembered of BTHome devices, so that a restart lets no recording through.

use crate::{
    devices::{bthome::Memory, identity::Address},
    ground::{
        event::Events,
        storage::{StateDir, StorageError, Stored},
        task::Task,
    },
};
use serde::{Deserialize, Serialize};
use std::{collections::BTreeMap, time::Duration};
use tokio::{sync::watch, time::Instant};
use tokio_util::sync::CancellationToken;

const FILE: &str = "bthome.json";
const SUBJECT: &str = "BTHome memory";
/// A thermometer counts up every few seconds, for years. So after a first few, such writes are this far apart.
const WRITE_INTERVAL: Duration = Duration::from_secs(600);
const FIRST_FEW: u32 = 16;
const STOP_PATIENCE: Duration = Duration::from_secs(5);

#[derive(Clone, Default, Serialize, Deserialize)]
struct Pages {
    devices: BTreeMap<Address, Memory>,
    /// How many changes could not wait.
    #[serde(skip)]
    urgent: u64,
}

impl Stored for Pages {
    const VERSION: u32 = 1;
}

pub struct Ledger {
    pages: watch::Sender<Pages>,
    keeper: Task,
}

impl Ledger {
    /// A file that cannot be read is a trouble.
    pub fn open(state: &StateDir, events: &Events) -> Option<Self> {
        let report =
            |error: &StorageError| events.trouble(SUBJECT, error, "until then, devices with a `key` are ignored");
        let (pages, changes) = watch::channel(state.load(FILE).inspect_err(report).ok()?.unwrap_or_default());
        events.mended(SUBJECT);
        Some(Self { pages, keeper: Task::spawn(|stop| keep(changes, state.clone(), events.clone(), stop)) })
    }

    pub fn memories(&self) -> BTreeMap<Address, Memory> {
        self.pages.borrow().devices.clone()
    }

    /// Whether the device has readings that it had not.
    pub fn note(&self, address: Address, memory: Memory, urgent: bool) -> bool {
        let has_more = self.pages.borrow().devices.get(&address).is_none_or(|old| old.readings != memory.readings);
        self.pages.send_modify(|pages| {
            pages.devices.insert(address, memory);
            pages.urgent += u64::from(urgent);
        });
        has_more
    }

    pub async fn close(self) {
        self.keeper.stop(STOP_PATIENCE).await;
    }
}

async fn keep(mut changes: watch::Receiver<Pages>, state: StateDir, events: Events, stop: CancellationToken) {
    let (mut paid_until, mut urgent) = (Instant::now(), 0);
    loop {
        tokio::select! {
            biased;
            Ok(()) = changes.changed() => {}
            () = stop.cancelled() => return,
        }
        let wait = paid_until.saturating_duration_since(Instant::now()).saturating_sub(WRITE_INTERVAL * FIRST_FEW);
        tokio::select! {
            biased;
            _ = changes.wait_for(|pages| pages.urgent != urgent) => {}
            () = stop.cancelled() => {}
            () = tokio::time::sleep(wait) => paid_until = paid_until.max(Instant::now()) + WRITE_INTERVAL,
        }
        let (pages, state) = (changes.borrow_and_update().clone(), state.clone());
        urgent = pages.urgent;
        // A file that has been damaged meanwhile is left for its owner to look at.
        match tokio::task::spawn_blocking(move || state.load::<Pages>(FILE).and_then(|_| state.save(FILE, &pages)))
            .await
        {
            Ok(Err(error)) => events.trouble(SUBJECT, error, "until then, a recording could be played after a restart"),
            _ => events.mended(SUBJECT),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test(start_paused = true)]
    async fn a_thermometer_is_written_seldom_a_press_at_once_and_all_at_the_end() {
        let folder = tempfile::tempdir().unwrap();
        let (state, address) = (StateDir::new(folder.path()), Address([1; 6]));
        let ledger = Ledger::open(&state, &Events::default()).unwrap();
        let note = |counter, urgent| {
            ledger.note(address, Memory { counter: Some((counter, String::new())), ..Memory::default() }, urgent)
        };
        let saved = || state.load::<Pages>(FILE).unwrap().unwrap().devices[&address].counter.clone().unwrap().0;
        let mut written = std::collections::BTreeSet::new();
        for counter in 0..360 {
            note(counter, false);
            tokio::time::sleep(Duration::from_secs(10)).await;
            written.insert(saved());
        }
        assert!((20..=24).contains(&written.len()), "{written:?} in an hour");
        note(400, true);
        tokio::time::sleep(Duration::from_millis(1)).await;
        assert_eq!(saved(), 400);
        note(401, false);
        ledger.close().await;
        assert_eq!(saved(), 401);
    }
}
