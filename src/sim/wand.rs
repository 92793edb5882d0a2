//! A simulated hand that casts a shape, or twists, and gives the frames that a wand would send.

use crate::devices::kano::{Attitude, Degrees, Frame};
use crate::gesture::path;
use glam::{EulerRot, Quat, Vec2, Vec3};
use rand::{Rng, RngExt};
use std::f32::consts::TAU;
use std::time::Duration;

/// Which streams the wand sends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Streams {
    Both,
    Motion,
    Position,
}

/// How a shape is cast. Angles are in degrees.
#[derive(Clone, Debug, PartialEq)]
pub struct Hand {
    /// The swing across the shape's longer side.
    pub size: f32,
    /// The time from the first frame to the last.
    pub duration: Duration,
    /// The frame rate of each stream, in frames a second.
    pub rate: f32,
    /// The yaw of the shape's middle: positive is to the left.
    pub facing: f32,
    /// The pitch of the shape's middle.
    pub elevation: f32,
    /// How far the grip is rolled clockwise, both now and when the position stream was zeroed.
    pub roll: f32,
    pub streams: Streams,
    /// How far the tip strays from the line, as a share of the size.
    pub wobble: f32,
    /// Where in its cycle the wobble starts.
    pub phase: f32,
}

impl Default for Hand {
    fn default() -> Self {
        Self {
            size: 60.0,
            duration: Duration::from_secs(1),
            rate: 25.0,
            facing: 0.0,
            elevation: 0.0,
            roll: 0.0,
            streams: Streams::Both,
            wobble: 0.0,
            phase: 0.0,
        }
    }
}

impl Hand {
    /// Returns a random, untidy hand, though never so untidy that a built-in spell fails.
    pub fn random(rng: &mut impl Rng) -> Self {
        Self {
            size: rng.random_range(35.0..85.0),
            duration: Duration::from_millis(rng.random_range(800..1500)),
            facing: rng.random_range(-180.0..180.0),
            elevation: rng.random_range(-10.0..35.0),
            roll: rng.random_range(-30.0..30.0),
            wobble: rng.random_range(0.005..0.025),
            phase: rng.random_range(0.0..360.0),
            ..Self::default()
        }
    }

    /// Returns the wand's pose in the room while it points at a place in a shape of extent 1.
    fn pose(&self, place: Vec2) -> Quat {
        let swing = place * self.size.to_radians();
        Quat::from_rotation_y(self.facing.to_radians())
            * Quat::from_rotation_x(self.elevation.to_radians())
            * Quat::from_scaled_axis(swing.perp().extend(0.0) * Vec3::NEG_ONE)
            * self.grip()
    }

    fn grip(&self) -> Quat {
        Quat::from_rotation_z(-self.roll.to_radians())
    }

    /// Returns the tip's position when this share of the time has passed.
    fn place(&self, shape: &[Vec2], time: f32) -> Vec2 {
        let along = eased(time) * (shape.len() - 1) as f32;
        let before = (along as usize).min(shape.len() - 2);
        shape[before].lerp(shape[before + 1], along - before as f32) + self.stray(time)
    }

    fn stray(&self, time: f32) -> Vec2 {
        let phase = self.phase.to_radians();
        Vec2::new((1.5 * TAU * time + phase).sin(), (2.5 * TAU * time + 2.0 * phase).cos()) * self.wobble
    }
}

/// Returns the share of a movement that is done in this share of its time. The hand gathers speed, then slows to a
/// stop.
fn eased(time: f32) -> f32 {
    time - 0.8 * (TAU * time).sin() / TAU
}

/// Returns the press, the frames and the release of one cast, timed from the press. The shape has x right and y up, in
/// any unit.
pub fn cast(shape: &[Vec2], hand: &Hand) -> Vec<(Duration, Frame)> {
    let shape = path::resample(&path::fitted(shape), 256);
    hold(hand, |time| hand.pose(hand.place(&shape, time)))
}

/// Does as [`cast`], for a twist of the wrist by this many degrees, clockwise as the holder sees it.
#[cfg(feature = "internals")]
pub fn twist(degrees: f32, hand: &Hand) -> Vec<(Duration, Frame)> {
    hold(hand, |time| hand.pose(hand.stray(time)) * Quat::from_rotation_z(-degrees.to_radians() * eased(time)))
}

fn hold(hand: &Hand, pose_at: impl Fn(f32) -> Quat) -> Vec<(Duration, Frame)> {
    let zero = Quat::from_rotation_y(hand.facing.to_radians()) * hand.grip();
    let steps = (hand.duration.as_secs_f32() * hand.rate).round().max(1.0) as u32;
    let mut frames = vec![(Duration::ZERO, Frame::Button(true))];
    for step in 0..=steps {
        let at = hand.duration * step / steps;
        let pose = pose_at(step as f32 / steps as f32);
        if hand.streams != Streams::Position {
            frames.push((at, Frame::Motion(attitude(pose))));
        }
        if hand.streams != Streams::Motion {
            frames.push((at, Frame::Position(zero.inverse() * pose)));
        }
    }
    frames.push((hand.duration, Frame::Button(false)));
    frames
}

fn attitude(pose: Quat) -> Attitude {
    let (yaw, pitch, roll) = pose.to_euler(EulerRot::YXZ);
    let [yaw, pitch, roll] = [yaw, pitch, roll].map(|radians| Degrees(radians.to_degrees()));
    // The sensor's own axes are x backward along the wand, y right and z up.
    let up = pose.inverse() * Vec3::Y;
    Attitude { gravity: Vec3::new(up.z, up.x, up.y), yaw, pitch, roll }
}
