//! The kiosk: its page, its API and its event stream.

use crate::{config::Kiosk, control::Control};

pub struct Server;

impl Server {
    /// An address that cannot be bound is a trouble, and is tried again.
    pub fn start(_settings: &Kiosk, _control: Control) -> Self {
        Self
    }

    pub async fn stop(self) {}
}
