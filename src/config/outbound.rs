//! The actions that leave the house's own devices: MQTT messages and webhooks.

use super::problem::Findings;
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Publish {
    pub topic: String,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Webhook {
    pub url: String,
}

impl Publish {
    pub(super) fn validate(&self, _findings: &mut Findings) {}
}

impl Webhook {
    pub(super) fn validate(&self, _findings: &mut Findings) {}
}
