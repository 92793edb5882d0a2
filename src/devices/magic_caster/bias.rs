//! What the gyro reads at rest. The filter's own learner takes a wand with 6°/s of it for one that moves,
//! and wants seconds on a table. This one takes any calm stretch, and believes a calmer one more.

use glam::Vec3;

/// As measured in a recording; other programs assume 234.
pub const SAMPLE_RATE: f32 = 226.3;
/// The bias is judged on stretches of twice this many samples, a third of a second.
const HALF_STRETCH: u16 = 38;
/// In degrees a second: no bias is larger, with room for the hand, and no hand at rest trembles more.
const MOST_BIAS: f32 = 30.0;
const MOST_TREMOR: f32 = 8.0;
/// The variance of the least trembling that a stretch is credited with.
const LEAST_VARIANCE: f32 = 0.1;
/// The variance of a bias that is known well enough, and what each stretch adds to it as the chip warms.
const KNOWN: f32 = 16.0;
const WANDER: f32 = 0.002;

pub struct Bias {
    /// In degrees a second.
    pub rate: Vec3,
    pub is_known: bool,
    /// Whether the wand was gripped, and at rest, all through the latest stretch.
    was_held_still: bool,
    variance: f32,
    stretch: Stretch,
}

#[derive(Default)]
struct Stretch {
    count: u16,
    sum: Vec3,
    sum_of_squares: f32,
    /// The accelerations of each half, summed.
    ups: [Vec3; 2],
    /// How many of the samples were of a stroke.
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

    /// A slow stroke can pass for calm, so a grip is learnt from only while nothing better is known.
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
        // To the gyro an even turn is just like a bias, but gravity sees it.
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
