//! The two APIs of a bridge, behind one model.

mod answer;
pub mod http;
mod kinds;
mod lenient;
pub mod stream;
pub mod v1;
mod v2;

use super::HueError;
use crate::{
    actuators::lamps::model::{Command, HubEvent, Inventory, Light},
    common::secret::Secret,
    config::BridgeAddress,
};
use http::Http;
use v1::V1;
use v2::V2;

pub enum Api {
    V1(V1),
    V2(V2),
}

impl Api {
    /// Opens the newest API that the bridge has, and reads its inventory.
    pub async fn open(http: &Http, key: &Secret) -> Result<(Self, Inventory), HueError> {
        if http.is_tls() {
            let api = V2 { http: http.clone(), key: key.clone() };
            match api.inventory().await {
                Err(error) if error.is_refusal() => {}
                Err(error @ HueError::Garbled(_)) => {
                    tracing::info!("{}: using API v1, as over v2 {error}", http.address)
                }
                inventory => return Ok((Self::V2(api), inventory?)),
            }
        }
        let (api, inventory) = V1::open(http, key).await?;
        Ok((Self::V1(api), inventory))
    }

    pub fn address(&self) -> &BridgeAddress {
        let (Self::V1(V1 { http, .. }) | Self::V2(V2 { http, .. })) = self;
        &http.address
    }

    /// How many requests may be in flight at once.
    pub fn max_in_flight(&self) -> usize {
        match self {
            Self::V1(V1 { may_be_round: false, .. }) => 5,
            _ => 3,
        }
    }

    pub async fn inventory(&self) -> Result<Inventory, HueError> {
        match self {
            Self::V1(api) => api.inventory().await,
            Self::V2(api) => api.inventory().await,
        }
    }

    pub async fn lights(&self) -> Result<Vec<Light>, HueError> {
        match self {
            Self::V1(api) => api.lights().await,
            Self::V2(api) => api.lights().await,
        }
    }

    pub async fn send(&self, command: &Command) -> Result<(), HueError> {
        match self {
            Self::V1(api) => api.send(command).await,
            Self::V2(api) => api.send(command).await,
        }
    }

    /// Passes the bridge's events to `tell` for as long as this future is polled. API v1 has no events, and returns at
    /// once.
    pub async fn follow(&self, tell: impl FnMut(HubEvent)) {
        if let Self::V2(api) = self {
            stream::follow(api, tell).await;
        }
    }
}

/// Escapes an id from the bridge, so that it is safe as one segment of a URL's path.
fn segment(id: &str) -> impl std::fmt::Display {
    const UNSAFE: &percent_encoding::AsciiSet = &percent_encoding::NON_ALPHANUMERIC.remove(b'-').remove(b'_');
    percent_encoding::utf8_percent_encode(id, UNSAFE)
}

/// Orders ids by length and then by text, so that numbers are in numerical order.
fn in_order(a: &str, b: &str) -> std::cmp::Ordering {
    (a.len(), a).cmp(&(b.len(), b))
}
