//! Tells a twist, in which the wrist turns and the aim is kept, from a cast that merely rolls.

use super::{Pose, grip::tip_at};
use glam::{Quat, Vec3};
use std::time::Duration;

/// A smaller turn is the hand settling, or for a phone, whose tip is in doubt, the start of a stroke.
const LEAST_DEGREES: f32 = 15.0;
const LEAST_HANDHELD_DEGREES: f32 = 22.0;
/// How far any aim wanders.
const SLACK_DEGREES: f32 = 3.0;
/// The aim of a twist strays further by up to this share of the turn, since no wand lies true along the forearm.
const MOST_STRAY: f32 = 0.4;
/// A wrist that has turned this far so soon after the press was turning already, as in daily life. Its aim must be truer.
const EARLY_DEGREES: f32 = 6.0;
const EARLY: Duration = Duration::from_millis(160);
const MOST_EARLY_STRAY: f32 = 0.12;
/// A leg of a cast can look like a twist, but is soon over. So a turn must be kept up for the
/// first of these times if its aim is steady, and for the second if it strays by the most.
const STEADY_SECONDS: f32 = 0.15;
const STRAYING_SECONDS: f32 = 1.0;
/// Time counts only from this long after the press: a wrist that was turning already may not mean it.
const SETTLING: Duration = Duration::from_millis(350);
/// A turn that falls back to this share of its peak was not kept up.
const KEPT_UP: f32 = 0.85;
/// A whole press that strayed by under this share of its turn was a twist, however brief.
const BRIEF_STRAY: f32 = 0.2;
/// A phone's tip is sought at this many slants, and no further above or below the horizon than this sine.
const SLANTS: u8 = 10;
const STEEPEST_TIP: f32 = 0.5;
/// A phone whose edge is higher than this sine lies on its side. There, a stroke up or down turns it about
/// one level tip just as a twist does about another, and only time tells them apart.
const ON_ITS_SIDE: f32 = 0.75;
const ON_ITS_SIDE_SECONDS: f32 = 0.7;

/// Follows one stream of poses through one press. Times are from the press.
#[derive(Debug)]
pub struct Twist {
    start: Quat,
    /// One for each tip that the wand may have.
    spindles: Vec<Spindle>,
    /// The seconds for which a steady turn must be kept up.
    wait: f32,
    /// The spindle that was surely twisted.
    sure: Option<usize>,
}

impl Twist {
    pub fn new(first: Pose) -> Self {
        let (start, handheld) = (first.turn(), matches!(first, Pose::Handheld(_)));
        let height = |axis: Vec3| (start * axis).y.abs();
        let slants = (0..SLANTS).map(|step| (90.0 * f32::from(step) / f32::from(SLANTS - 1)).to_radians());
        let level_tips = slants.map(tip_at).filter(|&tip| height(tip) < STEEPEST_TIP);
        let spindles = match handheld {
            true => level_tips.map(|tip| Spindle::new(tip, LEAST_HANDHELD_DEGREES)).collect(),
            false => vec![Spindle::new(Vec3::NEG_Z, LEAST_DEGREES)],
        };
        let wait = if handheld && height(Vec3::X) > ON_ITS_SIDE { ON_ITS_SIDE_SECONDS } else { STEADY_SECONDS };
        Self { start, spindles, wait, sure: None }
    }

    pub fn add(&mut self, at: Duration, pose: Quat) {
        let turn = self.start.inverse() * pose;
        self.spindles.iter_mut().for_each(|spindle| spindle.add(at, turn));
        if self.sure.is_none() {
            let sure = self.spindles.iter().enumerate().filter(|(_, spindle)| spindle.is_sure(at, self.wait));
            self.sure = sure.min_by(|a, b| a.1.strayed.total_cmp(&b.1.strayed)).map(|(index, _)| index);
        }
    }

    /// Degrees clockwise since the press, from the moment that this is surely a twist.
    pub fn degrees(&self) -> Option<f32> {
        Some(self.spindles[self.sure?].degrees)
    }

    /// Whether the press as a whole was a twist, even one too brief to be sure of at the time.
    pub fn was_all(&self) -> bool {
        let went_on_to_draw = |index: usize| !self.spindles[index].strayed_within(1.0);
        self.sure.is_some_and(|index| !went_on_to_draw(index))
            || self.spindles.iter().any(|spindle| spindle.strayed_within(BRIEF_STRAY))
    }
}

/// The turn about one tip, and how far that tip has strayed, in degrees.
#[derive(Debug, Default)]
struct Spindle {
    tip: Vec3,
    least: f32,
    degrees: f32,
    peak: f32,
    strayed: f32,
    was_turning: bool,
    /// Since when the turn has been kept up.
    since: Option<Duration>,
}

impl Spindle {
    fn new(tip: Vec3, least: f32) -> Self {
        Self { tip, least, ..Self::default() }
    }

    fn add(&mut self, at: Duration, turn: Quat) {
        let wrapped = 2.0 * turn.xyz().dot(self.tip).atan2(turn.w).to_degrees();
        self.degrees = wrapped + 360.0 * ((self.degrees - wrapped) / 360.0).round();
        self.peak = self.peak.max(self.degrees.abs());
        self.strayed = self.strayed.max((turn * self.tip).angle_between(self.tip).to_degrees());
        self.was_turning |= at <= EARLY && self.peak >= EARLY_DEGREES;
        let kept_up = self.degrees.abs() >= self.least.max(KEPT_UP * self.peak);
        self.since = kept_up.then(|| self.since.unwrap_or(at.max(SETTLING)));
    }

    fn is_sure(&self, at: Duration, wait: f32) -> bool {
        let seconds = self.since.map_or(0.0, |since| at.saturating_sub(since).as_secs_f32());
        let earned = (seconds - STEADY_SECONDS) / (STRAYING_SECONDS - STEADY_SECONDS);
        let most = if self.was_turning { MOST_EARLY_STRAY } else { MOST_STRAY };
        seconds >= wait && self.strayed_within(most.min(MOST_STRAY * earned))
    }

    fn strayed_within(&self, share: f32) -> bool {
        self.peak >= self.least && self.strayed <= SLACK_DEGREES + share * self.peak
    }
}
