//! MQTT: events out, commands in, and Home Assistant's discovery.

use crate::{
    config::{Cause, Mqtt, Publish},
    control::Control,
};

pub struct Client;

impl Client {
    pub fn start(_settings: &Mqtt, _control: Control) -> Self {
        Self
    }

    pub fn publish(&self, _message: &Publish, _cause: &Cause) {}

    pub async fn stop(self) {}
}
