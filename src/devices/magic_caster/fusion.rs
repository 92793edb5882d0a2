//! Raw rates and accelerations to a pose that knows which way is up.

use fusion_ahrs::{Ahrs, AhrsSettings};
use glam::{Quat, Vec3};
use std::f32::consts::FRAC_PI_2;

/// As measured in a recording; other programs assume 234.
pub const SAMPLE_RATE: f32 = 226.3;
const COUNTS_PER_DEGREE_A_SECOND: f32 = 16.0;
const COUNTS_PER_G: f32 = 2048.0;
/// How fast gravity corrects the pose, per second.
const GAIN: f32 = 1.0;
/// An acceleration further than this from 1 g is the arm's, and says little of up.
const MOST_ARM_G: f32 = 0.2;

/// The bias is judged on stretches of this many samples, a third of a second.
const STRETCH: u16 = 76;
/// In degrees a second: no bias is larger, and no hand at rest trembles more.
const MOST_BIAS: f32 = 12.0;
const MOST_TREMOR: f32 = 8.0;
/// The variance of the least trembling that a stretch is credited with.
const LEAST_VARIANCE: f32 = 0.1;
/// The variance of a bias that is not yet known, and what each stretch adds to it as the chip warms.
const UNKNOWN: f32 = 36.0;
const WANDER: f32 = 0.002;

/// In the recogniser's axes, with the tip along −Z.
#[derive(Clone, Copy)]
pub struct Sample {
    /// In degrees a second.
    rate: Vec3,
    /// In g. At rest it points up.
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
    /// `None` while the pose is unknown.
    last_rate: Option<Vec3>,
}

impl Default for Fusion {
    fn default() -> Self {
        let settings = AhrsSettings { sample_rate: SAMPLE_RATE, gain: GAIN, ..AhrsSettings::default() };
        let bias = Bias { rate: Vec3::ZERO, variance: UNKNOWN, stretch: Stretch::default() };
        Self { filter: Ahrs::with_settings(settings), bias, last_rate: None }
    }
}

impl Fusion {
    /// While `drawing`, the gyro alone is heeded: the arm's acceleration would bend the stroke.
    pub fn push(&mut self, Sample { rate, acceleration }: Sample, drawing: bool) {
        if self.last_rate.replace(rate).is_none() {
            let [x, y, z, w] = Quat::from_rotation_arc(acceleration.normalize_or(Vec3::Y), Vec3::Z).to_array();
            self.filter.restart();
            self.filter.set_quaternion([w, x, y, z]);
        }
        if drawing {
            self.bias.stretch = Stretch::default();
        } else {
            self.bias.learn(rate);
        }
        let shows_up = !drawing && (acceleration.length() - 1.0).abs() < MOST_ARM_G;
        self.advance(rate, if shows_up { acceleration } else { Vec3::ZERO });
    }

    /// Fills in lost samples, as if the rate had changed evenly up to the next.
    pub fn bridge(&mut self, lost: u16, next: Sample) {
        let Some(last) = self.last_rate else { return };
        for step in 1..=lost {
            self.advance(last.lerp(next.rate, f32::from(step) / f32::from(lost + 1)), Vec3::ZERO);
        }
    }

    /// With a zero magnetometer, since the filter's own call for none holds the heading still for its first 3 s.
    fn advance(&mut self, rate: Vec3, up: Vec3) {
        self.filter.update((rate - self.bias.rate).to_array(), up.to_array(), [0.0; 3]);
    }

    pub fn forget_pose(&mut self) {
        self.last_rate = None;
    }

    pub fn pose(&self) -> Quat {
        let [w, x, y, z] = self.filter.quaternion().into();
        // The filter's room has Z up.
        Quat::from_rotation_x(-FRAC_PI_2) * Quat::from_xyzw(x, y, z, w)
    }
}

/// What the gyro reads at rest. The filter's own learner takes a wand with 6°/s of it for one that moves,
/// and wants seconds on a table. This one takes any calm stretch, and believes a calmer one more.
struct Bias {
    rate: Vec3,
    variance: f32,
    stretch: Stretch,
}

#[derive(Default)]
struct Stretch {
    count: u16,
    sum: Vec3,
    sum_of_squares: f32,
}

impl Bias {
    fn learn(&mut self, rate: Vec3) {
        self.stretch.count += 1;
        self.stretch.sum += rate;
        self.stretch.sum_of_squares += rate.length_squared();
        if self.stretch.count < STRETCH {
            return;
        }
        let Stretch { count, sum, sum_of_squares } = std::mem::take(&mut self.stretch);
        let mean = sum / f32::from(count);
        let variance = (sum_of_squares / f32::from(count) - mean.length_squared()).max(LEAST_VARIANCE);
        self.variance = UNKNOWN.min(self.variance + WANDER);
        if mean.length() < MOST_BIAS && variance < MOST_TREMOR.powi(2) {
            let belief = self.variance / (self.variance + variance);
            self.rate = self.rate.lerp(mean, belief);
            self.variance *= 1.0 - belief;
        }
    }
}
