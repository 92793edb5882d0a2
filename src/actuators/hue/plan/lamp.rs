//! One lamp: what it shows, what it is to show, and whose it is.

use super::knob::Setting;
use crate::{
    actuators::hue::{
        model::{Light, NO_EFFECT, State},
        shade::Shade,
    },
    config::Knob,
};
use std::time::{Duration, Instant};

/// Flicker adds up to this much to a lamp's brightness.
pub const FLICKER_DEPTH: f64 = 53.0;
/// A wish that has not landed within this time is dropped.
pub const STALE: Duration = Duration::from_secs(30);
/// Or within this time, once its lamp is to be put back.
pub const LAST_CALL: Duration = Duration::from_secs(2);
/// For this long after a command, what the bridge reports may be from before it, or from mid-fade.
const SETTLING: Duration = Duration::from_millis(700);
/// Flicker lets a command's fade finish.
const FLICKER_PAUSE: Duration = Duration::from_millis(300);
/// Or waits for a hand that rests in mid-turn.
const TURN_PAUSE: Duration = Duration::from_secs(2);
const FLICKER_REST: Duration = Duration::from_secs(5);
/// How far a bridge's rounding can move a brightness.
const ROUNDING: f64 = 3.0;

/// Work that needs a fresh look at the lamp first.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Errand {
    Glow,
    Restore,
}

struct Goal {
    state: State,
    /// What has reached the lamp since.
    delivered: State,
    errand: Option<Errand>,
    /// It follows a dial, with this long between commands.
    stride: Option<Duration>,
    expires: Instant,
}

/// What became of a command.
#[derive(Clone, Copy, PartialEq)]
pub enum Fate {
    Landed,
    /// It is over, but only a look will tell what the lamp made of it.
    Unclear,
    /// A scene has set the lamp to we know not what.
    Recalled,
    /// It is to be sent again, though it may have landed.
    Failed,
}

pub struct Lamp {
    /// Its state is what we believe, without the flicker.
    pub light: Light,
    /// It glows and flickers.
    pub listed: bool,
    /// The configuration or a wish has named it.
    pub driven: bool,
    /// We have changed it, and nobody has since.
    pub ours: bool,
    pub original: Option<State>,
    pub errand: Option<(Errand, Instant)>,
    pub last_sent: Instant,
    goal: Option<Goal>,
    /// Where the dial last left it.
    setting: Option<Setting>,
    turns_from: Instant,
    writing: bool,
    flicker_in_flight: bool,
    /// A flicker was answered while a command was in flight, so either may have landed last.
    raced: bool,
    /// It may stand above its base brightness.
    flickered: bool,
    /// What the bridge last said of it.
    reported: State,
    /// Whatever it shows at the next look is our doing.
    unsure: bool,
    /// A report that could not be judged hinted at a change.
    doubted: bool,
    settles: Instant,
    flickers_from: Instant,
    /// When an event last changed our belief: a reading begun before then is out of date.
    heard: Instant,
}

impl Lamp {
    /// An `original` is one that an earlier run left behind.
    pub fn new(light: Light, original: Option<State>, seen_at: Instant) -> Self {
        Self {
            reported: light.state.clone(),
            light,
            listed: false,
            driven: false,
            ours: original.is_some(),
            original,
            errand: None,
            last_sent: seen_at,
            goal: None,
            setting: None,
            turns_from: seen_at,
            writing: false,
            flicker_in_flight: false,
            raced: false,
            flickered: false,
            unsure: false,
            doubted: false,
            settles: seen_at,
            flickers_from: seen_at,
            heard: seen_at,
        }
    }

    /// What it will show once everything has landed.
    pub fn outlook(&self) -> State {
        let mut state = self.light.state.clone();
        self.goal.iter().for_each(|goal| state.apply(&goal.state));
        state
    }

    /// The change is laid over what is still to be sent; "off" replaces that.
    pub fn wish(&mut self, change: &State, errand: Option<Errand>, now: Instant) {
        let outlook = self.outlook();
        let mut state =
            self.goal.take().filter(|_| change.on != Some(false)).map(|goal| goal.state).unwrap_or_default();
        state.apply(&self.light.abilities.fit(change));
        if change.shade.is_some() && outlook.has_effect() {
            state.effect = Some(NO_EFFECT.into());
        }
        if self.flickered && state.is_on() && !outlook.is_on() {
            state.bri = state.bri.or(outlook.bri);
        }
        self.aim(state, errand, now);
    }

    /// Follows the dial, and lights if it is off.
    pub fn turn(&mut self, knob: Knob, degrees: f64, stride: Duration, now: Instant) {
        let outlook = self.outlook();
        let setting = Setting::turned(self.setting.as_ref(), knob, degrees, &outlook, &self.light.abilities);
        let change = State { on: (!outlook.is_on()).then_some(true), ..self.setting.insert(setting).change.clone() };
        self.flickers_from = self.flickers_from.max(now + TURN_PAUSE);
        if !self.light.abilities.fit(&change).beyond(&outlook).is_empty() {
            self.wish(&change, None, now);
            self.goal.iter_mut().for_each(|goal| goal.stride = Some(stride));
        }
    }

    /// Replaces whatever was still to be done.
    pub fn aim(&mut self, state: State, errand: Option<Errand>, now: Instant) {
        if !self.ours {
            self.original = Some(self.light.state.clone());
        }
        (self.ours, self.driven, self.errand) = (true, true, None);
        self.goal = Some(Goal { state, delivered: State::default(), errand, stride: None, expires: now + STALE });
    }

    pub fn plan_restore(&mut self, now: Instant) {
        match &mut self.goal {
            Some(Goal { errand: Some(Errand::Restore), .. }) => return self.errand = None,
            Some(Goal { errand: None, expires, .. }) => *expires = (now + LAST_CALL).min(*expires),
            glow => *glow = None,
        }
        self.errand = self.ours.then_some((Errand::Restore, now));
    }

    pub fn restore(&mut self, now: Instant) {
        self.errand = None;
        let Some(original) = self.original.clone().filter(|_| self.ours) else { return };
        let differing = original.beyond(&self.light.state);
        let state = match self.flickered || !differing.look().is_empty() {
            true => State { effect: differing.effect, ..original },
            false => differing,
        };
        self.aim(state, Some(Errand::Restore), now);
    }

    /// For when the wand leaves and the lamp is not to be put back.
    pub fn end_glow(&mut self) {
        self.errand = None;
        self.goal.iter_mut().for_each(|goal| goal.errand = None);
    }

    /// Once the flicker is over, a lamp rests at the brightness that it flickered about.
    pub fn steady(&mut self, now: Instant) {
        if let Some(base) = self.flicker_base().filter(|_| self.flickered && !self.has_goal() && !self.writing) {
            self.aim(State { bri: Some(base), ..State::default() }, None, now);
        }
    }

    /// The next command toward its goal. An unlit lamp takes nothing but `on`, so a lamp that is
    /// to end unlit gets its look first, and is switched off by a second command.
    pub fn owed(&self) -> Option<State> {
        let Goal { state, delivered, .. } = self.goal.as_ref()?;
        let owed = state.beyond(delivered);
        match owed.look().is_empty() {
            true => owed.on.map(State::switched),
            false => Some(State { on: state.on.map(|_| true), ..owed }),
        }
    }

    /// Closes a goal that is reached or stale. An errand that went stale is begun again.
    pub fn tidy(&mut self, awaits_group: bool, now: Instant) {
        let Some(goal) = self.goal.as_ref().filter(|_| !self.writing) else { return };
        if self.owed().is_none() && !awaits_group && !self.flicker_in_flight {
            self.ours = goal.errand != Some(Errand::Restore);
            self.goal = None;
        } else if now >= goal.expires {
            self.errand = self.errand.or(goal.errand.map(|errand| (errand, now)));
            self.goal = None;
        }
    }

    pub fn has_goal(&self) -> bool {
        self.goal.is_some()
    }

    pub fn is_wished(&self) -> bool {
        self.goal.as_ref().is_some_and(|goal| goal.errand.is_none())
    }

    pub fn is_writing(&self) -> bool {
        self.writing
    }

    pub fn write_sent(&mut self, now: Instant) {
        (self.writing, self.last_sent) = (true, now);
        self.turns_from = now + self.stride().unwrap_or_default();
    }

    pub fn stride(&self) -> Option<Duration> {
        self.goal.as_ref()?.stride
    }

    /// When its next command may go, if it has to wait.
    pub fn writes_from(&self) -> Option<Instant> {
        self.stride().map(|_| self.turns_from)
    }

    pub fn write_answered(&mut self, change: &State, fate: Fate, now: Instant) {
        self.writing = false;
        self.unsure |= fate != Fate::Landed;
        (self.settles, self.flickers_from) = (now + SETTLING, self.flickers_from.max(now + FLICKER_PAUSE));
        if matches!(fate, Fate::Recalled | Fate::Failed) {
            // It may have undone what was delivered before it.
            self.goal.iter_mut().for_each(|goal| goal.delivered = State::default());
        }
        if fate != Fate::Failed {
            self.light.state.apply(change);
            self.flickered &= change.bri.is_none() && fate != Fate::Recalled;
            self.goal.iter_mut().for_each(|goal| goal.delivered.apply(change));
        }
        if std::mem::take(&mut self.raced) {
            self.suspect_flicker();
        }
    }

    /// The brightness that it flickers about, if it is to flicker.
    pub fn flicker_base(&self) -> Option<f64> {
        let Light { state, reachable, .. } = &self.light;
        let is_free = !self.unsure && !self.doubted && self.errand.is_none();
        state.bri.filter(|_| self.listed && self.ours && is_free && *reachable && state.is_on())
    }

    pub fn flickers_from(&self) -> Instant {
        self.flickers_from
    }

    pub fn has_flicker_in_flight(&self) -> bool {
        self.flicker_in_flight
    }

    pub fn flicker_sent(&mut self, now: Instant) {
        (self.flicker_in_flight, self.flickered, self.last_sent) = (true, true, now);
    }

    pub fn flicker_answered(&mut self, fate: Fate, now: Instant) {
        (self.flicker_in_flight, self.raced) = (false, self.writing);
        if fate == Fate::Unclear {
            // Most likely it has been switched off. If not, it is tried again seldom.
            (self.doubted, self.flickers_from) = (true, now + FLICKER_REST);
        }
        self.suspect_flicker();
    }

    /// A wish does not wait for a flicker in flight. If it may have overtaken one, its brightness is owed again.
    fn suspect_flicker(&mut self) {
        self.flickered = self.ours;
        self.goal.iter_mut().for_each(|goal| goal.delivered.bri = None);
    }

    /// When it next needs looking at, apart from the routine.
    pub fn wants_reading(&self) -> Option<Instant> {
        match self.errand {
            Some((Errand::Glow, since)) => Some(since),
            _ if self.has_goal() || self.writing => None,
            errand => (errand.is_some() || self.unsure || self.doubted).then_some(self.settles),
        }
    }

    /// Takes its whole state as read from `began` on. False if that cannot be judged yet.
    pub fn read(&mut self, light: Light, began: Instant) -> bool {
        let seen = light.state.clone();
        self.light = Light { state: std::mem::take(&mut self.light.state), ..light };
        let can_judge = self.is_settled(began) && began >= self.heard;
        if can_judge {
            self.judge(&seen);
            (self.unsure, self.doubted) = (false, false);
        } else {
            self.doubted |= self.is_foreign(&seen);
        }
        can_judge
    }

    /// Takes a change that was made at some time from `since` on.
    pub fn hear(&mut self, change: &State, since: Instant, now: Instant) {
        if !self.is_settled(since) || self.unsure {
            self.doubted |= self.is_foreign(change);
            return;
        }
        self.judge(change);
        if !self.ours {
            self.heard = now;
        }
    }

    fn is_settled(&self, at: Instant) -> bool {
        !self.has_goal() && !self.writing && at >= self.settles
    }

    fn judge(&mut self, seen: &State) {
        if self.ours && !self.unsure && self.light.reachable && self.is_foreign(seen) {
            self.ours = false;
        }
        if !self.ours || self.unsure {
            self.flickered &= self.ours && seen.bri.is_some_and(|bri| self.explains(bri));
            self.light.state.apply(&State { bri: seen.bri.filter(|_| !self.flickered), ..seen.clone() });
        }
        self.reported.apply(seen);
    }

    fn explains(&self, bri: f64) -> bool {
        let depth = if self.flickered { FLICKER_DEPTH } else { 0.0 };
        self.light.state.bri.is_none_or(|base| (base - ROUNDING..=base + depth + ROUNDING).contains(&bri))
    }

    /// Whether it takes someone else to explain a report. A value that has not moved since the last
    /// report shows only that the lamp ignored us.
    fn is_foreign(&self, seen: &State) -> bool {
        let Light { state: ours, abilities, .. } = &self.light;
        let moved = seen.beyond(&self.reported);
        let other_shade = |(seen, ours): (Shade, Shade)| !seen.resembles(ours, abilities.gamut.as_ref());
        let other_look = moved.bri.is_some_and(|bri| !self.explains(bri))
            || moved.shade.zip(ours.shade).is_some_and(other_shade) && !ours.has_effect()
            || moved.beyond(ours).effect.is_some();
        seen.beyond(ours).on.is_some() || ours.is_on() && other_look
    }
}
