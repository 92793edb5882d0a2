//! The keys of the actions `sound` and `sound_off`.

use crate::common::sound::{BuiltinSound, Clip};
use serde::{Deserialize, Serialize};
use std::path::PathBuf;

/// Names a built-in sound or a file. Validation ensures that at most one of the two is given.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Sound {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sound: Option<BuiltinSound>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub file: Option<PathBuf>,
}

impl Sound {
    pub fn clip(&self) -> Option<Clip> {
        self.sound.map(Clip::Builtin).or_else(|| self.file.clone().map(Clip::File))
    }
}

pub(super) fn full_volume() -> u8 {
    100
}
