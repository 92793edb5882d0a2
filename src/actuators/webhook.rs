//! Webhooks.

use crate::{
    config::{Cause, Webhook},
    event::Events,
};

pub struct Webhooks;

impl Webhooks {
    pub fn new(_events: &Events) -> Self {
        Self
    }

    pub fn call(&self, _webhook: &Webhook, _cause: &Cause) {}

    /// Waits, for a limited time, for the calls under way.
    pub async fn finish(&self) {}
}
