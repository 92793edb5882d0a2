//! One lamp: what it shows, what it is to show, and whose it is.

mod back;
mod delivery;
mod fade;
mod flicker;
mod goal;
mod knob;
mod left;
mod loan;
mod relayed;
mod visit;
mod watch;

pub use self::{
    delivery::{LATE, Ticket},
    fade::{LongFade, WallClock},
    flicker::FLICKER_DEPTH,
    goal::{Pace, STALE},
    left::{Left, Leftover},
};

use crate::{
    actuators::lamps::{model::Light, state::State},
    rules::{Knob, Timing},
};
use delivery::Delivery;
use fade::Fades;
use goal::Goal;
use knob::Setting;
use left::Claim;
use loan::Loans;
use relayed::Relay;
use std::time::{Duration, Instant};
use visit::{Baseline, Visit};

/// For this long after a command, what the bridge reports may be from before it, or from mid-fade.
const SETTLING: Duration = Duration::from_millis(700);
/// Flicker lets a command's fade finish.
const FLICKER_PAUSE: Duration = Duration::from_millis(300);
/// Or waits for a hand that rests in mid-turn.
const TURN_PAUSE: Duration = Duration::from_secs(2);
/// A dial that has not moved for this long has come to rest.
const DIAL_REST: Duration = Duration::from_millis(500);

/// Work that needs a fresh look at the lamp first.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Errand {
    Glow,
    /// To what it showed before a timed wish, or else to its original.
    Restore,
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
    delivery: Option<Delivery>,
    loans: Loans,
    visit: Option<Visit>,
    /// Set while the glow is the last lasting change that swish has made.
    before_glow: Option<Baseline>,
    claim: Option<Claim>,
    /// What it showed at the last look, if that was not what it had been sent.
    shortfall: Option<State>,
    fades: Fades,
    relay: Relay,
    /// Where the dial last left it.
    setting: Option<Setting>,
    turns_from: Instant,
    dial_rests_at: Instant,
    writing: bool,
    flicker_in_flight: bool,
    /// A flicker was answered while a command was in flight, so either may have landed last.
    raced: bool,
    /// It may stand above its base brightness.
    flickered: bool,
    /// A fade to "off" leaves a bulb to wake at its dimmest.
    faded_out: bool,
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
    pub fn new(light: Light, seen_at: Instant) -> Self {
        Self {
            reported: light.state.clone(),
            light,
            listed: false,
            driven: false,
            ours: false,
            original: None,
            errand: None,
            last_sent: seen_at,
            goal: None,
            delivery: None,
            loans: Loans::default(),
            visit: None,
            before_glow: None,
            claim: None,
            shortfall: None,
            fades: Fades::default(),
            relay: Relay::default(),
            setting: None,
            turns_from: seen_at,
            dial_rests_at: seen_at,
            writing: false,
            flicker_in_flight: false,
            raced: false,
            flickered: false,
            faded_out: false,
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
        self.goal.iter().for_each(|goal| goal.apply_to(&mut state));
        state
    }

    /// The outlook, with the brightness that a fade has reached: what a step sets out from.
    pub fn showing(&self, now: Instant) -> State {
        let outlook = self.outlook();
        State { bri: self.fades.brightness(now).filter(|_| !self.has_goal()).or(outlook.bri), ..outlook }
    }

    pub fn wish(&mut self, change: &State, timing: Timing, ticket: Ticket, now: Instant) {
        // A lamp that only glows is switched on as it would be without the glow.
        let own_look = self.dark_under_glow().filter(|_| *change == State::switched(true));
        let change = own_look.map_or(change.clone(), |own| State { bri: own.bri, shade: own.shade, ..change.clone() });
        self.lend(timing, ticket, now);
        self.pursue(&change, timing.into(), None, now);
    }

    /// A scene replaces whatever was still to be done.
    pub fn await_scene(&mut self, timing: Timing, ticket: Ticket, now: Instant) {
        self.lend(timing, ticket, now);
        self.aim(Goal::new(self.expected_of_scene(), timing.into(), None, now));
    }

    /// A relayed lamp that a scene leaves off says nothing, so it must not be taken for lit.
    pub fn expected_of_scene(&self) -> State {
        State { on: (!self.light.abilities.is_relayed).then_some(true), ..State::default() }
    }

    /// Follows the dial, and lights if it is off.
    pub fn turn(&mut self, knob: Knob, degrees: f64, stride: Duration, ticket: Ticket, now: Instant) {
        let shown = self.showing(now);
        let setting = Setting::turned(self.setting.as_ref(), knob, degrees, &shown, &self.light.abilities);
        let change = State { on: (!shown.is_on()).then_some(true), ..self.setting.insert(setting).change.clone() };
        self.flickers_from = self.flickers_from.max(now + TURN_PAUSE);
        if !self.light.abilities.fit(&change).beyond(&shown).is_empty() {
            self.dial_rests_at = now + DIAL_REST;
            self.lend(Timing::default(), ticket, now);
            self.pursue(&change, Pace::Turn(stride), None, now);
        }
    }

    pub fn is_being_turned(&self, now: Instant) -> bool {
        now < self.dial_rests_at
    }

    fn pursue(&mut self, change: &State, pace: Pace, errand: Option<Errand>, now: Instant) {
        let outlook = self.outlook();
        let mut state = self.light.abilities.fit_over(outlook.has_effect() || self.light.state.has_effect(), change);
        let needs_level = self.flickered || self.light.abilities.fades_by_level && pace.is_slow();
        if needs_level && state.is_on() && !outlook.is_on() {
            state.bri = state.bri.or(outlook.bri);
        }
        let goal = Goal::new(state, pace, errand, now);
        let goal = match self.goal.take() {
            Some(earlier) => earlier.then(goal),
            None => goal,
        };
        self.aim(goal);
    }

    fn aim(&mut self, goal: Goal) {
        if !self.ours {
            self.original = Some(self.light.state.clone());
        }
        self.ours = true;
        self.driven = true;
        self.claim = None;
        self.goal = Some(goal);
    }

    /// The next command toward its goal, with its fade.
    pub fn owed(&self) -> Option<(State, Option<Duration>)> {
        let (change, fade) = self.goal.as_ref()?.step(&self.light.state, &self.light.abilities, self.wake_at())?;
        Some(if change.is_on() && self.needs_peek() { (State::switched(true), None) } else { (change, fade) })
    }

    fn wake_at(&self) -> Option<f64> {
        self.light.state.bri.filter(|_| self.faded_out)
    }

    /// Closes a goal that is reached or stale, and ends a timed wish that has run out. An errand
    /// that went stale is begun again.
    pub fn tidy(&mut self, awaits_group: bool, now: Instant) {
        self.fades.tidy(now);
        let wake_at = self.wake_at();
        if let Some(goal) = self.goal.as_mut().filter(|_| !self.writing) {
            if goal.advance(wake_at) && !awaits_group && !self.flicker_in_flight {
                self.ours =
                    goal.errand != Some(Errand::Restore) || self.loans.close_next().is_some_and(|it| it.was_ours);
                self.goal = None;
            } else if now >= goal.expires {
                self.errand = self.errand.or(goal.errand.map(|errand| (errand, now)));
                self.goal = None;
            }
        }
        self.forget_baselines_if_not_ours();
        if !self.is_wished() {
            self.delivery = None;
        }
        if !self.has_goal() {
            self.loans.begin(now);
            let is_over = self.loans.next_end().is_some_and(|end| now >= end);
            self.errand = self.errand.or(is_over.then_some((Errand::Restore, now)));
        }
    }

    /// The moments at which time alone changes something for it.
    pub fn deadlines(&self) -> [Option<Instant>; 6] {
        let expires = self.goal.as_ref().map(|goal| goal.expires);
        [self.writes_from(), self.loans.next_end(), self.fades.end(), self.due(), expires, Some(self.dial_rests_at)]
    }

    pub fn has_goal(&self) -> bool {
        self.goal.is_some()
    }

    /// Whether the disk is to know of its goal before the lamp does. Nobody is waiting for a glow.
    pub fn is_about_to_glow(&self) -> bool {
        self.goal.as_ref().is_some_and(|goal| goal.errand == Some(Errand::Glow))
    }

    pub fn is_wished(&self) -> bool {
        self.goal.as_ref().is_some_and(|goal| goal.errand.is_none())
    }

    pub fn is_writing(&self) -> bool {
        self.writing
    }

    pub fn write_sent(&mut self, now: Instant) {
        (self.writing, self.last_sent) = (true, now);
        self.relay.sent();
        self.delivery_sent();
        self.turns_from = now + self.stride().unwrap_or_default();
    }

    fn stride(&self) -> Option<Duration> {
        if let Pace::Turn(stride) = self.goal.as_ref()?.pace { Some(stride) } else { None }
    }

    /// When its next command may go, if it has to wait.
    pub fn writes_from(&self) -> Option<Instant> {
        self.stride().map(|_| self.turns_from).max(self.relay.held_until)
    }

    pub fn write_answered(&mut self, change: &State, fade: Option<Duration>, fate: Fate, now: Instant) {
        self.writing = false;
        self.unsure |= fate != Fate::Landed;
        (self.settles, self.flickers_from) = (now + SETTLING, self.flickers_from.max(now + FLICKER_PAUSE));
        if fate == Fate::Recalled {
            self.fades = Fades::default();
        }
        self.fades.begin(&self.light.state, self.headroom(), (fate == Fate::Landed).then_some(change), fade, now);
        self.faded_out |= change.on == Some(false) && fade.is_some();
        if matches!(fate, Fate::Recalled | Fate::Failed) {
            // It may have undone what was delivered before it.
            self.goal.iter_mut().for_each(|goal| goal.delivered = State::default());
        }
        if fate != Fate::Failed {
            self.shortfall = None;
            self.keep_nothing_for_undoing();
            self.light.state.apply(change);
            if change.bri.is_some() || fate == Fate::Recalled {
                (self.flickered, self.faded_out) = (false, false);
            }
            self.goal.iter_mut().for_each(|goal| goal.deliver(change));
        }
        if std::mem::take(&mut self.raced) {
            self.suspect_flicker();
        }
        if matches!(fate, Fate::Landed | Fate::Recalled) {
            self.await_echo(now);
        }
    }
}
