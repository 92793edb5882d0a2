//! The `[recognition]` table of the configuration.

use crate::name::Name;
use serde::Deserialize;

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    /// From 0, which wants neat casts, to 1, which forgives much and fires by mistake more often.
    pub sensitivity: f32,
    /// Spells that never fire.
    pub off: Vec<Name>,
}

impl Default for Settings {
    fn default() -> Self {
        Self { sensitivity: 0.5, off: Vec::new() }
    }
}
