//! Restoring a lamp: to its original, or to what it showed before a timed override.

use super::{
    Errand, Fades, Goal, Lamp, Pace, Ticket,
    stack::{Baseline, RestoreStack},
};
use crate::{
    actuators::lamps::{model::Light, shade::Shade, state::State},
    rules::Timing,
};
use std::time::{Duration, Instant};

/// Once a lamp is to be put back, a wish that is still pending has this long to land.
const LAST_CALL: Duration = Duration::from_secs(2);

impl Lamp {
    /// Records a wish before it changes the lamp. A timed wish is pushed on the restore stack; a lasting one cancels
    /// every timed override.
    pub(super) fn lend(&mut self, timing: Timing, ticket: Ticket, now: Instant) {
        let is_restoring = self.is_restoring();
        self.note_change(timing.length.is_none());
        self.track(ticket, timing.length.is_none());
        let Some(length) = timing.length else {
            self.stack.overrides.clear();
            self.errand = None;
            self.before_glow = None;
            return;
        };
        self.errand.take_if(|(errand, _)| *errand == Errand::Restore);
        let back = match self.stack.original().filter(|_| is_restoring) {
            Some(original) => Baseline { state: original.clone(), was_ours: false },
            None => self.outlook_as_baseline(),
        };
        self.stack.push(back, length.0, now);
    }

    pub(super) fn outlook_as_baseline(&self) -> Baseline {
        Baseline { state: self.outlook(), was_ours: self.stack.is_ours() }
    }

    pub(super) fn is_restoring(&self) -> bool {
        let errands = [self.errand.map(|(errand, _)| errand), self.goal.as_ref().and_then(|goal| goal.errand)];
        self.stack.is_ours() && errands.contains(&Some(Errand::Restore))
    }

    /// Plans to put the lamp back to its original.
    pub fn plan_restore(&mut self, now: Instant) {
        self.before_glow = None;
        self.keep_nothing_for_undoing();
        if let Some(original) = self.stack.original().cloned() {
            self.stack.overrides.clear();
            self.stack.rebase(Baseline { state: original, was_ours: false }, now);
            self.replan_return(now);
        }
    }

    /// Plans the way back afresh, if it is due. A wish that is already on its way is shown first.
    pub(super) fn replan_return(&mut self, now: Instant) {
        self.goal.take_if(|goal| goal.errand.is_some());
        if self.stack.is_due(now) {
            if let Some(goal) = &mut self.goal {
                goal.expires = goal.expires.min(now + LAST_CALL);
            }
            self.errand = Some((Errand::Restore, now));
        }
    }

    /// Leaves the lamp to whoever has changed it.
    pub(super) fn disown(&mut self) {
        self.stack = RestoreStack::default();
        self.fades = Fades::default();
    }

    /// Ends the lamp's timed overrides, for a stop.
    pub fn call_in(&mut self, now: Instant) {
        self.keep_nothing_for_undoing();
        if self.stack.end_all(now) {
            self.goal.take_if(|goal| goal.errand.is_some());
        }
    }

    /// Makes the state on top of the restore stack the goal. Unless `may_light` is set, a lamp that is off stays off,
    /// and counts as put back.
    pub fn restore(&mut self, may_light: bool, now: Instant) {
        self.errand = None;
        if let Some(back) = self.stack.top().filter(|_| self.stack.is_ours()) {
            let stays_off = !may_light && !self.light.state.is_on();
            let state = if stays_off { State::default() } else { self.way_back_to(back.clone()) };
            self.aim(Goal::new(state, Pace::Usual, Some(Errand::Restore), now));
        }
    }

    /// Returns the change that takes the lamp from what it shows to `back`.
    fn way_back_to(&self, mut back: State) -> State {
        let Light { state: shown, abilities, .. } = &self.light;
        back.shade = match back.shade {
            // A white beyond the lamp's range would have the whole command refused.
            Some(white @ Shade::Mirek(_)) if back.shade != shown.shade => abilities.nearest(white),
            None if shown.shade.is_some() => self.fallback_shade(),
            shade => shade,
        };
        let differing = back.beyond(shown);
        let has_its_colour = differing.shade.is_none() && differing.effect.is_none() && back.gradient == shown.gradient;
        if has_its_colour && differing.bri.is_none() && !self.flickered && !self.faded_out {
            differing
        } else if has_its_colour && (back.has_effect() || back.gradient.is_some()) {
            State { on: back.on, bri: back.bri, ..State::default() }
        } else {
            State { effect: back.effect.clone().filter(|_| back.has_effect()).or(differing.effect), ..back }
        }
    }
}
