//! Relays: wishes go to the plan, and what it allows goes to the pins.

mod pins;
mod plan;

pub use pins::{Board, PinError};
pub use plan::Wish;

use crate::{
    config::{Config, Pin},
    event::{Event, Events, Topic},
    name::Name,
    storage::{StateDir, StorageError, Stored},
    task::{Task, sleep_until},
};
use pins::Output;
use plan::Plan;
use serde::{Deserialize, Serialize};
use std::{
    collections::BTreeMap,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    time::Duration,
};
use tokio::{
    sync::{Notify, watch},
    time::{Instant, sleep, timeout},
};

/// The longest that stopping waits for a dead time or a least interval.
const EXIT_PATIENCE: Duration = Duration::from_secs(2);
const MEMORY_FILE: &str = "relays.json";
const MEMORY_SUBJECT: &str = "relay memory";

/// What outlasts the process.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
struct Memory {
    /// The relays that `start = "last"` closes.
    on: Vec<Name>,
    /// While real pins are driven, whether "off" is high for each BCM number. With this a crash can
    /// be made safe even if the configuration has been changed or spoilt since.
    driven: BTreeMap<u8, bool>,
}

impl Stored for Memory {
    const VERSION: u32 = 1;
}

pub struct Relays {
    shared: Arc<Shared>,
    timer: Task,
    scribe: Task,
}

struct Shared {
    bank: Mutex<Bank>,
    replanned: Notify,
    origin: Instant,
}

struct Bank {
    plan: Plan,
    board: Board,
    outputs: BTreeMap<Pin, Output>,
    events: Events,
    memory: watch::Sender<Memory>,
    stopping: bool,
}

impl Relays {
    pub fn start(config: &Config, board: Board, state: &StateDir, events: &Events) -> Result<Self, PinError> {
        let remembered = state.load::<Memory>(MEMORY_FILE).inspect_err(|error| {
            events.trouble(MEMORY_SUBJECT, error, "until then, relays with start = \"last\" start off");
        });
        // A file that cannot be read is not overwritten.
        let store = remembered.is_ok().then(|| state.clone());
        let (memory, changes) = watch::channel(remembered.ok().flatten().unwrap_or_default());
        let (plan, outputs, events) = (Plan::default(), BTreeMap::new(), events.clone());
        let mut bank = Bank { plan, board: board.clone(), outputs, events: events.clone(), memory, stopping: false };
        bank.configure(config, board, Duration::ZERO)?;
        let shared = Arc::new(Shared { bank: Mutex::new(bank), replanned: Notify::new(), origin: Instant::now() });
        let timer = Task::spawn(|stop| {
            let keep_time = shared.clone().keep_time();
            async move { stop.run_until_cancelled(keep_time).await.unwrap_or_default() }
        });
        Ok(Self { shared, timer, scribe: Task::spawn(|stop| remember(changes, store, events, stop)) })
    }

    /// On failure, nothing has changed.
    pub fn reconfigure(&self, config: &Config, board: Board) -> Result<(), PinError> {
        self.shared.change(|bank, at| bank.configure(config, board, at))
    }

    /// Switches at once, where the plan allows.
    pub fn wish(&self, relay: &Name, wish: Wish) {
        if !self.shared.change(|bank, at| bank.plan.wish(relay, wish, at)) {
            tracing::warn!("there is no relay `{relay}` any more; teach the spell again to choose another");
        }
    }

    /// Waits until every wish has landed and every pulse has ended, for at most `patience`.
    pub async fn settled(&self, patience: Duration) {
        let settle = async {
            while !self.shared.lock().plan.is_settled() {
                sleep(Duration::from_millis(10)).await;
            }
        };
        timeout(patience, settle).await.ok();
    }

    /// Leaves each relay in its `exit` state.
    pub async fn stop(self) {
        self.shared.change(|bank, at| {
            bank.stopping = true;
            bank.plan.wind_down(at, EXIT_PATIENCE / 4);
        });
        self.settled(EXIT_PATIENCE).await;
        self.timer.stop(EXIT_PATIENCE).await;
        self.shared.lock().memory.send_if_modified(|memory| !std::mem::take(&mut memory.driven).is_empty());
        self.scribe.stop(EXIT_PATIENCE).await;
    }
}

impl Shared {
    fn lock(&self) -> MutexGuard<'_, Bank> {
        self.bank.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn change<T>(&self, change: impl FnOnce(&mut Bank, Duration) -> T) -> T {
        let (mut bank, at) = (self.lock(), self.origin.elapsed());
        let outcome = change(&mut bank, at);
        bank.advance(at);
        self.replanned.notify_one();
        outcome
    }

    /// A task of its own, so that a pulse ends on time whatever the rest of the service is waiting for.
    async fn keep_time(self: Arc<Self>) {
        loop {
            let deadline = self.lock().plan.deadline();
            tokio::select! {
                () = self.replanned.notified() => {}
                () = sleep_until(deadline.map(|deadline| self.origin + deadline)) => self.lock().advance(self.origin.elapsed()),
            }
        }
    }
}

impl Bank {
    fn configure(&mut self, config: &Config, board: Board, at: Duration) -> Result<(), PinError> {
        let same_board = board == self.board;
        let is_held = |pin| same_board && self.outputs.contains_key(&pin);
        let new_pins = config.relays.values().map(|relay| relay.pin).filter(|&pin| !is_held(pin));
        let mut claims =
            new_pins.map(|pin| Ok((pin, board.claim(pin)?))).collect::<Result<BTreeMap<_, _>, PinError>>()?;

        let carried = if same_board { &self.plan } else { &Plan::default() };
        let plan = carried.reconfigured(&config.relays, &config.interlocks, &self.memory.borrow().on, at);
        for (name, old, _) in std::mem::replace(&mut self.plan, plan).states() {
            if !(same_board && config.relays.values().any(|new| new.pin == old.pin))
                && let Some(mut output) = self.outputs.remove(&old.pin)
            {
                output.set(old.is_high(false));
            }
            if !config.relays.contains_key(name) {
                self.events.publish(Event::Removed { topic: Topic::Relay(name.clone()) });
            }
        }
        self.board = board;
        for (name, relay, on) in self.plan.states() {
            self.outputs.extend(claims.remove(&relay.pin).map(|claim| (relay.pin, claim.drive(relay.is_high(on)))));
            self.outputs.entry(relay.pin).and_modify(|output| output.set(relay.is_high(on)));
            self.events.publish(Event::Relay { relay: name.clone(), pin: relay.pin.bcm, on });
        }
        self.advance(at);
        Ok(())
    }

    fn advance(&mut self, at: Duration) {
        for (name, relay, on) in self.plan.advance(at) {
            self.outputs.entry(relay.pin).and_modify(|output| output.set(relay.is_high(on)));
            self.events.publish(Event::Relay { relay: name, pin: relay.pin.bcm, on });
        }
        // Exit states are not what `last` means.
        if !self.stopping {
            let real = self.plan.states().filter(|_| self.board == Board::Real);
            let driven = real.map(|(_, relay, _)| (relay.pin.bcm, relay.is_high(false))).collect();
            let now = Memory { on: self.plan.worth_resuming(), driven };
            self.memory.send_if_modified(|memory| std::mem::replace(memory, now) != *memory);
        }
    }
}

/// Saves each change, at most one a second for the SD card's sake.
async fn remember(
    mut changes: watch::Receiver<Memory>,
    store: Option<StateDir>,
    events: Events,
    stop: tokio_util::sync::CancellationToken,
) {
    let Some(store) = store else { return };
    loop {
        tokio::select! {
            biased;
            Ok(()) = changes.changed() => {}
            () = stop.cancelled() => return,
        }
        let (memory, store) = (changes.borrow_and_update().clone(), store.clone());
        match tokio::task::spawn_blocking(move || store.save(MEMORY_FILE, &memory)).await {
            Ok(Err(error)) => events.trouble(MEMORY_SUBJECT, error, "the relays still work"),
            _ => events.mended(MEMORY_SUBJECT),
        }
        stop.run_until_cancelled(sleep(Duration::from_secs(1))).await;
    }
}

/// Opens, without the service, the relays that a crashed run left driven and that `except` does not cover.
pub fn open_abandoned(state: &StateDir, except: &[Pin]) -> Result<Vec<Pin>, AbandonedError> {
    let mut memory: Memory = state.load(MEMORY_FILE)?.unwrap_or_default();
    let driven = std::mem::take(&mut memory.driven);
    let mut opened = Vec::new();
    for (pin, &high) in driven.iter().map(|(&bcm, high)| (Pin { bcm }, high)).filter(|(pin, _)| !except.contains(pin)) {
        Board::Real.claim(pin)?.drive(high);
        opened.push(pin);
    }
    if !driven.is_empty() {
        state.save(MEMORY_FILE, &memory)?;
    }
    Ok(opened)
}

#[derive(Debug, thiserror::Error)]
pub enum AbandonedError {
    #[error(transparent)]
    Pin(#[from] PinError),
    #[error(transparent)]
    Storage(#[from] StorageError),
}
