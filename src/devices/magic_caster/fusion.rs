//! Sensor fusion: turns the raw gyro and accelerometer samples into an orientation relative to gravity.

use super::bias::{Bias, SAMPLE_RATE};
use fusion_ahrs::{Ahrs, AhrsSettings};
use glam::{Quat, Vec3};
use std::f32::consts::FRAC_PI_2;

const COUNTS_PER_DEGREE_A_SECOND: f32 = 16.0;
const COUNTS_PER_G: f32 = 2048.0;
/// How fast gravity corrects the pose, per second.
const GAIN: f32 = 1.0;
/// An acceleration that differs from 1 g by more than this is mostly the arm's, and does not show where up is.
const MOST_ARM_G: f32 = 0.2;
/// A rate above this, in degrees a second, is a real swing. It exceeds any bias and a trembling hand together.
const SURE_SWING: f32 = 60.0;

/// One gyro and accelerometer sample, in the recogniser's axes, with the tip along −Z.
#[derive(Clone, Copy)]
pub struct Sample {
    /// The rate of turn, in degrees a second.
    rate: Vec3,
    /// The acceleration, in g. It points up while the wand is still.
    acceleration: Vec3,
}

impl Sample {
    pub const BYTES: usize = 12;

    pub fn decode(bytes: &[u8; Self::BYTES]) -> Self {
        let word = |at: usize| f32::from(i16::from_le_bytes([bytes[2 * at], bytes[2 * at + 1]]));
        // The chip's y runs to the tip, and its −x is up in a usual grip.
        let vector = |at| Vec3::new(word(at + 2), -word(at), -word(at + 1));
        Self { rate: vector(0) / COUNTS_PER_DEGREE_A_SECOND, acceleration: vector(3) / COUNTS_PER_G }
    }
}

pub struct Fusion {
    filter: Ahrs,
    bias: Bias,
    /// The previous sample's rate. It is `None` while the pose is unknown.
    last_rate: Option<Vec3>,
    /// Whether the wand has been swung since it was gripped.
    has_swung: bool,
}

impl Default for Fusion {
    fn default() -> Self {
        let settings = AhrsSettings { sample_rate: SAMPLE_RATE, gain: GAIN, ..AhrsSettings::default() };
        Self { filter: Ahrs::with_settings(settings), bias: Bias::default(), last_rate: None, has_swung: false }
    }
}

impl Fusion {
    /// Adds a sample. While `drawing`, only the gyro is used, since the arm's acceleration would bend the stroke. If
    /// the gripped wand is still, gravity is used again, so that the remaining bias cannot add up to a twist.
    pub fn push(&mut self, Sample { rate, acceleration }: Sample, drawing: bool) {
        if self.last_rate.replace(rate).is_none() {
            let [x, y, z, w] = Quat::from_rotation_arc(acceleration.normalize_or(Vec3::Y), Vec3::Z).to_array();
            self.filter.restart();
            self.filter.set_quaternion([w, x, y, z]);
        }
        self.bias.watch(rate, acceleration, drawing);
        let shows_up =
            (!drawing || self.bias.is_still_in_grip(rate)) && (acceleration.length() - 1.0).abs() < MOST_ARM_G;
        self.has_swung = drawing && (self.has_swung || rate.length() > SURE_SWING);
        // Until the bias is known, a slow turn in a grip may be only the bias, which would draw a spell by itself.
        let rate = if drawing && !self.bias.is_known && !self.has_swung { self.bias.rate } else { rate };
        self.advance(rate, if shows_up { acceleration } else { Vec3::ZERO });
    }

    /// Fills in lost samples, as if the rate had changed evenly up to the next.
    pub fn bridge(&mut self, lost: u16, next: Sample) {
        let Some(last) = self.last_rate else { return };
        for step in 1..=lost {
            self.advance(last.lerp(next.rate, f32::from(step) / f32::from(lost + 1)), Vec3::ZERO);
        }
    }

    /// Advances the filter by one sample. It passes a zero magnetometer reading, because the filter's own method for
    /// having no magnetometer freezes the heading for the first 3 s.
    fn advance(&mut self, rate: Vec3, up: Vec3) {
        self.filter.update((rate - self.bias.rate).to_array(), up.to_array(), [0.0; 3]);
    }

    pub fn knows_bias(&self) -> bool {
        self.bias.is_known
    }

    pub fn forget_pose(&mut self) {
        self.last_rate = None;
    }

    pub fn pose(&self) -> Quat {
        let [w, x, y, z] = self.filter.quaternion().into();
        // The filter's world has Z up, and the recogniser's has Y up.
        Quat::from_rotation_x(-FRAC_PI_2) * Quat::from_xyzw(x, y, z, w)
    }
}
