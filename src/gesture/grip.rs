//! Which way a phone points: with its back, with its top, or anywhere between.
//!
//! Two things tell. A hand swings the tip and turns little about it, and people draw on a wall,
//! not on the ceiling. So the tip is the direction most nearly square to the axes of turning and to "up".

use super::tuning::{HALFWAY_WEIGHT, LEVEL_WEIGHT, TREMOR_DEGREES};
use glam::{Quat, Vec2, Vec3};
use std::f32::consts::{FRAC_PI_2, FRAC_PI_4};

/// The tip that is this many radians from the phone's back toward its top.
pub fn tip_at(slant: f32) -> Vec3 {
    Vec3::new(0.0, slant.sin(), -slant.cos())
}

/// The evidence so far. Its sums are of [`doubled`] directions.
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

/// A direction's slant, doubled so that the two ends of an axis add up and do not cancel.
fn doubled(direction: Vec3) -> Vec2 {
    let slant = Vec2::new(-direction.z, direction.y);
    slant.rotate(slant)
}
