//! Strokes, the recogniser and the spellbook. No I/O and no clock.

use crate::name::Name;

#[derive(Clone, Debug, Default, PartialEq, serde::Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    pub sensitivity: f32,
    pub off: Vec<Name>,
}

pub struct Spellbook;
pub struct Stroke;

pub fn builtin_names() -> Vec<Name> {
    Vec::new()
}
