//! `[mqtt]`.

use super::problem::Findings;
use serde::Deserialize;

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Mqtt {
    pub broker: String,
}

impl Mqtt {
    pub(super) fn validate(&self, _findings: &mut Findings) {}
}
