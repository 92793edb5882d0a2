//! Bindings chosen on the kiosk's screen. They live in the state directory, since the service
//! cannot write its own configuration.

use crate::{
    common::{
        name::Name,
        storage::{Change, StateDir, StorageError, Stored},
    },
    gesture::is_default_spell,
    rules::{Action, Binding, Look, Trigger},
    stores::spell_store,
};
use serde::{Deserialize, Serialize};
use std::{cmp::Reverse, collections::BTreeMap, time::SystemTime};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct ScreenBindings {
    pub spells: BTreeMap<Name, Vec<Action>>,
    /// The screen's changes to the configuration's bindings. A change applies only while its binding is `editable`.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    edits: BTreeMap<Name, Edit>,
}

/// A change to one spell's editable bindings. Only the difference is stored, so the other actions, and their secrets,
/// stay in the configuration.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
struct Edit {
    /// The actions that replace those in the configuration.
    #[serde(skip_serializing_if = "Option::is_none")]
    actions: Option<Vec<Action>>,
    #[serde(default)]
    look: Look,
}

impl Stored for ScreenBindings {
    const VERSION: u32 = 1;
}

impl ScreenBindings {
    const FILE: &str = "bindings.json";

    pub fn load(state: &StateDir) -> Result<Self, StorageError> {
        Change::recover(state);
        state.load(Self::FILE).map(Option::unwrap_or_default)
    }

    pub fn modified(state: &StateDir) -> Option<SystemTime> {
        state.path().join(Self::FILE).metadata().and_then(|file| file.modified()).ok()
    }

    /// Forgets a taught spell, with its added examples and the action that was chosen for it.
    pub fn forget_spell(change: &mut Change, spell: &Name) -> Result<(), StorageError> {
        // A default spell remains, and so keeps its action. Any other spell's action must go, or a later spell of that
        // name would inherit it.
        if !is_default_spell(spell) {
            Self::load(change.state())?.rebind(change, spell, None)?;
        }
        spell_store::forget(change, spell)
    }

    /// Sets what a spell does. An empty list still brings it into play; `None` unbinds it,
    /// or puts an editable one back as the file has it.
    pub fn rebind(
        mut self,
        change: &mut Change,
        spell: &Name,
        actions: Option<Vec<Action>>,
    ) -> Result<(), StorageError> {
        let had_actions = self.spells.remove(spell).is_some();
        let had_edit = self.edits.remove(spell).is_some();
        if let Some(actions) = actions {
            self.spells.insert(spell.clone(), actions);
        } else if !had_actions && !had_edit {
            return Ok(());
        }
        change.save(Self::FILE, &self)
    }

    /// Replaces the actions of a spell's editable bindings.
    pub fn replace(mut self, change: &mut Change, spell: &Name, actions: Vec<Action>) -> Result<(), StorageError> {
        self.spells.remove(spell);
        self.edits.insert(spell.clone(), Edit { actions: Some(actions), look: Look::default() });
        change.save(Self::FILE, &self)
    }

    /// Changes a spell's colour or sound, in its `editable` bindings or else in the screen's own.
    pub fn restyle(
        mut self,
        change: &mut Change,
        spell: &Name,
        editable: bool,
        look: Look,
    ) -> Result<(), StorageError> {
        if editable {
            let edit = self.edits.entry(spell.clone()).or_default();
            edit.look = look.over(edit.look);
        } else {
            let actions = self.spells.entry(spell.clone()).or_default();
            let lacking = look.restyle(actions);
            actions.extend(lacking);
        }
        change.save(Self::FILE, &self)
    }

    /// Returns the configuration's bindings in order, with the screen's edits applied, followed by the screen's own
    /// bindings.
    pub(super) fn beside(self, written: &[Binding]) -> Vec<Binding> {
        let mut bindings = written.to_vec();
        for (place, binding) in bindings.iter_mut().enumerate() {
            let Some(edit) = binding.editable_spell().and_then(|spell| self.edits.get(spell)) else { continue };
            // Bindings that fire together must not each add the same action.
            let as_written = &written[place];
            let fires_too = |other: &&Binding| {
                let covers_its_devices = other.devices.is_empty()
                    || !as_written.devices.is_empty() && as_written.devices.iter().all(|it| other.listens_to(it));
                let devices = other.devices.clone();
                other.editable && covers_its_devices && other.watches_as(&Binding { devices, ..as_written.clone() })
            };
            let fired_together = written.iter().filter(fires_too);
            let broadest =
                fired_together.clone().min_by_key(|other| (!other.devices.is_empty(), Reverse(other.devices.len())));
            let is_first = broadest.is_some_and(|first| std::ptr::eq(first, as_written));
            if let Some(actions) = &edit.actions {
                binding.actions = if is_first { actions.clone() } else { Vec::new() };
            }
            edit.look.restyle(&mut binding.actions);
            let together = || fired_together.flat_map(|other| other.actions.clone()).collect();
            let lacking = edit.look.restyle(&mut edit.actions.clone().unwrap_or_else(together));
            binding.actions.splice(..0, lacking.into_iter().filter(|_| is_first));
        }
        let own = self.spells.into_iter().map(|(gesture, actions)| Binding::new(Trigger::Gesture(gesture), actions));
        bindings.into_iter().chain(own).collect()
    }
}
