//! Where a device's bytes come from and go to, in words that name no kind of device.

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
    /// Each of these that the device has, and that can notify or indicate. One at least must.
    Notified(Vec<Endpoint>),
    /// Read on connecting, and then at this interval.
    Polled(Endpoint, Duration),
    /// Advertised manufacturer data.
    Company(u16),
    /// Advertised service data.
    ServiceData(Uuid),
}

/// Where an action writes, in place of the node's usual characteristic.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Aim {
    #[serde(deserialize_with = "some_uuid", skip_serializing_if = "Option::is_none")]
    pub service: Option<Uuid>,
    #[serde(deserialize_with = "some_uuid", skip_serializing_if = "Option::is_none")]
    pub characteristic: Option<Uuid>,
}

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
