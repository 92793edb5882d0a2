//! The HTTP client for one bridge. It uses no proxy, follows no redirect, and limits time and size.

use super::answer;
use crate::{
    actuators::lamps::hue::{HueError, trust::Trust},
    common::{backoff::Backoff, secret::Secret},
    config::{BridgeAddress, BridgeId, Scheme},
};
use reqwest::{Client, Method, RequestBuilder, Response, Url, redirect::Policy};
use serde::{Deserialize, de::DeserializeOwned};
use std::{sync::Arc, time::Duration};

const TIMEOUT: Duration = Duration::from_secs(4);
/// Reads count against a bridge's limits too. One that finds the bridge busy is retried after a pause.
const READ_BACKOFF: Backoff = Backoff::new(Duration::from_millis(250), Duration::from_secs(1));
const READ_RETRIES: u32 = 3;
/// The size limit on an answer. A bridge's longest list, its scenes under v2, comes to a few hundred KiB.
pub const MAX_ANSWER_BYTES: usize = 4 * 1024 * 1024;

#[derive(Clone)]
pub struct Http {
    client: Client,
    /// The bridge's address, which always has a scheme here.
    pub address: BridgeAddress,
    root: Url,
}

/// A bridge's id and model, which it gives without a key.
#[derive(Debug, Deserialize)]
pub struct Identity {
    #[serde(rename = "bridgeid")]
    pub id: BridgeId,
    #[serde(rename = "modelid", default)]
    model: String,
}

impl Identity {
    /// Whether this is the round bridge: the first model, and the only one without TLS.
    pub fn is_round(&self) -> bool {
        self.model == "BSB001"
    }

    pub fn is_deconz(&self) -> bool {
        self.model == "deCONZ"
    }
}

impl Http {
    /// Makes a client that uses TLS, unless the address says `http://`.
    pub fn new(address: &BridgeAddress, trust: Arc<Trust>) -> Result<Self, HueError> {
        let tls = trust.client_config().map_err(|error| HueError::Unreachable(error.to_string()))?;
        let client = Client::builder()
            .tls_backend_preconfigured(tls)
            .no_proxy()
            .redirect(Policy::none())
            .tcp_nodelay(true)
            .connect_timeout(TIMEOUT)
            .pool_idle_timeout(None)
            .build()?;
        let address = address.with_scheme(address.scheme.unwrap_or(Scheme::Https));
        let root = Url::parse(&address.to_string()).map_err(|error| HueError::Unreachable(error.to_string()))?;
        Ok(Self { client, address, root })
    }

    pub fn is_tls(&self) -> bool {
        self.address.scheme == Some(Scheme::Https)
    }

    pub fn request(&self, method: Method, path: &str) -> RequestBuilder {
        let mut url = self.root.clone();
        url.set_path(path);
        self.client.request(method, url).timeout(TIMEOUT)
    }

    pub async fn identity(&self) -> Result<Identity, HueError> {
        self.read(|| self.request(Method::GET, "api/config"), None).await
    }

    pub async fn read<T: DeserializeOwned>(
        &self,
        request: impl Fn() -> RequestBuilder,
        key: Option<&Secret>,
    ) -> Result<T, HueError> {
        for retry in 1..=READ_RETRIES {
            match self.fetch(request(), key).await {
                Err(HueError::Busy(_)) => tokio::time::sleep(READ_BACKOFF.pause_after(retry)).await,
                answer => return parse(&answer?),
            }
        }
        parse(&self.fetch(request(), key).await?)
    }

    /// Sends a request and returns the body. The `key` is needed only to remove it from error messages.
    pub async fn fetch(&self, request: RequestBuilder, key: Option<&Secret>) -> Result<Vec<u8>, HueError> {
        let body = body(self.send(request, key).await?).await?;
        answer::numbered_error(&body, key).map_or(Ok(body), Err)
    }

    pub async fn send(&self, request: RequestBuilder, key: Option<&Secret>) -> Result<Response, HueError> {
        let response = request.send().await?;
        let status = response.status();
        if status.is_success() {
            return Ok(response);
        }
        Err(answer::failure(status, &body(response).await.unwrap_or_default(), self.is_tls(), key))
    }
}

async fn body(mut response: Response) -> Result<Vec<u8>, HueError> {
    let mut body = Vec::new();
    while let Some(chunk) = response.chunk().await? {
        if body.len() + chunk.len() > MAX_ANSWER_BYTES {
            return Err(HueError::Garbled(format!("it is over {} MiB", MAX_ANSWER_BYTES >> 20)));
        }
        body.extend(chunk);
    }
    Ok(body)
}

/// Falls back to plain HTTP after TLS has failed, but only for a round bridge, which has nothing else. No key is sent.
pub async fn round_bridge(address: &BridgeAddress, tls_error: HueError) -> Result<(Http, BridgeId), HueError> {
    let http = Http::new(&address.with_scheme(Scheme::Http), Arc::new(Trust::new(None, None)))?;
    match http.identity().await {
        Ok(identity) if identity.is_round() => Ok((http, identity.id)),
        Ok(_) | Err(HueError::NotFound) => Err(HueError::LacksTls),
        Err(_) => Err(tls_error),
    }
}

/// Parses JSON. The error gives only a position, since serde's own message could quote a key that the answer repeats.
pub fn parse<T: DeserializeOwned>(json: &[u8]) -> Result<T, HueError> {
    serde_json::from_slice(json).map_err(|error| HueError::Garbled(format!("at character {}", error.column())))
}
