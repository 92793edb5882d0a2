//! What is known of the relays when the process has gone, and what to do about it after a crash.

use super::upgrade::{MEMORY_FILE as FILE, mark_new_home};
use crate::{
    actuators::pins::{Board, PinError},
    common::{
        event::Events,
        name::Name,
        saver::{Pace, Saver},
        storage::{StateDir, StorageError, Stored},
    },
    config::{Pin, Relay},
};
use serde::{Deserialize, Serialize};
use std::{collections::BTreeMap, time::Duration};
use tokio::{sync::watch, time::Instant};
use tokio_util::sync::CancellationToken;

const SUBJECT: &str = "relay memory";
const MEANWHILE: &str = "until then the relays work, but their states are not remembered";
/// The least time between two saves, for the SD card's sake.
const LEAST_INTERVAL: Duration = Duration::from_secs(1);

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Memory {
    /// The relays that `start = "last"` closes.
    pub on: Vec<Name>,
    /// While real pins are driven, whether "off" is high for each BCM number. With this a crash can
    /// be made safe even if the configuration has been changed or spoilt since.
    pub driven: BTreeMap<u8, bool>,
}

impl Stored for Memory {
    const VERSION: u32 = 1;
}

impl Memory {
    pub fn recall(state: &StateDir, events: &Events) -> Self {
        let report = |error: &StorageError| events.trouble(SUBJECT, error, MEANWHILE);
        let mut memory: Self = state.load(FILE).inspect_err(report).ok().flatten().unwrap_or_default();
        // A file that cannot be changed could not record a switching off either, so it is not believed.
        if !memory.on.is_empty() && state.check_writable(FILE).inspect_err(report).is_err() {
            memory.on.clear();
        }
        memory
    }

    /// Whether every one of these relays is still on.
    fn keeps_on(&self, relays: &[Name]) -> bool {
        relays.iter().all(|relay| self.on.contains(relay))
    }
}

/// Saves each change, until the stop.
pub async fn keep(mut changes: watch::Receiver<Memory>, state: StateDir, events: Events, stop: CancellationToken) {
    let stored = state.load::<Memory>(FILE).map(Option::unwrap_or_default).ok();
    if stored.as_ref() != Some(&changes.borrow()) {
        changes.mark_changed();
    }
    let pace = OffAtOnce { saved_on: stored.unwrap_or_default().on, next: Instant::now() };
    Saver { state, save, events, subject: SUBJECT, meanwhile: MEANWHILE }.run(changes, pace, stop).await;
}

/// Saves a switching off at once, since a kill would otherwise let that relay close at the next start.
struct OffAtOnce {
    saved_on: Vec<Name>,
    /// The earliest time for any other save.
    next: Instant,
}

impl Pace<Memory> for OffAtOnce {
    fn due(&self, memory: &Memory, now: Instant) -> Instant {
        if memory.keeps_on(&self.saved_on) { self.next } else { now }
    }

    fn note_saved(&mut self, memory: &Memory, now: Instant) {
        self.saved_on.clone_from(&memory.on);
        self.next = now + LEAST_INTERVAL;
    }
}

/// Saves the memory. If that fails, it still takes out of the old file the relays that are off, which needs no space.
/// A file that cannot be read closes no relay, and is left for its owner to look at.
fn save(state: &StateDir, memory: &Memory) -> Result<(), StorageError> {
    let mut stored: Memory = state.load(FILE)?.unwrap_or_default();
    let outcome = mark_new_home(state).and_then(|()| state.save(FILE, memory));
    if outcome.is_err() && !memory.keeps_on(&stored.on) {
        stored.on.retain(|relay| memory.on.contains(relay));
        if state.overwrite(FILE, &stored).is_err() {
            state.remove(FILE).ok();
        }
    }
    outcome
}

/// Opens these relays, and any other pins that a crashed run left driven. A failure stops none of the rest.
pub fn open_without_service<'a>(
    relays: impl Iterator<Item = &'a Relay>,
    board: &Board,
    state: &StateDir,
) -> Vec<Result<Pin, PinError>> {
    let warn = |error: &StorageError| tracing::warn!("{error}");
    let before: Memory = state.load(FILE).inspect_err(warn).ok().flatten().unwrap_or_default();
    let abandoned = before.driven.iter().map(|(&bcm, &high)| ((Board::Real, Pin { bcm }), high));
    let pins: BTreeMap<_, _> =
        abandoned.chain(relays.map(|relay| ((board.clone(), relay.pin), relay.is_high(false)))).collect();
    let mut after = before.clone();
    let open = |((board, pin), high): ((Board, Pin), bool)| {
        board.claim(pin)?.drive(high);
        after.driven.retain(|&bcm, _| (&board, bcm) != (&Board::Real, pin.bcm));
        Ok(pin)
    };
    let outcomes = pins.into_iter().map(open).collect();
    if after != before {
        state.replace(FILE, &after).inspect_err(warn).ok();
    }
    outcomes
}
