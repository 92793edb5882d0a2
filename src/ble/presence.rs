//! Tracks which swish processes are using a link. BlueZ has one link to a device, and closes it for every process when
//! any one of them disconnects.

use super::adapter::Adapter;
use crate::{common::lock::Lock, devices::identity::Address};

/// How many processes can be counted on one link. Any more go unnoticed.
const SLOTS: usize = 8;

/// This process's use of a link, which it shows by holding one of the link's locks.
pub struct Presence {
    link: String,
    slot: Option<Lock>,
}

impl Presence {
    pub fn announce(adapter: &Adapter, address: Address) -> Self {
        let link = format!("link/{}/{address}", adapter.bus_id);
        let slot = slots(&link).find_map(|slot| slot.ok()?);
        Self { link, slot }
    }

    /// Gives up this process's lock, and returns whether no other process is using the link.
    pub fn leave_last(self) -> bool {
        drop(self.slot);
        slots(&self.link).all(|slot| !matches!(slot, Ok(None)))
    }
}

fn slots(link: &str) -> impl Iterator<Item = std::io::Result<Option<Lock>>> {
    (0..SLOTS).map(move |slot| Lock::take(&format!("{link}/{slot}"), &[]))
}
