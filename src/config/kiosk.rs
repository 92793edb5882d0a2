//! `[kiosk]`.

use super::problem::Findings;
use crate::secret::Secret;
use serde::Deserialize;

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Kiosk {
    pub enabled: bool,
    pub listen: String,
    pub token: Option<Secret>,
    pub view_only: bool,
}

impl Default for Kiosk {
    fn default() -> Self {
        Self { enabled: true, listen: "127.0.0.1:7947".into(), token: None, view_only: false }
    }
}

impl Kiosk {
    pub(super) fn validate(&self, _findings: &mut Findings) {}
}
