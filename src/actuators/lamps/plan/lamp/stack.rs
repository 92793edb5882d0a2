//! The stack of states that a lamp goes back to, and who owns the lamp.
//!
//! At the bottom lies the original: what the lamp showed before swish changed it. Each timed override (a wish with a
//! `length`) lies above that, with the state that returns when it ends. The override that ends first is on top, so
//! green for a second leaves "on for ten minutes" running.

use super::left::Claim;
use crate::actuators::lamps::state::State;
use std::time::{Duration, Instant};

/// The most timed overrides that can run one inside the other.
const MAX_OVERRIDES: usize = 8;

/// Who made the lamp's last change. An `original` is `None` if the lamp is not to be put back at a stop.
#[derive(Default)]
pub enum Owner {
    /// Swish has not changed the lamp, has put it back, or has seen someone else change it.
    #[default]
    Others,
    /// Swish has changed the lamp, and nobody has since.
    Swish { original: Option<State> },
    /// An earlier run changed the lamp. It counts as swish's until a reading shows whether the claim still holds.
    EarlierRun { original: Option<State>, claim: Box<Claim> },
}

/// What a lamp showed before some change, and goes back to when that change is undone.
#[derive(Clone)]
pub struct Baseline {
    pub state: State,
    /// Whether swish had set that state too, so that the lamp remains to be put back at a stop.
    pub was_ours: bool,
}

/// A wish that lasts for a time, after which the lamp goes back.
#[derive(Clone)]
pub struct TimedOverride {
    back: Baseline,
    made: Instant,
    ends: Instant,
    /// The override's length, kept until the lamp shows the wish and the time starts to count.
    unstarted: Option<Duration>,
}

#[derive(Default)]
pub struct RestoreStack {
    pub owner: Owner,
    /// The override that ends first is last.
    pub overrides: Vec<TimedOverride>,
}

impl RestoreStack {
    pub fn is_ours(&self) -> bool {
        !matches!(self.owner, Owner::Others)
    }

    pub fn original(&self) -> Option<&State> {
        match &self.owner {
            Owner::Others => None,
            Owner::Swish { original } | Owner::EarlierRun { original, .. } => original.as_ref(),
        }
    }

    pub fn claim(&self) -> Option<&Claim> {
        if let Owner::EarlierRun { claim, .. } = &self.owner { Some(claim) } else { None }
    }

    /// Makes the lamp swish's. If it was not swish's already, `shown` becomes its original.
    pub fn take_over(&mut self, shown: Option<&State>) {
        let original = if self.is_ours() { self.original() } else { shown };
        self.owner = Owner::Swish { original: original.cloned() };
    }

    pub fn forget_original(&mut self) {
        if let Owner::Swish { original } = &mut self.owner {
            *original = None;
        }
    }

    /// Returns the state that the lamp goes back to next.
    pub fn top(&self) -> Option<&State> {
        self.overrides.last().map(|top| &top.back.state).or(self.original())
    }

    /// Notes that the lamp has gone back to the state on top.
    pub fn pop(&mut self) {
        if self.overrides.pop().is_some_and(|top| top.back.was_ours) {
            self.take_over(None);
        } else {
            self.owner = Owner::Others;
        }
    }

    pub fn has_override(&self) -> bool {
        !self.overrides.is_empty()
    }

    /// Returns what the lamp goes back to once all timed overrides are over, if there are any.
    pub fn after_overrides(&self) -> Option<&Baseline> {
        self.overrides.first().map(|lowest| &lowest.back)
    }

    pub fn next_end(&self) -> Option<Instant> {
        self.overrides.last().map(|top| top.ends)
    }

    /// Whether the override on top has run out.
    pub fn is_due(&self, now: Instant) -> bool {
        self.next_end().is_some_and(|end| now >= end)
    }

    /// Adds a timed override. It replaces those that would end before it, and goes back to what they would have.
    pub fn push(&mut self, back: Baseline, length: Duration, now: Instant) {
        let ends = now + length;
        let outlasting = self.overrides.iter().take_while(|other| other.ends > ends).count();
        let replaced = self.overrides.drain(outlasting.min(MAX_OVERRIDES - 1)..).next();
        let back = replaced.map_or(back, |replaced| replaced.back);
        self.overrides.push(TimedOverride { back, made: now, ends, unstarted: Some(length) });
    }

    /// Starts the overrides' time. It counts from when the lamp shows the wish, so a busy hub does not shorten it.
    pub fn start_timers(&mut self, now: Instant) {
        for timed in &mut self.overrides {
            if let Some(length) = timed.unstarted.take() {
                timed.ends = now + length;
            }
        }
    }

    /// Ends every override. Returns true if that changes what the lamp goes back to next.
    pub fn end_all(&mut self, now: Instant) -> bool {
        let were_several = self.overrides.len() > 1;
        self.end_from(0, now);
        were_several
    }

    /// Ends the overrides that were made at or after `since`.
    pub fn end_newer(&mut self, since: Instant, now: Instant) {
        if let Some(index) = self.overrides.iter().position(|timed| timed.made >= since) {
            self.end_from(index, now);
        }
    }

    fn end_from(&mut self, index: usize, now: Instant) {
        self.overrides.truncate(index + 1);
        if let Some(timed) = self.overrides.get_mut(index) {
            timed.ends = timed.ends.min(now);
            timed.unstarted = None;
        }
    }

    /// Sets what the lamp shows once all overrides are over. If there are none, the lamp is due to go there at once.
    pub fn rebase(&mut self, back: Baseline, now: Instant) {
        match self.overrides.first_mut() {
            Some(lowest) => lowest.back = back,
            None => self.overrides.push(TimedOverride { back, made: now, ends: now, unstarted: None }),
        }
    }

    /// Returns every state on the stack.
    pub fn states_mut(&mut self) -> impl Iterator<Item = &mut State> {
        let original = match &mut self.owner {
            Owner::Others => None,
            Owner::Swish { original } | Owner::EarlierRun { original, .. } => original.as_mut(),
        };
        original.into_iter().chain(self.overrides.iter_mut().map(|timed| &mut timed.back.state))
    }
}
