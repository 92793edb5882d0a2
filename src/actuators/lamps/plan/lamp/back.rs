//! Taking a lamp back: to its original, or to what it showed before a timed wish.

use super::{Errand, Fades, Goal, Lamp, Loans, Pace, Ticket};
use crate::{
    actuators::lamps::{model::Light, shade::Shade, state::State},
    rules::Timing,
};
use std::time::{Duration, Instant};

/// A wish has this long to land, once its lamp is to be put back.
const LAST_CALL: Duration = Duration::from_secs(2);

impl Lamp {
    /// What it goes back to when its timed wishes are over.
    pub fn owed_back(&self) -> Option<&State> {
        self.loans.last().map(|loan| &loan.back)
    }

    /// Notes a wish, and what the lamp goes back to if it is a timed one. Any other wish is there to stay.
    pub(super) fn lend(&mut self, timing: Timing, ticket: Ticket, now: Instant) {
        let is_restoring = self.is_restoring();
        self.note_change(timing.length.is_none());
        self.track(ticket, timing.length.is_none());
        let Some(length) = timing.length else {
            self.loans = Loans::default();
            self.errand = None;
            self.before_glow = None;
            return;
        };
        self.errand.take_if(|(errand, _)| *errand == Errand::Restore);
        match self.original.clone().filter(|_| is_restoring) {
            Some(original) => self.loans.add(original, false, length.0, now),
            None => self.loans.add(self.outlook(), self.ours, length.0, now),
        }
    }

    pub(super) fn is_restoring(&self) -> bool {
        let errands = [self.errand.map(|(errand, _)| errand), self.goal.as_ref().and_then(|goal| goal.errand)];
        self.ours && errands.contains(&Some(Errand::Restore))
    }

    /// Has the lamp go back to its original.
    pub fn plan_restore(&mut self, now: Instant) {
        self.before_glow = None;
        self.keep_nothing_for_undoing();
        if let Some(original) = self.original.clone().filter(|_| self.ours) {
            self.loans = Loans::overdue(original, false, now);
            self.replan_return(now);
        }
    }

    /// Sets out afresh for what the lamp goes back to, if it is time to. A wish that is on its way shows first.
    pub(super) fn replan_return(&mut self, now: Instant) {
        self.goal.take_if(|goal| goal.errand.is_some());
        if self.loans.next_end().is_some_and(|end| now >= end) {
            if let Some(goal) = &mut self.goal {
                goal.expires = goal.expires.min(now + LAST_CALL);
            }
            self.errand = Some((Errand::Restore, now));
        }
    }

    /// Leaves the lamp to whoever has changed it.
    pub(super) fn disown(&mut self) {
        self.ours = false;
        self.loans = Loans::default();
        self.fades = Fades::default();
        self.claim = None;
    }

    /// Ends its timed wishes, for a stop.
    pub fn call_in(&mut self, now: Instant) {
        self.keep_nothing_for_undoing();
        if self.loans.call_in(now) {
            self.goal.take_if(|goal| goal.errand.is_some());
        }
    }

    /// Sets out on the way back. Unless it `may_light`, a lamp that is off is left so, and counts as put back.
    pub fn restore(&mut self, may_light: bool, now: Instant) {
        self.errand = None;
        let back = self.loans.next().map(|loan| &loan.back).or(self.original.as_ref());
        if let Some(back) = back.filter(|_| self.ours) {
            let stays_off = !may_light && !self.light.state.is_on();
            let state = if stays_off { State::default() } else { self.way_back_to(back.clone()) };
            self.aim(Goal::new(state, Pace::Usual, Some(Errand::Restore), now));
        }
    }

    fn way_back_to(&self, mut back: State) -> State {
        let Light { state: shown, abilities, .. } = &self.light;
        back.shade = match back.shade {
            // A white beyond its range would have the whole command refused.
            Some(white @ Shade::Mirek(_)) if back.shade != shown.shade => abilities.nearest(white),
            // It named no colour that made sense, and is not to keep the spell's.
            None if shown.shade.is_some() && !abilities.is_relayed => abilities.nearest(Shade::WARM_WHITE),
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
