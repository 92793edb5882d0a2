//! Bindings chosen on the kiosk's screen. They live in the state directory, since the service
//! cannot write its own configuration.

use crate::{
    ground::{
        name::Name,
        storage::{StateDir, StorageError, Stored},
    },
    rules::{Action, Binding, Trigger},
};
use serde::{Deserialize, Serialize};
use std::{collections::BTreeMap, time::SystemTime};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct ScreenBindings {
    pub spells: BTreeMap<Name, Vec<Action>>,
}

impl Stored for ScreenBindings {
    const VERSION: u32 = 1;
}

impl ScreenBindings {
    const FILE: &str = "bindings.json";

    pub fn load(state: &StateDir) -> Result<Self, StorageError> {
        state.load(Self::FILE).map(Option::unwrap_or_default)
    }

    pub fn modified(state: &StateDir) -> Option<SystemTime> {
        state.path().join(Self::FILE).metadata().and_then(|file| file.modified()).ok()
    }

    /// Sets what a spell does, and saves the change. An empty list still brings it into play; `None` unbinds it.
    pub fn rebind(mut self, state: &StateDir, spell: &Name, actions: Option<Vec<Action>>) -> Result<(), StorageError> {
        let was_bound = self.spells.remove(spell).is_some();
        match actions {
            Some(actions) => _ = self.spells.insert(spell.clone(), actions),
            None if !was_bound => return Ok(()),
            None => {}
        }
        state.save(Self::FILE, &self)
    }

    pub fn into_bindings(self) -> impl Iterator<Item = Binding> {
        self.spells.into_iter().map(|(gesture, actions)| Binding::new(Trigger::Gesture(gesture), actions))
    }
}
