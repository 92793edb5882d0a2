//! What a lamp needs whose hub only passes things on: a peek at the look that it hides while off, a wait for the
//! echo of each command, and another try at one that did not get through.

use super::{Errand, Lamp, SETTLING, STALE};
use crate::actuators::lamps::state::State;
use std::time::{Duration, Instant};

/// Until a lamp has reported a command, or for this long, what it reports may be from an earlier one.
const ECHO_LIMIT: Duration = Duration::from_secs(4);
/// A wish waits no longer for a lamp to show its own look.
const PEEK_LIMIT: Duration = Duration::from_secs(1);
/// A lamp that is away for longer is not put back: by then that would be a surprise.
const ABSENCE_LIMIT: Duration = Duration::from_mins(10);
const RETRIES: u8 = 2;
const RETRY_PAUSE: Duration = Duration::from_millis(500);
/// After a command that took longer to fail, another try would come late.
const PROMPT: Duration = Duration::from_secs(2);

#[derive(Default)]
pub(super) struct Relay {
    /// The newest report, and when it first came.
    latest: Option<(State, Instant)>,
    is_echo_due: bool,
    /// How many commands no report has followed yet.
    unreported: u8,
    /// The newest report is the one that followed a command.
    is_answer: bool,
    /// It was switched to this, and has yet to say so.
    late_switch: Option<bool>,
    /// It has been switched on and no more, so its next lit report is of its own look.
    is_peeking: bool,
    pub held_until: Option<Instant>,
}

impl Relay {
    pub fn sent(&mut self) {
        (self.unreported, self.is_answer, self.late_switch) = (self.unreported.saturating_add(1), false, None);
    }

    pub fn await_nothing(&mut self) {
        (self.is_echo_due, self.unreported) = (false, 0);
    }
}

impl Lamp {
    /// Whether a command to it would only use up the rate limit.
    pub fn is_away(&self) -> bool {
        self.light.abilities.is_relayed && !self.light.reachable
    }

    /// One that is to be put back is waited for, but not for ever, nor by a stop.
    pub fn give_up_if_away(&mut self, stopping: bool, now: Instant) {
        let is_overdue = |(errand, since)| errand == Errand::Restore && (stopping || now >= since + ABSENCE_LIMIT);
        if self.is_away() && self.errand.is_some_and(is_overdue) {
            self.errand = None;
            self.disown();
        }
    }

    /// Whether it is to be lit as it is first, to learn what to put back. That would spoil a fade.
    pub(super) fn needs_peek(&self) -> bool {
        let is_kept = self.original.is_some() || self.loans.next().is_some();
        let is_sudden = self.goal.as_ref().is_some_and(|goal| !goal.is_gradual());
        let (state, abilities) = (&self.light.state, &self.light.abilities);
        abilities.is_relayed && abilities.dims && !state.is_on() && lacks_look(state) && is_kept && is_sudden
    }

    pub fn peek_by(&mut self, change: &State, now: Instant) {
        if change.is_on() && self.needs_peek() {
            (self.relay.is_peeking, self.relay.held_until) = (true, Some(now + PEEK_LIMIT));
        }
    }

    /// Whether a command that did not get through is sent again.
    pub fn retries(&mut self, now: Instant) -> bool {
        let Some(goal) = self.goal.as_mut().filter(|goal| goal.misses < RETRIES && now < self.last_sent + PROMPT)
        else {
            return false;
        };
        goal.misses += 1;
        self.relay.held_until = Some(now + RETRY_PAUSE);
        true
    }

    pub(super) fn await_echo(&mut self, now: Instant) {
        if !self.light.abilities.is_relayed || self.has_echoed(now) {
            self.relay.await_nothing();
        } else {
            (self.relay.is_echo_due, self.settles, self.doubted) = (true, now + ECHO_LIMIT, true);
        }
    }

    /// What a coarse lamp makes of a command is nobody else's doing, and nor is a switch that is reported late.
    pub(super) fn allow_for_echo(&mut self, seen: &State, at: Instant) {
        let Self { relay, light, .. } = self;
        let is_silent = relay.latest.as_ref().is_some_and(|(_, since)| *since < self.last_sent);
        if light.state.on.is_none() {
            // It has been away since swish started, so there is nothing to compare with.
            self.unsure |= light.abilities.is_relayed;
        } else if seen.on.is_none() || seen.on == light.state.on {
            self.unsure |= relay.is_echo_due && relay.is_answer;
        } else if relay.is_echo_due && is_silent && !self.fades.is_going_off(at) {
            relay.late_switch = std::mem::replace(&mut light.state.on, seen.on);
        } else if relay.late_switch.take().is_some_and(|on| seen.on == Some(on)) && at < self.last_sent + STALE {
            light.state.on = seen.on;
        }
    }

    pub(super) fn note_report(&mut self, seen: &State, at: Instant) {
        let is_new = self.relay.latest.as_ref().is_none_or(|(latest, since)| latest != seen && at >= *since);
        if !self.light.abilities.is_relayed || !is_new {
            return;
        }
        self.relay.latest = Some((seen.clone(), at));
        self.relay.is_answer = self.relay.unreported > 0;
        self.relay.unreported = self.relay.unreported.saturating_sub(1);
        if seen.is_on() {
            self.learn_look(seen);
        }
        if self.relay.is_echo_due && self.has_echoed(at) {
            self.relay.await_nothing();
            self.settles = self.settles.min(at + SETTLING);
        }
    }

    fn learn_look(&mut self, seen: &State) {
        let learn = |state: &mut State| {
            (state.bri, state.shade) = (state.bri.or(seen.bri), state.shade.or(seen.shade));
            state.effect = state.effect.take().or(seen.effect.clone());
        };
        if std::mem::take(&mut self.relay.is_peeking) {
            self.relay.held_until = None;
            self.reported.apply(seen);
            let before_visit = self.visit.as_mut().and_then(|visit| visit.before.as_mut());
            let baselines = self.before_glow.iter_mut().chain(before_visit).map(|baseline| &mut baseline.state);
            let backs = self.original.iter_mut().chain(self.loans.backs()).chain(baselines);
            backs.filter(|state| lacks_look(state)).for_each(learn);
            self.goal.iter_mut().filter(|_| seen.has_effect()).for_each(|goal| goal.end_effect());
        }
        learn(&mut self.light.state);
    }

    /// An old report that happens to agree will do, unless a command is still to be reported after it.
    fn has_echoed(&self, now: Instant) -> bool {
        let Some((seen, since)) = &self.relay.latest else { return false };
        let (ours, is_fresh) = (&self.light.state, *since >= self.last_sent);
        let has_look = seen.bri.is_none_or(|bri| self.explains(bri, now))
            && seen.shade.zip(ours.shade).is_none_or(|(seen, ours)| self.light.abilities.may_show(seen, ours));
        match self.unsure {
            // There is no knowing what a scene makes of it.
            true => is_fresh,
            false => seen.on == ours.on && has_look && (is_fresh || !self.relay.is_echo_due),
        }
    }
}

fn lacks_look(state: &State) -> bool {
    state.bri.is_none() && state.shade.is_none()
}
