//! The store of the names that devices advertised before BlueZ renamed them (`names.json`).
//!
//! After connecting, BlueZ calls a device by the name in its GATT table. Unless the device advertises its name as
//! complete, the new name lasts, through reboots too, and the device would no longer be found by its configured name.

use crate::{
    common::{
        event::Events,
        saver::{AtOnce, Saver},
        storage::{StateDir, StorageError, Stored},
    },
    devices::identity::Address,
};
use serde::{Deserialize, Serialize};
use tokio::sync::watch;
use tokio_util::sync::CancellationToken;

const FILE: &str = "names.json";
const SUBJECT: &str = "device names";
const MEANWHILE: &str = "meanwhile, give a device that is not found by its `address`";
/// How many renames are kept. Beyond that, the oldest is forgotten.
const MAX_RENAMES: usize = 16;

/// The known renames, the latest first.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Renames {
    renames: Vec<Rename>,
}

impl Stored for Renames {
    const VERSION: u32 = 1;
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Rename {
    pub address: Address,
    pub advertised: String,
    pub connected: String,
}

impl Renames {
    /// Returns the renames in the file, together with those that this process has `seen` and may not yet have saved.
    pub fn recall(state: &StateDir, seen: &Self) -> Self {
        let stored: Option<Self> = state.load(FILE).inspect_err(warn).ok().flatten();
        stored.unwrap_or_default().with(seen)
    }

    /// Returns the name that the device advertises, given the name that BlueZ has for it.
    pub fn advertised<'a>(&'a self, address: Address, name: &'a str) -> &'a str {
        let rename = self.renames.iter().find(|rename| rename.address == address && rename.connected == name);
        rename.map_or(name, |rename| &rename.advertised)
    }

    pub fn add(&mut self, new: Rename) {
        self.renames.retain(|old| old.address != new.address);
        self.renames.truncate(MAX_RENAMES - 1);
        self.renames.insert(0, new);
    }

    fn with(mut self, later: &Self) -> Self {
        for rename in later.renames.iter().rev() {
            self.add(rename.clone());
        }
        self
    }
}

/// Saves the renames that this process sees, until the stop.
pub async fn keep(seen: watch::Receiver<Renames>, state: StateDir, events: Events, stop: CancellationToken) {
    let saver = Saver { state, save, events: events.clone(), subject: SUBJECT, meanwhile: MEANWHILE };
    saver.run(seen, AtOnce, stop).await;
    events.withdraw(SUBJECT);
}

/// Saves one rename at once, for a command that is about to end.
pub fn save_one(state: &StateDir, rename: Rename) {
    save(state, &Renames { renames: vec![rename] }).inspect_err(warn).ok();
}

/// Merges the renames into the file, since other commands write it too.
fn save(state: &StateDir, seen: &Renames) -> Result<(), StorageError> {
    state.save(FILE, &state.load::<Renames>(FILE)?.unwrap_or_default().with(seen))
}

fn warn(error: &StorageError) {
    tracing::warn!("{error}; {MEANWHILE}");
}
