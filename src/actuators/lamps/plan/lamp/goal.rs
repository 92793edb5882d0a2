//! What a lamp is to show, and the commands that take it there.

use super::Errand;
use crate::{
    actuators::lamps::{
        abilities::Abilities,
        state::{DIMMEST, NO_EFFECT, State},
    },
    rules::Timing,
};
use std::{
    mem::take,
    time::{Duration, Instant},
};

/// A goal that has not been reached within this time is given up, whatever held it up.
pub const STALE: Duration = Duration::from_secs(30);
const USUAL_FADE: Duration = Duration::from_millis(200);

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Pace {
    #[default]
    Usual,
    /// As the action asks.
    Fade(Duration),
    /// It follows a dial, with this long between commands.
    Turn(Duration),
}

impl From<Timing> for Pace {
    fn from(timing: Timing) -> Self {
        timing.fade.map_or(Self::Usual, |fade| Self::Fade(fade.0))
    }
}

impl Pace {
    pub fn asked(self) -> Option<Duration> {
        if let Self::Fade(fade) = self { Some(fade) } else { None }
    }

    /// The fade of a command to lamps that can all fade a brightness and a colour together, or not.
    pub fn fade(self, change: &State, fade_both: bool) -> Option<Duration> {
        match self {
            // With a fade, "off" can leave a bulb to wake at its dimmest.
            _ if change.on == Some(false) => self.asked(),
            _ if !fade_both && is_double(change) => Some(Duration::ZERO),
            Self::Usual => Some(USUAL_FADE),
            Self::Fade(fade) => Some(fade),
            Self::Turn(stride) => Some(stride.min(2 * USUAL_FADE)),
        }
    }

    /// Whether a bulb of another make needs two commands for it.
    pub fn splits(self, change: &State) -> bool {
        is_double(change) && self.is_slow()
    }

    pub fn is_slow(self) -> bool {
        self.asked().is_some_and(|fade| !fade.is_zero())
    }
}

fn is_double(change: &State) -> bool {
    change.bri.is_some() && change.shade.is_some()
}

pub struct Goal {
    state: State,
    pub pace: Pace,
    /// What has reached the lamp since.
    pub delivered: State,
    /// A later wish with another fade, which is to set out from this one's end.
    next: Option<(State, Pace)>,
    pub errand: Option<Errand>,
    pub made: Instant,
    pub expires: Instant,
    /// How many of its commands did not get through to the lamp.
    pub misses: u8,
}

impl Goal {
    pub fn new(state: State, pace: Pace, errand: Option<Errand>, now: Instant) -> Self {
        Self {
            state,
            pace,
            delivered: State::default(),
            next: None,
            errand,
            made: now,
            expires: now + STALE,
            misses: 0,
        }
    }

    /// Lays a newer goal over what is still to be sent, or after it if their fades differ.
    pub fn then(mut self, newer: Self) -> Self {
        let fade = newer.pace.asked();
        if newer.state.on == Some(false) && fade.is_none() {
            return newer;
        }
        if let Some((state, pace)) = self.next.take_if(|(_, pace)| pace.asked() != fade) {
            (self.state, self.pace, self.delivered) = (overlay(self.state, state), pace, State::default());
        }
        if self.next.is_none() && (fade == self.pace.asked() || fade.is_none() && self.state.on == Some(false)) {
            return Self { state: overlay(self.state, newer.state), ..newer };
        }
        let next = overlay(self.next.take().map(|(state, _)| state).unwrap_or_default(), newer.state);
        Self { next: Some((next, newer.pace)), state: self.state, pace: self.pace, delivered: self.delivered, ..newer }
    }

    pub fn apply_to(&self, state: &mut State) {
        state.apply(&self.state);
        self.next.iter().for_each(|(next, _)| state.apply(next));
    }

    /// The pace at which it ends by switching the lamp off, if it does.
    pub fn switches_off(&self) -> Option<Pace> {
        let (state, pace) = self.next.as_ref().map_or((&self.state, self.pace), |(state, pace)| (state, *pace));
        (state.on == Some(false)).then_some(pace)
    }

    pub fn has_two_steps(&self) -> bool {
        self.next.is_some()
    }

    /// Whether any of it is to be seen to happen.
    pub fn is_gradual(&self) -> bool {
        let is_gradual = |pace: Pace| pace.is_slow() || matches!(pace, Pace::Turn(_));
        is_gradual(self.pace) || self.next.as_ref().is_some_and(|&(_, pace)| is_gradual(pace))
    }

    /// For a lamp that turns out to run an effect, which would hide the colour.
    pub fn end_effect(&mut self) {
        if self.state.shade.is_some() {
            self.state.effect.get_or_insert(NO_EFFECT.into());
        }
    }

    pub fn deliver(&mut self, change: &State) {
        self.delivered.apply(change);
        if change.ends_effect() {
            // A colour that came during the effect may have been lost on the lamp.
            (self.delivered.shade, self.delivered.gradient) = (None, None);
        } else if change.shade.is_some() && self.delivered.has_effect() {
            self.delivered.effect = None;
        }
    }

    /// A lamp that has faded out is owed the brightness to `wake_at` too.
    fn owed(&self, wake_at: Option<f64>) -> State {
        let owed = self.state.beyond(&self.delivered);
        match wake_at.filter(|_| self.state.is_on()) {
            Some(bri) => State { bri: self.state.bri.or(Some(bri)), ..owed },
            None => owed,
        }
    }

    /// Goes on to the later wish, if the earlier has arrived. True when everything has.
    pub fn advance(&mut self, wake_at: Option<f64>) -> bool {
        if self.owed(wake_at).is_empty()
            && let Some((state, pace)) = self.next.take()
        {
            // The earlier stays owed, as a command to a room may yet undo it.
            (self.state, self.pace) = (overlay(take(&mut self.state), state), pace);
        }
        self.owed(wake_at).is_empty()
    }

    /// The next command, with its fade. An effect or a gradient beside a colour loses one of the
    /// two, and an unlit lamp takes nothing but `on`. So they go in turn: the end of an effect,
    /// the colour and brightness, a gradient, an effect, and last "off".
    pub fn step(&self, shown: &State, able: &Abilities, wake_at: Option<f64>) -> Option<(State, Option<Duration>)> {
        let owed = self.owed(wake_at);
        let lit = State { on: self.state.on.map(|_| true), ..State::default() };
        let (change, is_instant) = if owed.ends_effect() {
            return Some((State { effect: owed.effect, ..lit }, None));
        } else if !able.fades_both() && self.pace.splits(&owed) {
            // Only one of the two can fade: the brightness, if it moves.
            match shown.is_on() && shown.bri == owed.bri {
                true => (State { bri: owed.bri, ..lit }, true),
                false => (State { shade: owed.shade, bri: (!shown.is_on()).then_some(DIMMEST), ..lit }, true),
            }
        } else if owed.bri.is_some() || owed.shade.is_some() {
            // What follows would cut a fade short.
            let is_followed = owed.gradient.is_some() || owed.effect.is_some() || self.state.on == Some(false);
            (State { bri: owed.bri, shade: owed.shade, ..lit }, is_followed)
        } else if owed.gradient.is_some() {
            (State { gradient: owed.gradient, ..lit }, self.state.on == Some(false))
        } else if owed.effect.is_some() {
            return Some((State { effect: owed.effect, ..lit }, None));
        } else {
            (State::switched(owed.on?), false)
        };
        let fade = if is_instant { Some(Duration::ZERO) } else { self.pace.fade(&change, able.fades_both()) };
        Some((change, fade.filter(|_| able.dims && !able.takes_no_fade)))
    }
}

/// "Off" replaces what came before it.
fn overlay(mut earlier: State, later: State) -> State {
    earlier.apply(&later);
    if later.on == Some(false) { later } else { earlier }
}
