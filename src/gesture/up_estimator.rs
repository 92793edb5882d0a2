//! Estimates which way is up in a wand's relative stream of poses, which has no gravity, from one pose of its level
//! stream, which has.

use super::tuning::{PAIRING_SECONDS, TREMOR_SECONDS, UP_VALID_SECONDS};
use glam::{Quat, Vec3};
use std::time::Duration;

/// A wand that has turned by this many degrees has surely moved.
const MOVED_DEGREES: f32 = 10.0;
/// The first pose after a recentring lies within this many degrees of zero.
const RECENTRED_DEGREES: f32 = 20.0;

/// Follows both streams, also between presses. A pose from each at the same moment shows how their axes differ.
#[derive(Debug, Default)]
pub struct UpEstimator {
    /// The newest relative pose, and when it came.
    relative: Option<(Duration, Quat)>,
    level: Option<LevelPose>,
}

/// The newest level pose.
#[derive(Debug)]
struct LevelPose {
    at: Duration,
    pose: Quat,
    /// The relative pose that is nearest to it in time, and the seconds between the two.
    partner: Option<(f32, Quat)>,
    /// Whether the same pose was repeated after the wand had moved, in which case it may be of any age.
    is_stuck: bool,
}

impl UpEstimator {
    pub fn add_level(&mut self, at: Duration, pose: Quat) {
        let Some(level) = self.level.as_mut().filter(|level| level.pose == pose) else {
            let partner = self.relative.map(|(then, relative)| (seconds_between(then, at), relative));
            let partner = partner.filter(|(gap, _)| *gap <= PAIRING_SECONDS);
            self.level = Some(LevelPose { at, pose, partner, is_stuck: false });
            return;
        };
        // Some hosts deliver each frame twice, which is no sign of a stuck stream.
        let is_later = seconds_between(level.at, at) > TREMOR_SECONDS;
        match level.partner.zip(self.relative) {
            Some(((_, then), (_, now))) if degrees_between(then, now) > MOVED_DEGREES => {
                if is_later {
                    level.is_stuck = true;
                }
            }
            _ => level.at = at,
        }
    }

    /// Takes a relative pose. `is_drawing` says that a stroke is under way, during which no wand is recentred.
    pub fn add_relative(&mut self, at: Duration, pose: Quat, is_drawing: bool) {
        let previous = self.relative.replace((at, pose));
        let Some(level) = &mut self.level else { return };
        if let (Some((then, previous)), Some((_, partner))) = (previous, &mut level.partner) {
            let has_jumped_to_zero = degrees_between(previous, pose) > MOVED_DEGREES
                && degrees_between(Quat::IDENTITY, pose) < RECENTRED_DEGREES;
            if seconds_between(then, at) > PAIRING_SECONDS {
                // The wand may have been both turned and recentred during the gap in the stream.
                level.partner = None;
            } else if has_jumped_to_zero && !is_drawing {
                *partner = pose * previous.inverse() * *partner;
            }
        }
        let gap = seconds_between(level.at, at);
        if gap < level.partner.map_or(PAIRING_SECONDS, |(best, _)| best) {
            level.partner = Some((gap, pose));
        }
    }

    /// Returns the true up in the relative stream's axes, if it is known for a stroke that began at this time.
    pub fn up(&self, pressed_at: Duration) -> Option<Vec3> {
        let level = self.level.as_ref()?;
        let (_, partner) = level.partner?;
        let is_recent = pressed_at.saturating_sub(level.at).as_secs_f32() <= UP_VALID_SECONDS;
        (is_recent && !level.is_stuck).then(|| partner * level.pose.inverse() * Vec3::Y)
    }
}

fn seconds_between(one: Duration, other: Duration) -> f32 {
    one.abs_diff(other).as_secs_f32()
}

fn degrees_between(one: Quat, other: Quat) -> f32 {
    one.angle_between(other).to_degrees()
}
