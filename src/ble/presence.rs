//! Tracks which swish processes are using a link. BlueZ has one link to a device, and closes it for every process when
//! any one of them disconnects.

use super::adapter::Adapter;
use crate::{common::lock::Lock, devices::identity::Address};

/// How many processes can be counted on one link. Any more go unnoticed.
const SEATS: usize = 8;

/// This process's use of a link, which it shows by holding one of the link's locks.
pub struct Presence {
    link: String,
    seat: Option<Lock>,
}

impl Presence {
    pub fn announce(adapter: &Adapter, address: Address) -> Self {
        let link = format!("link/{}/{address}", adapter.bus_id);
        let seat = seats(&link).find_map(|seat| seat.ok()?);
        Self { link, seat }
    }

    /// Gives up this process's lock, and returns whether no other process is using the link.
    pub fn leave_last(self) -> bool {
        drop(self.seat);
        seats(&self.link).all(|seat| !matches!(seat, Ok(None)))
    }
}

fn seats(link: &str) -> impl Iterator<Item = std::io::Result<Option<Lock>>> {
    (0..SEATS).map(move |seat| Lock::take(&format!("{link}/{seat}"), &[]))
}
