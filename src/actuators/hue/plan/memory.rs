//! The lamps' original states, and whether the disk has them yet.

use crate::{actuators::hue::model::State, storage::Stored};
use serde::{Deserialize, Serialize};
use std::{
    collections::BTreeMap,
    time::{Duration, Instant},
};

/// A disk that is slower than this holds the lamps up no longer.
const PATIENCE: Duration = Duration::from_secs(1);
const RETRY: Duration = Duration::from_secs(30);

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Originals {
    /// By id.
    pub lamps: BTreeMap<String, State>,
}

impl Stored for Originals {
    const VERSION: u32 = 1;
}

pub struct Memory {
    /// What the disk has, or has refused.
    pub stored: Originals,
    saving: Option<(Originals, Instant)>,
    retry_at: Option<Instant>,
}

impl Memory {
    pub fn new(stored: Originals) -> Self {
        Self { stored, saving: None, retry_at: None }
    }

    /// Whether a lamp with this original may be changed.
    pub fn covers(&self, id: &str, original: Option<&State>, now: Instant) -> bool {
        let holds = |originals: &Originals| originals.lamps.get(id) == original;
        // A save that is under way may be about to forget it.
        let is_safe = holds(&self.stored) && self.saving.as_ref().is_none_or(|(next, _)| holds(next));
        let is_stuck = self.saving.as_ref().is_some_and(|(_, began)| now >= *began + PATIENCE);
        original.is_none() || is_safe || is_stuck || self.retry_at.is_some()
    }

    /// What to write now, if anything. Forgetting waits until the bridge is `quiet`: that spares
    /// the card, and a file left by a kill then warns the next start of recent commands.
    pub fn due<'a>(
        &mut self,
        originals: impl Iterator<Item = (&'a String, &'a State)> + Clone,
        quiet: bool,
        now: Instant,
    ) -> Option<Originals> {
        let is_new = originals.clone().any(|(id, state)| self.stored.lamps.get(id) != Some(state));
        let is_forgotten = originals.clone().count() < self.stored.lamps.len();
        if self.is_saving() || !(is_new || is_forgotten && quiet || self.retry_at.is_some_and(|at| now >= at)) {
            return None;
        }
        let originals = Originals { lamps: originals.map(|(id, state)| (id.clone(), state.clone())).collect() };
        self.saving = Some((originals.clone(), now));
        Some(originals)
    }

    pub fn saved(&mut self, succeeded: bool, now: Instant) {
        self.stored = self.saving.take().map(|(originals, _)| originals).unwrap_or_default();
        self.retry_at = (!succeeded).then_some(now + RETRY);
    }

    pub fn is_saving(&self) -> bool {
        self.saving.is_some()
    }

    pub fn deadline(&self) -> Option<Instant> {
        self.saving.as_ref().map(|(_, began)| *began + PATIENCE).or(self.retry_at)
    }
}
