//! Finding bridges on the local network, by mDNS.

use super::HueError;
use crate::config::{BridgeAddress, BridgeId};
use mdns_sd::{ResolvedService, ServiceDaemon, ServiceEvent};
use std::{collections::BTreeMap, time::Duration};

const SERVICE: &str = "_hue._tcp.local.";
const SEARCH_TIME: Duration = Duration::from_secs(3);
const MAX_BRIDGES: usize = 32;

/// Returns every bridge that answers in time, and stops early once `wanted` has. Anyone can answer, so an answer proves
/// nothing.
pub async fn discover(wanted: Option<&BridgeId>) -> Result<BTreeMap<BridgeId, BridgeAddress>, HueError> {
    let daemon = Daemon(ServiceDaemon::new()?);
    let answers = daemon.0.browse(SERVICE)?;
    let mut found = BTreeMap::new();
    let collect = async {
        while found.len() < MAX_BRIDGES
            && wanted.is_none_or(|id| !found.contains_key(id))
            && let Ok(answer) = answers.recv_async().await
        {
            if let ServiceEvent::ServiceResolved(service) = answer {
                found.extend(bridge(&service));
            }
        }
    };
    tokio::time::timeout(SEARCH_TIME, collect).await.ok();
    Ok(found)
}

fn bridge(service: &ResolvedService) -> Option<(BridgeId, BridgeAddress)> {
    let id = service.get_property_val_str("bridgeid")?.parse().ok()?;
    let host = service.get_addresses_v4().into_iter().min()?.to_string();
    let port = Some(service.get_port()).filter(|port| ![80, 443].contains(port));
    Some((id, BridgeAddress { scheme: None, host, port }))
}

/// The mDNS daemon, shut down on drop so that its thread and sockets last for only one search.
struct Daemon(ServiceDaemon);

impl Drop for Daemon {
    fn drop(&mut self) {
        self.0.shutdown().ok();
    }
}
