//! Estimates which way a phone is pointed: with its back, with its top, or anywhere between.
//!
//! There are two clues. A hand swings the tip and turns little about it, and people draw on a wall, not on the ceiling.
//! So the tip is the direction that is most nearly perpendicular both to the axes of turning and to "up".

use super::tuning::{HALFWAY_WEIGHT, LEVEL_WEIGHT, TREMOR_DEGREES};
use glam::{Quat, Vec2, Vec3};
use std::f32::consts::{FRAC_PI_2, FRAC_PI_4};

/// Returns the direction that is `slant` radians from the phone's back toward its top.
pub fn tip_at(slant: f32) -> Vec3 {
    Vec3::new(0.0, slant.sin(), -slant.cos())
}

/// The clues gathered so far about where a phone's tip is. `axes` and `ups` are sums of [`doubled`] directions.
#[derive(Debug, Default)]
pub struct Grip {
    axes: Vec2,
    turned: f32,
    ups: Vec2,
    poses: f32,
}

impl Grip {
    /// Takes a pose, and the turn that led to it in the phone's own axes.
    pub fn add(&mut self, pose: Quat, turn: Vec3) {
        self.axes += doubled(turn.normalize_or_zero()) * turn.length();
        self.turned += turn.length();
        self.ups += doubled(pose.inverse() * Vec3::Y);
        self.poses += 1.0;
    }

    pub fn tip(&self) -> Vec3 {
        let up = self.ups / self.poses.max(1.0);
        let avoided = self.axes / (self.turned + TREMOR_DEGREES.to_radians()) + LEVEL_WEIGHT * up;
        let halfway = doubled(tip_at(FRAC_PI_4));
        let slant = FRAC_PI_4 + halfway.angle_to(HALFWAY_WEIGHT * halfway - avoided) / 2.0;
        tip_at(slant.clamp(0.0, FRAC_PI_2))
    }
}

/// Returns a direction's slant with its angle doubled, so that the two ends of an axis add up instead of cancelling.
fn doubled(direction: Vec3) -> Vec2 {
    let slant = Vec2::new(-direction.z, direction.y);
    slant.rotate(slant)
}
