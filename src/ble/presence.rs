//! Which swish processes are using a link. BlueZ has one link to a device, and closes it for all at any one's word.

use super::adapter::Adapter;
use crate::{common::lock::Lock, devices::identity::Address};

/// A process beyond these goes unnoticed.
const SEATS: usize = 8;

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

    /// Whether nobody else is using the link.
    pub fn leave_last(self) -> bool {
        drop(self.seat);
        seats(&self.link).all(|seat| !matches!(seat, Ok(None)))
    }
}

fn seats(link: &str) -> impl Iterator<Item = std::io::Result<Option<Lock>>> {
    (0..SEATS).map(move |seat| Lock::take(&format!("{link}/{seat}"), &[]))
}
