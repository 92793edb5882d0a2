//! Tracks one small light from frame to frame. Lengths are fractions of the picture's longer side, `side`.

use super::spot::Spot;
use glam::Vec2;
use std::time::Duration;

/// The strength of the faintest light that is tracked.
pub const FAINTEST: f32 = 0.2;
/// The strength beyond which a brighter light is no more likely to be the tip.
pub const AMPLE: f32 = 0.62;
/// A light must be seen in this many frames before it counts as more than a flash.
const MIN_SIGHTINGS: u32 = 3;
/// A light that is unseen for longer than this (or, on a slow camera, for `BLINK_FRAMES` frames) is sought only where
/// it was last seen.
const BLINK: Duration = Duration::from_millis(80);
const BLINK_FRAMES: f32 = 2.4;
/// A light that is unseen for this long is dropped.
const GONE: Duration = Duration::from_millis(320);
/// A light that has never moved may be twinkling, so it is remembered for this long instead.
const FORGOTTEN: Duration = Duration::from_secs(20);
/// The radius around a light's predicted position within which it is sought.
const SEARCH_RADIUS: f32 = 0.012;
/// How much that radius grows for each second unseen, in addition to the light's own speed.
const SEARCH_GROWTH: f32 = 1.5;
/// A spot does not match a light if the weaker has less than this fraction of the other's strength.
const MIN_STRENGTH_RATIO: f32 = 0.6;
/// Motion blur dims a spot, so its strength is scaled up by its smear, by at most this factor.
const MAX_SMEAR: f32 = 1.4;
/// How far the tip may jump in one frame.
const MAX_JUMP: f32 = 0.4;
/// The fraction of the tip's strength that a spot needs for the tip to have jumped to it.
const JUMP_STRENGTH_RATIO: f32 = 0.75;
/// A light has made one stride once it is this far from where it last stood.
const STRIDE: f32 = 0.025;
/// A speed, in picture sides a second, that is faster than people walk.
const BRISK: f32 = 0.6;
/// A light that has moved, and then stands still for this long, is taken for a lamp.
const LONGEST_PAUSE: Duration = Duration::from_secs(30);
/// A light that has never moved is taken for a lamp after this long.
const LONGEST_WAIT: Duration = Duration::from_secs(3);
/// The bonus to the score of a light that is new or moving. One second of standing still halves it.
const LIVELY_GAIN: f32 = 3.0;
/// The factor by which the current tip's score is raised, so that the choice does not flicker.
const TIP_GAIN: f32 = 1.1;
/// The weight of each new frame in the moving average of a light's strength.
const STRENGTH_SMOOTHING: f32 = 0.2;

/// Returns how long a light may go unseen and still be assumed to keep its velocity.
pub fn blink(frame_time: Duration) -> Duration {
    BLINK.max(frame_time.min(GONE).mul_f32(BLINK_FRAMES))
}

#[derive(Clone, Copy)]
pub struct Light {
    pub spot: Spot,
    pub born_at: Duration,
    pub seen_at: Duration,
    sightings: u32,
    /// The latest velocity, in pixels a second.
    velocity: Vec2,
    /// The recent peak speed, in picture sides a second. It decays slowly, since a film may show a frame twice.
    speed: f32,
    strength: f32,
    /// Where the latest stride ended, or else where the light first appeared.
    anchor: Vec2,
    /// When the light reached `anchor`.
    anchored_at: Duration,
    /// How many times the light has moved by `STRIDE`.
    pub strides: u32,
    pub is_tip: bool,
}

impl Light {
    pub fn new(at: Duration, spot: Spot) -> Self {
        Self {
            spot,
            born_at: at,
            seen_at: at,
            sightings: 1,
            velocity: Vec2::ZERO,
            speed: 0.0,
            strength: spot.strength,
            anchor: spot.centre,
            anchored_at: at,
            strides: 0,
            is_tip: false,
        }
    }

    pub fn is_remembered(&self, at: Duration, clutter: f32) -> bool {
        let Some(unseen) = at.checked_sub(self.seen_at) else { return false };
        match self.strides {
            0 if self.sightings >= MIN_SIGHTINGS => unseen < FORGOTTEN,
            _ => unseen < GONE && self.strength > clutter,
        }
    }

    /// Predicts the light's position, and the radius within which to seek it, in pixels.
    pub fn expected(&self, at: Duration, blink: Duration, side: f32) -> (Vec2, f32) {
        if at - self.seen_at > blink || self.is_lamp(at) {
            return (self.spot.centre, side * SEARCH_RADIUS);
        }
        let unseen = (at - self.seen_at).as_secs_f32();
        (
            self.spot.centre + self.velocity * unseen * 0.7,
            side * (SEARCH_RADIUS + (SEARCH_GROWTH + self.speed) * unseen),
        )
    }

    /// Measures how much a spot's strength differs from this light's: 0 for the same, and 1 or more for a spot that
    /// cannot be this light.
    pub fn mismatch(&self, spot: &Spot, side: f32) -> f32 {
        let twinkles = self.strides == 0 && spot.centre.distance(self.spot.centre) < side * SEARCH_RADIUS / 2.0;
        let dimmer = (1.0 - spot.strength * spot.smear.min(MAX_SMEAR) / self.strength).max(0.0);
        let brighter = 1.0 - self.strength / spot.strength.min(AMPLE);
        if twinkles { 0.0 } else { (dimmer.max(brighter) / (1.0 - MIN_STRENGTH_RATIO)).powi(2) }
    }

    pub fn may_jump_to(&self, spot: &Spot, at: Duration, blink: Duration, side: f32) -> bool {
        let reach = side * if self.strides > 0 { MAX_JUMP } else { MAX_JUMP / 3.0 };
        let is_near = spot.centre.distance(self.spot.centre) < reach;
        at - self.seen_at <= blink && is_near && spot.strength > JUMP_STRENGTH_RATIO * self.strength
    }

    pub fn update(&mut self, at: Duration, spot: Spot, side: f32) {
        self.velocity = (spot.centre - self.spot.centre) / (at - self.seen_at).as_secs_f32();
        self.speed = (self.velocity.length() / side).max(self.speed * 0.8);
        self.strength += STRENGTH_SMOOTHING * (spot.strength - self.strength) / spot.smear;
        self.spot = spot;
        self.seen_at = at;
        self.sightings = self.sightings.saturating_add(1);
        if spot.centre.distance(self.anchor) > STRIDE * side {
            self.anchor = spot.centre;
            self.anchored_at = at;
            self.strides = self.strides.saturating_add(1);
        }
    }

    /// Whether this light is the lost `tip`, found again. It must have moved, which a flash or a lamp would not.
    pub fn continues(&self, tip: &Self, side: f32) -> bool {
        let is_near = self.spot.centre.distance(tip.spot.centre) < MAX_JUMP * side;
        self.born_at > tip.seen_at && self.strides > 0 && is_near && tip.mismatch(&self.spot, side) < 0.5
    }

    pub fn inherit(&mut self, tip: &Self) {
        self.strides = tip.strides;
        self.sightings = tip.sightings;
    }

    pub fn is_moving(&self) -> bool {
        self.strides > 1 && self.seen_at - self.anchored_at < GONE
    }

    fn is_lamp(&self, at: Duration) -> bool {
        at - self.anchored_at >= if self.strides > 0 { LONGEST_PAUSE } else { LONGEST_WAIT }
    }

    pub fn may_be_tip(&self, at: Duration, least: f32) -> bool {
        let shows = if self.is_tip { at - self.seen_at < GONE } else { self.strength >= least && self.seen_at == at };
        shows && self.sightings >= MIN_SIGHTINGS && !self.is_lamp(at)
    }

    /// Scores how likely this light is to be the tip, by its brightness and its recent movement.
    pub fn score(&self, at: Duration) -> f32 {
        let striding = self.strides.min(2) as f32 * (0.25 + (self.speed / BRISK).min(1.0));
        let lively = LIVELY_GAIN * (1.0 + striding) / (1.0 + (at - self.anchored_at).as_secs_f32());
        let brightness = (self.strength.clamp(FAINTEST, AMPLE) - FAINTEST).powi(2);
        brightness * (1.0 + lively) * if self.is_tip { TIP_GAIN } else { 1.0 }
    }
}
