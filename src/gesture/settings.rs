//! The `[recognition]` table of the configuration.

use crate::name::Name;
use serde::{Deserialize, Deserializer, de};

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    /// From 0, which wants neat casts, to 1, which forgives much and fires by mistake more often.
    #[serde(deserialize_with = "sensitivity")]
    pub sensitivity: f32,
    /// Spells that never fire.
    pub off: Vec<Name>,
}

impl Default for Settings {
    fn default() -> Self {
        Self { sensitivity: 0.5, off: Vec::new() }
    }
}

fn sensitivity<'de, D: Deserializer<'de>>(deserializer: D) -> Result<f32, D::Error> {
    let value = f32::deserialize(deserializer)?;
    if (0.0..=1.0).contains(&value) {
        Ok(value)
    } else {
        Err(de::Error::custom(format!(
            "sensitivity {value} is out of range; use a number from 0 (strict) to 1 (forgiving)"
        )))
    }
}
