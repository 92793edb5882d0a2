//! Where a device's bytes come from and go to, in words that name no kind of device.

use std::time::Duration;
use uuid::Uuid;

/// A characteristic, and its service where the configuration names one.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Endpoint {
    pub service: Option<Uuid>,
    pub uuid: Uuid,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Source {
    /// Each of these that the device has, and that can notify or indicate. One at least must.
    Notified(Vec<Endpoint>),
    /// Read on connecting, and then at this interval.
    Polled(Endpoint, Duration),
    /// Advertised manufacturer data.
    Company(u16),
    /// Advertised service data.
    ServiceData(Uuid),
}

impl From<Uuid> for Endpoint {
    fn from(uuid: Uuid) -> Self {
        Self { service: None, uuid }
    }
}

impl Source {
    pub fn any_of(uuids: &[Uuid]) -> Self {
        Self::Notified(uuids.iter().copied().map(Endpoint::from).collect())
    }
}
