//! Turns one wand's signals into a tap or a stroke for each press of its button.

use super::{Pose, Rejection, Signal, Stroke};
use glam::{Quat, Vec2, Vec3};
use std::time::Duration;

const TAP: Duration = Duration::from_millis(200);
/// A press that seems as brief as a tap, yet holds this many poses and this much swing,
/// is a cast whose frames arrived late and together.
const BURST_POSES: usize = 9;
const BURST_SWING_DEGREES: f32 = 20.0;
/// A button held for longer was sat on, not cast with.
const LONGEST_HOLD: Duration = Duration::from_secs(30);
/// A capture does not show a disconnection, but a wand is never silent for so long without one.
const LOST_LINK: Duration = Duration::from_secs(2);
const MAX_POSES: usize = 4096;
const MIN_POSES: usize = 5;
/// Poses closer than this are one pose: a doubled frame, or a wand at rest.
const MIN_STEP_DEGREES: f32 = 0.15;
const TREMOR_DEGREES: f32 = 1.0;
/// Motion is trusted if it saw this share of the swing that position saw.
const MOTION_COVERAGE: f32 = 0.85;
/// The live trail leaves motion once position has moved this many times without it.
const MOTION_PATIENCE: usize = 5;

/// What a press of the button turned out to be.
#[derive(Clone, Debug, PartialEq)]
pub enum Release {
    Tap,
    Stroke(Stroke),
}

/// Follows one wand. Dropping it abandons the stroke in progress.
#[derive(Debug, Default)]
pub struct Caster {
    press: Option<Press>,
}

impl Caster {
    /// Takes the next signal, and answers once for each release of a pressed button.
    pub fn push(&mut self, at: Duration, signal: impl Into<Signal>) -> Option<Release> {
        if let Some(press) = &mut self.press {
            let silence = at.saturating_sub(std::mem::replace(&mut press.last_heard, at));
            press.interrupted |= silence > LOST_LINK;
        }
        match (signal.into(), &mut self.press) {
            (Signal::Button(true), None | Some(Press { interrupted: true, .. })) => {
                self.press = Some(Press { since: at, last_heard: at, ..Press::default() });
            }
            (Signal::Button(false), press) => return press.take().map(|press| press.release(at)),
            (Signal::Pose(Pose::Level(pose) | Pose::Handheld(pose)), Some(press)) => press.add_motion(pose),
            (Signal::Pose(Pose::Relative(pose)), Some(press)) => press.add_position(pose),
            (Signal::Gap, Some(press)) => press.interrupted = true,
            _ => {}
        }
        None
    }

    pub fn is_drawing(&self) -> bool {
        self.press.is_some()
    }

    /// The newest point of the stroke in progress, in degrees from its start.
    pub fn tip(&self) -> Option<Vec2> {
        let press = self.press.as_ref()?;
        if press.motion.aims.is_empty() || press.motion_missed > MOTION_PATIENCE {
            press.position.tip()
        } else {
            press.motion.tip()
        }
    }
}

#[derive(Debug, Default)]
struct Press {
    since: Duration,
    last_heard: Duration,
    interrupted: bool,
    motion: Track,
    position: Track,
    motion_missed: usize,
}

impl Press {
    fn add_motion(&mut self, pose: Quat) {
        if self.motion.add(pose * Vec3::NEG_Z, Vec3::Y) {
            self.motion_missed = 0;
        }
    }

    fn add_position(&mut self, pose: Quat) {
        // The stream's own up and the top of the wand are two guesses at the true one. Where they
        // differ widely, the stream was zeroed while the wand lay anyhow.
        let top = pose * Vec3::Y;
        let up = if top.y > 0.5 { top + Vec3::Y } else { top };
        if self.position.add(pose * Vec3::NEG_Z, up) {
            self.motion_missed += 1;
        }
    }

    fn release(self, at: Duration) -> Release {
        let upright = self.motion.aims.len() >= self.position.aims.len().min(MIN_POSES)
            && self.motion.swing() >= MOTION_COVERAGE * self.position.swing();
        let track = if upright { self.motion } else { self.position };
        let held = at.saturating_sub(self.since);
        let poses = track.aims.len();
        if held < TAP && (poses < BURST_POSES || track.swing() < BURST_SWING_DEGREES) {
            return Release::Tap;
        }
        let flaw = if held > LONGEST_HOLD || poses == MAX_POSES {
            Some(Rejection::TooLong)
        } else if self.interrupted {
            Some(Rejection::Interrupted)
        } else {
            // A wand held still repeats one pose: that stroke is too small, not too short.
            let moved = track.swing() > TREMOR_DEGREES;
            (track.frames < MIN_POSES || (poses < MIN_POSES && moved)).then_some(Rejection::TooShort)
        };
        Release::Stroke(Stroke::new(track.flattened(), upright).flawed(flaw))
    }
}

/// Where one stream saw the wand point, as unit vectors: these know no yaw wrap and no sign.
#[derive(Debug, Default)]
struct Track {
    aims: Vec<Vec3>,
    up: Vec3,
    frames: usize,
}

impl Track {
    /// Says whether the wand has moved. Only the first frame's `up` counts.
    fn add(&mut self, aim: Vec3, up: Vec3) -> bool {
        let Some(aim) = aim.try_normalize() else {
            return false;
        };
        self.frames = self.frames.saturating_add(1);
        match self.aims.last() {
            None => self.up = up,
            Some(last) if last.distance(aim).to_degrees() < MIN_STEP_DEGREES => return false,
            Some(_) => {}
        }
        if self.aims.len() < MAX_POSES {
            self.aims.push(aim);
        }
        true
    }

    /// Degrees travelled, less the longest step: that may be a jump over lost frames.
    fn swing(&self) -> f32 {
        let steps = self.aims.array_windows().map(|[from, to]| from.distance(*to));
        (steps.clone().sum::<f32>() - steps.fold(0.0, f32::max)).to_degrees()
    }

    fn tip(&self) -> Option<Vec2> {
        Some(Canvas::facing(*self.aims.first()?, self.up).place(*self.aims.last()?))
    }

    /// The path as seen when looking at its middle, starting from the origin.
    fn flattened(&self) -> impl Iterator<Item = Vec2> {
        let first = self.aims.first().copied().unwrap_or(Vec3::NEG_Z);
        let middle: Vec3 = self.aims.array_windows().map(|[from, to]| (from + to) * from.distance(*to)).sum();
        let canvas = Canvas::facing(middle.normalize_or(first), self.up);
        let start = canvas.place(first);
        self.aims.iter().map(move |&aim| canvas.place(aim) - start)
    }
}

/// An azimuthal equidistant projection. Plotting yaw against pitch would smear whatever is
/// drawn overhead, as a world map smears the Arctic, and real casts reach 80° of pitch.
struct Canvas {
    centre: Vec3,
    right: Vec3,
    up: Vec3,
}

impl Canvas {
    fn facing(centre: Vec3, up: Vec3) -> Self {
        let right = centre.cross(up).normalize_or(centre.any_orthonormal_vector());
        Self { centre, right, up: right.cross(centre) }
    }

    fn place(&self, aim: Vec3) -> Vec2 {
        let across = Vec2::new(aim.dot(self.right), aim.dot(self.up));
        across.normalize_or_zero() * across.length().atan2(aim.dot(self.centre)).to_degrees()
    }
}
