//! The format of `spells/NAME.json`, which holds all the examples of one spell.

use crate::{
    common::{
        name::Name,
        storage::{StateDir, StorageError, Stored},
    },
    gesture::Stroke,
};
use glam::Vec2;
use serde::{Deserialize, Serialize};
use std::path::{Path, PathBuf};

pub const FOLDER: &str = "spells";

#[derive(Default, Serialize, Deserialize)]
pub struct SpellFile {
    /// The examples that the spell was taught from.
    pub examples: Vec<Example>,
    /// The examples that were added one at a time, oldest first. Version 1 lacks this field.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub added: Vec<Example>,
}

impl Stored for SpellFile {
    const VERSION: u32 = 2;
    const OLDEST_VERSION: u32 = 1;
}

impl SpellFile {
    /// Returns the path of a spell's file within the state directory.
    pub fn path(name: &Name) -> PathBuf {
        Path::new(FOLDER).join(format!("{name}.json"))
    }

    /// Reads and checks a spell's file. The result is empty only if the spell has no file.
    pub fn load(state: &StateDir, name: &Name) -> Result<Self, StorageError> {
        let Some(file) = state.load::<Self>(Self::path(name))? else {
            return Ok(Self::default());
        };
        let cause = if file.is_empty() {
            "it has no examples".into()
        } else if let Some(index) = file.examples.iter().position(Example::is_flawed) {
            format!("example {} is no stroke", index + 1)
        } else if let Some(index) = file.added.iter().position(|added| added.id.is_none() || added.is_flawed()) {
            format!("added example {} is no stroke, or has no id", index + 1)
        } else {
            return Ok(file);
        };
        Err(StorageError::Damaged { path: state.locate(Self::path(name)), cause })
    }

    pub fn is_empty(&self) -> bool {
        self.examples.is_empty() && self.added.is_empty()
    }
}

/// A stroke as it is stored.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct Example {
    /// Only an added example has an id. It is random, so that a page that is out of date cannot remove another example.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub id: Option<u32>,
    upright: bool,
    points: Vec<Vec2>,
}

impl Example {
    /// Rounds a stroke to a hundredth of a degree, which is finer than a wand measures.
    pub fn new(id: Option<u32>, stroke: &Stroke) -> Self {
        let points = stroke.points().iter().map(|point| (point * 100.0).round() / 100.0).collect();
        Self { id, upright: stroke.is_upright(), points }
    }

    /// Returns whether this example was made from that stroke.
    pub fn matches(&self, stroke: &Stroke) -> bool {
        *self == Self::new(self.id, stroke)
    }

    pub fn stroke(&self) -> Stroke {
        Stroke::new(self.points.iter().copied(), self.upright)
    }

    pub fn is_flawed(&self) -> bool {
        self.stroke().flaw().is_some()
    }
}
