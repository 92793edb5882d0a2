//! The sources of a device's bytes (notifications, polls and advertised data) and the targets of writes, for any kind
//! of device.

use super::identity::parse_uuid;
use serde::{Deserialize, Deserializer, Serialize, de};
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
    /// Notifications from each of these characteristics that the device has and that can notify or indicate. There must
    /// be at least one.
    Notified(Vec<Endpoint>),
    /// A characteristic that is read on connecting, and then at this interval.
    Polled(Endpoint, Duration),
    /// Advertised manufacturer data.
    Company(u16),
    /// Advertised service data.
    ServiceData(Uuid),
}

/// The characteristic and the service that an action writes to, in place of the node's usual ones.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct WriteTarget {
    #[serde(deserialize_with = "some_uuid", skip_serializing_if = "Option::is_none")]
    pub service: Option<Uuid>,
    #[serde(deserialize_with = "some_uuid", skip_serializing_if = "Option::is_none")]
    pub characteristic: Option<Uuid>,
}

/// Deserialises an optional UUID, which may be written in short form.
pub fn some_uuid<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<Uuid>, D::Error> {
    parse_uuid(&String::deserialize(deserializer)?).map(Some).map_err(de::Error::custom)
}

impl From<Uuid> for Endpoint {
    fn from(uuid: Uuid) -> Self {
        Self { service: None, uuid }
    }
}

impl Source {
    pub fn endpoints(&self) -> &[Endpoint] {
        match self {
            Self::Notified(endpoints) => endpoints,
            Self::Polled(endpoint, _) => std::slice::from_ref(endpoint),
            Self::Company(_) | Self::ServiceData(_) => &[],
        }
    }

    pub fn any_of(uuids: &[Uuid]) -> Self {
        Self::Notified(uuids.iter().copied().map(Endpoint::from).collect())
    }
}
