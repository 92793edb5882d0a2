//! Turns one wand's signals into a tap, a twist or a stroke for each press of its button.

use super::manner::Manner;
use super::track::{Sweep, Track};
use super::tuning::{
    BRISK_SWING_DEGREES, LOOSE_END, MIN_POSES, TAP_SECONDS, TREMOR_DEGREES, TREMOR_SECONDS, TWIST_DEGREES,
};
use super::up_estimator::UpEstimator;
use super::{Pose, Rejection, Signal, Stroke};
use glam::{Quat, Vec2, Vec3, Vec4};
use std::time::Duration;

/// A button held for longer was sat on, not cast with.
const LONGEST_HOLD: Duration = Duration::from_secs(30);
/// A capture does not show a disconnection, but a wand is never silent for so long without one.
const LINK_TIMEOUT: Duration = Duration::from_secs(2);

/// What a press of the button turned out to be.
#[derive(Clone, Debug, PartialEq)]
pub enum Release {
    Tap,
    /// Only from a caster that dials. To any other, a twist is a flawed stroke.
    Twist,
    Stroke(Stroke),
}

/// Follows one wand. Dropping it abandons the stroke in progress.
#[derive(Debug, Default)]
pub struct Caster {
    dials: bool,
    press: Option<Press>,
    up_estimator: UpEstimator,
}

impl Caster {
    /// Says whether a twist turns a dial, from the next press on. At first it does not.
    pub fn set_dials(&mut self, dials: bool) {
        self.dials = dials;
    }

    /// Takes the next signal, and answers once for each release of a pressed button.
    pub fn push(&mut self, at: Duration, signal: impl Into<Signal>) -> Option<Release> {
        if let Some(press) = &mut self.press {
            let silence = at.saturating_sub(std::mem::replace(&mut press.last_heard, at));
            press.interrupted |= silence > LINK_TIMEOUT;
        }
        match (signal.into(), &mut self.press) {
            (Signal::Button(true), None | Some(Press { interrupted: true, .. })) => {
                self.press = Some(Press { since: at, last_heard: at, dials: self.dials, ..Press::default() });
            }
            (Signal::Button(false), press) => {
                // A release may be followed by a recentring, or stand for the end of a link.
                let up_estimator = std::mem::take(&mut self.up_estimator);
                let press = press.take()?;
                let up = up_estimator.up(press.since);
                return Some(press.release(at, up));
            }
            (Signal::Pose(pose), _) => self.add(at, pose),
            (Signal::Gap, Some(press)) => press.interrupted = true,
            _ => {}
        }
        None
    }

    fn add(&mut self, at: Duration, pose: Pose) {
        let Some(turn) = Vec4::from(pose.turn()).try_normalize().map(Quat::from_vec4) else { return };
        let is_drawing = self.press.as_ref().is_some_and(|press| press.relative.is_some());
        match pose {
            Pose::Level(_) => self.up_estimator.add_level(at, turn),
            Pose::Relative(_) => self.up_estimator.add_relative(at, turn, is_drawing),
            Pose::Handheld(_) => {}
        }
        if let Some(press) = &mut self.press {
            press.add(at, pose, turn);
        }
    }

    /// The newest point of the stroke in progress, in degrees from its start. A twist has none.
    pub fn tip(&self) -> Option<Vec2> {
        self.press.as_ref().filter(|press| press.dial.is_none())?.live()?.newest()
    }

    /// Degrees since the press, clockwise as the holder sees it, from the moment that it is surely
    /// a twist until the release or a break in the link.
    pub fn dial(&self) -> Option<f32> {
        self.press.as_ref().filter(|press| !press.interrupted)?.dial
    }
}

#[derive(Debug, Default)]
struct Press {
    since: Duration,
    last_heard: Duration,
    interrupted: bool,
    /// A wand may send both streams at once.
    level: Option<Track>,
    relative: Option<Track>,
    level_missed: usize,
    dials: bool,
    dial: Option<f32>,
}

impl Press {
    /// `turn` is the pose's own, normalised.
    fn add(&mut self, at: Duration, pose: Pose, turn: Quat) {
        let held = at.saturating_sub(self.since);
        let relative = matches!(pose, Pose::Relative(_));
        let track = if relative { &mut self.relative } else { &mut self.level };
        if track.get_or_insert_with(|| Track::new(pose)).add(held, turn) {
            self.level_missed = if relative { self.level_missed.saturating_add(1) } else { 0 };
        }
        if self.dials && !self.interrupted && (self.dial.is_some() || held <= LONGEST_HOLD) {
            self.dial = self.live().and_then(|track| track.twist.degrees()).or(self.dial);
        }
    }

    /// The level stream, until the relative one has made a drawing without it.
    fn live(&self) -> Option<&Track> {
        self.level.as_ref().filter(|_| self.level_missed <= MIN_POSES).or(self.relative.as_ref())
    }

    /// `up` is the true up in the relative stream's axes, where that is known.
    fn release(self, at: Duration, up: Option<Vec3>) -> Release {
        let level = self.level.as_ref().map(|track| track.sweep(None)).unwrap_or_default();
        let relative = self.relative.as_ref().map(|track| track.sweep(up)).unwrap_or_default();
        // The level stream may have dropped a part.
        let is_level = level.points.len() >= relative.points.len().min(MIN_POSES)
            && level.swing >= (1.0 - LOOSE_END) * relative.swing;
        let (track, sweep) = if is_level { (&self.level, level) } else { (&self.relative, relative) };
        let held = at.saturating_sub(self.since);
        let twisted = self.live().is_some_and(|track| track.twist.was_whole_press());
        if self.dial.is_none() && is_tap(held, &sweep) {
            return Release::Tap;
        } else if self.dial.is_some() || (self.dials && twisted) {
            return Release::Twist;
        }
        let flaw = if held > LONGEST_HOLD || track.as_ref().is_some_and(Track::is_full) {
            Some(Rejection::TooLong)
        } else if self.interrupted {
            Some(Rejection::Interrupted)
        } else if twisted {
            Some(Rejection::Twisted)
        } else {
            // A wand held still repeats one pose: that stroke is too small, not too short.
            let few_frames = track.as_ref().is_none_or(|track| track.frames < MIN_POSES);
            let few_moves = sweep.points.len() < MIN_POSES && sweep.swing > TREMOR_DEGREES;
            (few_frames || few_moves).then_some(Rejection::TooShort)
        };
        let manner = Manner::of(&sweep, held);
        Release::Stroke(Stroke::new(sweep.points, is_level || up.is_some()).with_manner(manner).with_flaw(flaw))
    }
}

fn is_tap(held: Duration, sweep: &Sweep) -> bool {
    let seconds = held.as_secs_f32();
    let poses = if seconds < TREMOR_SECONDS { 2 * MIN_POSES } else { MIN_POSES };
    let drew = sweep.points.len() >= poses && sweep.swing >= BRISK_SWING_DEGREES;
    seconds <= TAP_SECONDS && sweep.roll < TWIST_DEGREES && !drew
}
