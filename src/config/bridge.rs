//! `[bridges.NAME]`.

use super::{
    problem::Findings,
    values::{Label, List},
};
use crate::{colour::Colour, secret::Secret};
use serde::Deserialize;

#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Bridge {
    pub address: Option<String>,
    pub id: Option<String>,
    pub key: Option<Secret>,
    pub lights: List<Label>,
    /// The glow while a wand is connected.
    pub idle_colour: Option<Colour>,
    pub flicker: bool,
    pub restore: Restore,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Restore {
    #[default]
    WandLeaves,
    ServiceStops,
    Never,
}

impl Bridge {
    pub(super) fn validate(&self, _findings: &mut Findings) {}
}
