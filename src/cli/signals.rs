//! The signals that ask swish to stop or to reload.

use std::io;
use tokio::signal::unix::{Signal, SignalKind, signal};

pub enum Request {
    Stop,
    Reload,
}

/// Catches the signals that stop or reload swish. Once this is made, they no longer end the process before it has
/// tidied up.
pub struct Signals {
    stops: [Signal; 3],
    hangup: Signal,
}

impl Signals {
    pub fn new() -> io::Result<Self> {
        let stops = [signal(SignalKind::terminate())?, signal(SignalKind::interrupt())?, signal(SignalKind::quit())?];
        Ok(Self { stops, hangup: signal(SignalKind::hangup())? })
    }

    pub async fn next(&mut self) -> Request {
        let [terminate, interrupt, quit] = &mut self.stops;
        tokio::select! {
            _ = terminate.recv() => Request::Stop,
            _ = interrupt.recv() => Request::Stop,
            _ = quit.recv() => Request::Stop,
            _ = self.hangup.recv() => Request::Reload,
        }
    }

    /// Runs `work` unless any of the signals comes first.
    pub async fn or<T>(&mut self, work: impl Future<Output = T>) -> Option<T> {
        tokio::select! {
            outcome = work => Some(outcome),
            _ = self.next() => None,
        }
    }
}
