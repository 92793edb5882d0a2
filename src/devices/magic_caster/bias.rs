//! Estimates the gyro's bias, which is what the gyro reads while it is still.
//!
//! The filter library's own estimator mistakes a bias of 6°/s for movement, and needs the wand to lie on a table for
//! seconds. This estimator learns from any calm stretch of samples, and gives a calmer stretch more weight.

use glam::Vec3;

/// The wand's samples a second, as measured in a recording. Other programs assume 234.
pub const SAMPLE_RATE: f32 = 226.3;
/// Half the number of samples in a stretch. A whole stretch lasts a third of a second.
const HALF_STRETCH: u16 = 38;
/// A stretch is calm if its mean rate is below `MOST_BIAS` and its noise is below `MOST_TREMOR`. Both are in degrees a
/// second.
const MOST_BIAS: f32 = 30.0;
const MOST_TREMOR: f32 = 8.0;
/// The least variance that a stretch is given, so that no single stretch is trusted completely.
const LEAST_VARIANCE: f32 = 0.1;
/// The bias counts as known once the estimate's variance is below this.
const KNOWN: f32 = 16.0;
/// What each stretch adds to the estimate's variance, since the bias drifts as the chip warms.
const WANDER: f32 = 0.002;

pub struct Bias {
    /// The estimated bias, in degrees a second.
    pub rate: Vec3,
    pub is_known: bool,
    /// Whether the wand was gripped and still throughout the latest stretch.
    was_held_still: bool,
    variance: f32,
    stretch: Stretch,
}

#[derive(Default)]
struct Stretch {
    count: u16,
    sum: Vec3,
    sum_of_squares: f32,
    /// The sum of the accelerations in each half of the stretch, which shows where up was.
    ups: [Vec3; 2],
    /// How many of the samples were taken during a stroke.
    drawn: u16,
}

impl Default for Bias {
    fn default() -> Self {
        let variance = MOST_BIAS.powi(2);
        Self { rate: Vec3::ZERO, was_held_still: false, is_known: false, variance, stretch: Stretch::default() }
    }
}

impl Bias {
    pub fn is_still_in_grip(&self, rate: Vec3) -> bool {
        self.was_held_still && rate.distance(self.rate) < MOST_TREMOR
    }

    /// Adds a sample, and updates the estimate at the end of a calm stretch. A slow stroke can look calm, so a stretch
    /// with a stroke in it is used only until the bias is known.
    pub fn watch(&mut self, rate: Vec3, acceleration: Vec3, drawing: bool) {
        self.stretch.ups[usize::from(self.stretch.count / HALF_STRETCH)] += acceleration;
        self.stretch.count += 1;
        self.stretch.sum += rate;
        self.stretch.sum_of_squares += rate.length_squared();
        self.stretch.drawn += u16::from(drawing);
        if self.stretch.count < 2 * HALF_STRETCH {
            return;
        }
        let Stretch { count, sum, sum_of_squares, ups: [early, late], drawn } = std::mem::take(&mut self.stretch);
        let mean = sum / f32::from(count);
        // To the gyro a steady turn looks just like a bias, but the turn also changes the direction of gravity.
        let tilting =
            early.cross(late).length().atan2(early.dot(late)).to_degrees() * SAMPLE_RATE / f32::from(HALF_STRETCH);
        let noise = (sum_of_squares / f32::from(count) - mean.length_squared()).max(LEAST_VARIANCE) + tilting.powi(2);
        self.variance += WANDER;
        let is_calm = mean.length() < MOST_BIAS && noise < MOST_TREMOR.powi(2);
        self.was_held_still = is_calm && drawn == count;
        if is_calm && (drawn == 0 || !self.is_known) {
            let belief = self.variance / (self.variance + noise);
            self.rate = self.rate.lerp(mean, belief);
            self.variance *= 1.0 - belief;
            if self.variance < KNOWN {
                self.is_known = true;
            }
        }
    }
}
