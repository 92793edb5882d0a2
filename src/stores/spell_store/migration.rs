//! The migration from version 1, which kept the added examples of all spells in `added.json`.
//!
//! A spell is read as its own file plus its entry in `added.json`, so nothing depends on the migration having run.
//! Saving a spell moves its entry into its own file in one journalled change, which also copies both old files.

use super::file::{Example, SpellFile};
use crate::common::{
    name::Name,
    storage::{Change, StateDir, StorageError, Stored},
};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

pub const OLD_FILE: &str = "added.json";
/// The copy of an old file has this after its name.
const BACKUP_SUFFIX: &str = ".v1";

/// The added examples that are still in `added.json`.
#[derive(Default, Serialize, Deserialize)]
pub struct Unmigrated {
    pub spells: BTreeMap<Name, Vec<Example>>,
}

impl Stored for Unmigrated {
    const VERSION: u32 = 1;
}

impl Unmigrated {
    pub fn load(state: &StateDir) -> Result<Self, StorageError> {
        let old: Self = state.load(OLD_FILE)?.unwrap_or_default();
        let is_unusable = |example: &Example| example.id.is_none() || example.is_flawed();
        if let Some((name, _)) = old.spells.iter().find(|(_, added)| added.iter().any(is_unusable)) {
            let cause = format!("an example of `{name}` is no stroke, or has no id");
            return Err(StorageError::Damaged { path: state.locate(OLD_FILE), cause });
        }
        Ok(old)
    }

    /// Adds a spell's unmigrated examples to the content of its file, but for those that are there already.
    pub fn merge(&self, name: &Name, mut file: SpellFile) -> SpellFile {
        for example in self.spells.get(name).into_iter().flatten() {
            if !file.added.contains(example) {
                file.added.push(example.clone());
            }
        }
        file
    }

    /// Keeps a copy of the files that migrating this spell rewrites.
    pub fn back_up(&self, change: &mut Change, name: &Name) -> Result<(), StorageError> {
        if self.spells.contains_key(name) {
            change.back_up(OLD_FILE, BACKUP_SUFFIX)?;
            change.back_up(SpellFile::path(name), BACKUP_SUFFIX)?;
        }
        Ok(())
    }

    /// Removes a spell's entry from `added.json`, and the file itself with its last entry.
    pub fn remove(mut self, change: &mut Change, name: &Name) -> Result<(), StorageError> {
        if self.spells.remove(name).is_none() {
            return Ok(());
        }
        if self.spells.is_empty() { change.remove(OLD_FILE) } else { change.save(OLD_FILE, &self) }
    }
}
