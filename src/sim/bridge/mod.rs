//! A strict stand-in for a Hue bridge: it refuses what a real one refuses, and fails on request.
#![cfg_attr(not(feature = "internals"), allow(dead_code, reason = "the demo uses less of it than the tests do"))]

mod deconz;
mod home;
mod v1;
#[cfg(feature = "internals")]
mod v2;

pub use home::Home;
#[cfg(feature = "internals")]
pub use home::Quirk;

use crate::common::task::lock;
use axum::{
    Json, Router,
    body::{Body, Bytes},
    extract::State,
    http::{Method, StatusCode, Uri, header},
    response::{Html, IntoResponse, Response},
    serve::ListenerExt,
};
use futures_util::stream;
use serde_json::{Value, json};
use std::{
    collections::VecDeque,
    io,
    net::{Ipv4Addr, SocketAddr},
    sync::{Arc, Mutex},
    time::{Duration, Instant},
};
use tokio::{
    net::TcpListener,
    sync::{broadcast, watch},
};
use tokio_util::sync::CancellationToken;

pub const KEY: &str = "stand-in-bridge-key";
pub const ID: &str = "001788fffe5715b0";

/// The most commands in the log. Older ones are forgotten, so that the demo can run for days.
const COMMANDS_KEPT: usize = 2048;

/// A write, as it arrived.
#[derive(Clone, Debug)]
pub struct Command {
    pub at: Instant,
    /// The whole path, such as `/api/KEY/lights/1/state`.
    pub path: String,
    pub body: Value,
    /// Whether the write was refused in whole or in part, or lost to a fault.
    pub refused: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Fault {
    /// Every connection is cut.
    Down,
    /// No answer; the connection is cut when the fault ends.
    Hang,
    /// This status, with a page of HTML. A redirect points to `/elsewhere`.
    Status(u16),
    /// Error 901 inside an HTTP 200.
    Internal,
    /// Each request takes this long to have its effect.
    Slow(Duration),
}

/// A running stand-in bridge, which stops when it is dropped.
pub struct Bridge {
    address: SocketAddr,
    shared: Arc<Shared>,
}

struct Shared {
    home: Mutex<Home>,
    log: Mutex<VecDeque<Command>>,
    arrivals: broadcast::Sender<Command>,
    fault: watch::Sender<Option<Fault>>,
    /// Notified when the home may have changed.
    changes: watch::Sender<()>,
    stop: CancellationToken,
}

impl Bridge {
    /// Serves API v1 over loopback HTTP, with colour lamps whose ids count from 1.
    pub async fn start(lamps: usize) -> io::Result<Self> {
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).await?;
        let address = listener.local_addr()?;
        let shared = Arc::new(Shared {
            home: Mutex::new(Home::new(lamps)),
            log: Mutex::default(),
            arrivals: broadcast::Sender::new(256),
            fault: watch::Sender::new(None),
            changes: watch::Sender::new(()),
            stop: CancellationToken::new(),
        });
        let listener = listener.tap_io(|stream| {
            stream.set_nodelay(true).ok();
        });
        let stopped = shared.stop.clone().cancelled_owned();
        let bridge = Self { address, shared };
        tokio::spawn(axum::serve(listener, bridge.v1()).with_graceful_shutdown(stopped).into_future());
        Ok(bridge)
    }

    /// Returns the routes of API v1, so that a test can also serve them in another way.
    pub fn v1(&self) -> Router {
        Router::new().fallback(serve_v1).with_state(self.shared.clone())
    }

    pub fn url(&self) -> String {
        format!("http://{}", self.address)
    }

    /// The lamp's v1 `state`; null when there is no such lamp.
    pub fn lamp(&self, id: impl ToString) -> Value {
        lock(&self.shared.home).lamps.get(&id.to_string()).map_or(Value::Null, |lamp| lamp["state"].clone())
    }

    /// Changes a lamp as the app or a wall switch would. `change` holds any fields of a v1 `state`.
    pub fn set_lamp(&self, id: impl ToString, change: Value) {
        self.edit(|home| home.change(&id.to_string(), &change));
    }

    /// Edits the home as its owner might: to add a lamp, revoke a key or press the link button.
    pub fn edit<T>(&self, edit: impl FnOnce(&mut Home) -> T) -> T {
        self.shared.edit(edit)
    }

    /// The latest writes, oldest first.
    pub fn commands(&self) -> Vec<Command> {
        lock(&self.shared.log).iter().cloned().collect()
    }

    /// Subscribes to the writes from now on. Each is delivered once it has had its effect.
    pub fn subscribe(&self) -> broadcast::Receiver<Command> {
        self.shared.arrivals.subscribe()
    }

    /// The most writes that arrived within any one second.
    pub fn busiest_second(&self) -> usize {
        let times: Vec<Instant> = lock(&self.shared.log).iter().map(|command| command.at).collect();
        let within_a_second = |first: usize| times[first..].partition_point(|&at| (at - times[first]).as_secs() == 0);
        (0..times.len()).map(within_a_second).max().unwrap_or(0)
    }

    pub fn set_fault(&self, fault: Option<Fault>) {
        self.shared.fault.send_replace(fault);
    }
}

impl Drop for Bridge {
    fn drop(&mut self) {
        self.set_fault(Some(Fault::Down));
        self.shared.stop.cancel();
    }
}

async fn serve_v1(State(shared): State<Arc<Shared>>, method: Method, uri: Uri, body: Bytes) -> Response {
    let answer = |home: &mut Home, body: &Value| match home.model {
        deconz::MODEL => deconz::answer(home, &method, uri.path(), body),
        _ => (StatusCode::OK, v1::answer(home, &method, uri.path(), body)),
    };
    shared.serve(&method, &uri, &body, answer).await
}

impl Shared {
    fn edit<T>(&self, edit: impl FnOnce(&mut Home) -> T) -> T {
        let outcome = edit(&mut lock(&self.home));
        self.changes.send_replace(());
        outcome
    }

    /// Answers as the present fault allows, and logs each write.
    async fn serve(
        &self,
        method: &Method,
        uri: &Uri,
        body: &[u8],
        answer: impl FnOnce(&mut Home, &Value) -> (StatusCode, Value),
    ) -> Response {
        let body: Value = serde_json::from_slice(body).unwrap_or_default();
        let record = |refused| {
            if method == Method::PUT {
                self.record(uri, &body, refused);
            }
        };
        let fault = *self.fault.borrow();
        match fault {
            None => {}
            Some(Fault::Slow(delay)) => tokio::time::sleep(delay).await,
            Some(fault) => {
                record(true);
                return self.fail(fault).await;
            }
        }
        let (status, reply) = self.edit(|home| answer(home, &body));
        record(
            status != StatusCode::OK || reply.as_array().into_iter().flatten().any(|item| item["error"].is_object()),
        );
        (status, Json(reply)).into_response()
    }

    async fn fail(&self, fault: Fault) -> Response {
        match fault {
            Fault::Status(status) => {
                let status = StatusCode::from_u16(status).unwrap_or(StatusCode::INTERNAL_SERVER_ERROR);
                (status, [(header::LOCATION, "/elsewhere")], Html("<h1>Oops</h1>")).into_response()
            }
            Fault::Internal => Json(json!([v1::error(901, "/", "Internal error, 404")])).into_response(),
            _ => {
                self.fault.subscribe().wait_for(|fault| *fault != Some(Fault::Hang)).await.ok();
                // A body that fails makes the server drop the connection.
                Response::new(Body::from_stream(stream::iter([Err::<Bytes, _>(io::Error::other("down"))])))
            }
        }
    }

    fn record(&self, uri: &Uri, body: &Value, refused: bool) {
        let mut log = lock(&self.log);
        let command = Command { at: Instant::now(), path: uri.path().into(), body: body.clone(), refused };
        if log.len() == COMMANDS_KEPT {
            log.pop_front();
        }
        log.push_back(command.clone());
        self.arrivals.send(command).ok();
    }
}
