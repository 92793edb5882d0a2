//! Requests to one address: no proxy, no redirect, and limits on time and size.

use crate::{
    actuators::hue::{HueError, trust::Trust},
    config::{BridgeAddress, BridgeId, Scheme},
};
use reqwest::{Client, Method, RequestBuilder, Response, redirect::Policy};
use serde::{Deserialize, de::DeserializeOwned};
use std::{sync::Arc, time::Duration};

const TIME_LIMIT: Duration = Duration::from_secs(4);
/// A bridge's longest list, its scenes under v2, comes to a few hundred KiB.
pub const MAX_ANSWER_BYTES: usize = 4 * 1024 * 1024;

#[derive(Clone)]
pub struct Http {
    client: Client,
    /// Always with its scheme.
    pub address: BridgeAddress,
}

/// What a bridge tells anyone.
#[derive(Debug, Deserialize)]
pub struct Identity {
    #[serde(rename = "bridgeid")]
    pub id: BridgeId,
    #[serde(rename = "modelid", default)]
    model: String,
}

impl Identity {
    /// The first model, and the only one without TLS.
    pub fn is_round(&self) -> bool {
        self.model == "BSB001"
    }
}

impl Http {
    /// Over TLS, unless the address says `http://`.
    pub fn new(address: &BridgeAddress, trust: Arc<Trust>) -> Result<Self, HueError> {
        let tls = trust.client_config().map_err(|error| HueError::Unreachable(error.to_string()))?;
        let client = Client::builder()
            .tls_backend_preconfigured(tls)
            .no_proxy()
            .redirect(Policy::none())
            .tcp_nodelay(true)
            .connect_timeout(TIME_LIMIT)
            .pool_idle_timeout(None)
            .build()?;
        Ok(Self { client, address: address.with_scheme(address.scheme.unwrap_or(Scheme::Https)) })
    }

    pub fn is_tls(&self) -> bool {
        self.address.scheme == Some(Scheme::Https)
    }

    pub fn request(&self, method: Method, path: &str) -> RequestBuilder {
        self.client.request(method, format!("{}/{path}", self.address)).timeout(TIME_LIMIT)
    }

    pub async fn identity(&self) -> Result<Identity, HueError> {
        parse(&self.fetch(self.request(Method::GET, "api/config")).await?)
    }

    pub async fn fetch(&self, request: RequestBuilder) -> Result<Vec<u8>, HueError> {
        let mut response = self.send(request).await?;
        let mut body = Vec::new();
        while let Some(chunk) = response.chunk().await? {
            if body.len() + chunk.len() > MAX_ANSWER_BYTES {
                return Err(HueError::Garbled(format!("it is over {} MiB", MAX_ANSWER_BYTES >> 20)));
            }
            body.extend(chunk);
        }
        Ok(body)
    }

    pub async fn send(&self, request: RequestBuilder) -> Result<Response, HueError> {
        let response = request.send().await?;
        let status = || format!("HTTP {}", response.status());
        match response.status().as_u16() {
            200..=299 => Ok(response),
            300..=399 => Err(HueError::Redirect),
            403 if !self.is_tls() => Err(HueError::NeedsTls),
            401 | 403 => Err(HueError::Key),
            404 => Err(HueError::NotFound),
            408 | 429 | 500.. => Err(HueError::Busy(status())),
            _ => Err(HueError::Refused(status())),
        }
    }
}

/// Where TLS has failed: plain HTTP, but only to the one model that has nothing else. No key is sent.
pub async fn round_bridge(address: &BridgeAddress, tls_error: HueError) -> Result<(Http, BridgeId), HueError> {
    let http = Http::new(&address.with_scheme(Scheme::Http), Arc::new(Trust::new(None, None)))?;
    match http.identity().await {
        Ok(identity) if identity.is_round() => Ok((http, identity.id)),
        Ok(_) | Err(HueError::NotFound) => Err(HueError::LacksTls),
        Err(_) => Err(tls_error),
    }
}

/// The error gives only a position: serde's own words could quote a key that the answer repeats.
pub fn parse<T: DeserializeOwned>(json: &[u8]) -> Result<T, HueError> {
    serde_json::from_slice(json).map_err(|error| HueError::Garbled(format!("at character {}", error.column())))
}
