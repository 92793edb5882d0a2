//! The examples that people have added to spells, built in or taught: `added.json` in the state directory.

use crate::{
    common::{
        name::Name,
        storage::{Change, StateDir, StorageError, Stored},
    },
    gesture::Stroke,
};
use glam::Vec2;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

pub(super) const FILE: &str = "added.json";
const MAX_FOR_ONE: usize = 8;
/// Bounds the file and the time of a verdict.
const MAX_IN_ALL: usize = 128;

#[derive(Debug, thiserror::Error)]
pub enum AddError {
    #[error(transparent)]
    Storage(#[from] StorageError),
    #[error("`{0}` has {MAX_FOR_ONE} added examples already; take one away first, on its page")]
    TooMany(Name),
    #[error("all spells together have {MAX_IN_ALL} added examples already; take one away first")]
    Full,
}

/// A stroke as it is stored.
#[derive(PartialEq, Serialize, Deserialize)]
pub(super) struct Example {
    upright: bool,
    points: Vec<Vec2>,
}

impl Example {
    /// To a hundredth of a degree, which is finer than a wand measures.
    pub fn of(stroke: &Stroke) -> Self {
        let points = stroke.points().iter().map(|point| (point * 100.0).round() / 100.0).collect();
        Self { upright: stroke.is_upright(), points }
    }

    pub fn stroke(&self) -> Stroke {
        Stroke::new(self.points.iter().copied(), self.upright)
    }
}

#[derive(Serialize, Deserialize)]
struct Kept {
    /// Random, so that a page that is out of date cannot take away another.
    id: u32,
    #[serde(flatten)]
    example: Example,
}

#[derive(Default, Serialize, Deserialize)]
pub struct Added {
    spells: BTreeMap<Name, Vec<Kept>>,
}

impl Stored for Added {
    const VERSION: u32 = 1;
}

impl Added {
    pub fn load(state: &StateDir) -> Result<Self, StorageError> {
        let added: Self = state.load(FILE)?.unwrap_or_default();
        let has_flaw = |name: &&Name| added.of(name).any(|(_, stroke)| stroke.flaw().is_some());
        let cause = if added.count() > MAX_IN_ALL {
            format!("it has over {MAX_IN_ALL} examples")
        } else if let Some(name) = added.names().find(has_flaw) {
            format!("an example of `{name}` is no stroke")
        } else {
            return Ok(added);
        };
        Err(StorageError::Damaged { path: state.path().join(FILE), cause })
    }

    pub fn names(&self) -> impl Iterator<Item = &Name> {
        self.spells.keys()
    }

    /// A spell's examples with their ids, oldest first.
    pub fn of(&self, name: &Name) -> impl Iterator<Item = (u32, Stroke)> + use<'_> {
        self.spells.get(name).into_iter().flatten().map(|kept| (kept.id, kept.example.stroke()))
    }

    /// The id of this very stroke, if the spell has it already.
    pub fn find(&self, name: &Name, stroke: &Stroke) -> Option<u32> {
        let example = Example::of(stroke);
        self.spells.get(name)?.iter().find(|kept| kept.example == example).map(|kept| kept.id)
    }

    /// Adds one more, and returns its id.
    pub fn add(mut self, change: &mut Change, name: &Name, stroke: &Stroke) -> Result<u32, AddError> {
        if self.count() >= MAX_IN_ALL {
            return Err(AddError::Full);
        }
        let (own, id) = (self.spells.entry(name.clone()).or_default(), rand::random());
        if own.len() >= MAX_FOR_ONE {
            return Err(AddError::TooMany(name.clone()));
        }
        own.push(Kept { id, example: Example::of(stroke) });
        change.save(FILE, &self)?;
        Ok(id)
    }

    /// Takes away one example, or with `None` all of a spell's, and says whether there was any.
    pub fn remove(mut self, change: &mut Change, name: &Name, id: Option<u32>) -> Result<bool, StorageError> {
        let before = self.count();
        self.spells.retain(|spell, own| {
            own.retain(|kept| spell != name || id.is_some_and(|id| id != kept.id));
            !own.is_empty()
        });
        if self.count() == before {
            return Ok(false);
        }
        change.save(FILE, &self).map(|()| true)
    }

    fn count(&self) -> usize {
        self.spells.values().map(Vec::len).sum()
    }
}
