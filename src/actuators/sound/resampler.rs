//! The resampler: it converts a sound of any sample rate to the mixer's rate, with a windowed sinc filter.

use super::decoder::{Decoder, FileError, Frame};
use std::{f32::consts::PI, sync::LazyLock};

/// The mixer's sample rate. Every HDMI screen and nearly every sound card takes this rate as it is.
pub const RATE: u32 = 48_000;
/// How many of the sinc's zeros lie on each side of its peak.
const ZEROS: usize = 12;
const STEPS_PER_ZERO: usize = 1024;
/// The filter's cutoff, as a share of the highest frequency that both rates can hold.
const PASSBAND: f32 = 0.9;

/// One side of the sinc, under a Blackman window.
static KERNEL: LazyLock<Vec<f32>> = LazyLock::new(|| {
    let point = |step| {
        let x = PI * step as f32 / STEPS_PER_ZERO as f32;
        let window = 0.42 + 0.5 * (x / ZEROS as f32).cos() + 0.08 * (2.0 * x / ZEROS as f32).cos();
        if step == 0 { 1.0 } else { window * x.sin() / x }
    };
    (0..ZEROS * STEPS_PER_ZERO).map(point).collect()
});

pub struct Resampler {
    decoder: Decoder,
    has_more: bool,
    input: Vec<Frame>,
    /// The position of the next output frame, as its index in `input` times [`RATE`].
    position: u64,
}

impl Resampler {
    pub fn new(decoder: Decoder) -> Self {
        Self { decoder, has_more: true, input: Vec::new(), position: 0 }
    }

    /// Returns the next `count` frames, or fewer at the end of the sound.
    pub fn take(&mut self, count: usize) -> Result<Vec<Frame>, FileError> {
        let rate = self.decoder.rate;
        let cutoff = PASSBAND * (RATE as f32 / rate as f32).min(1.0);
        let radius = (ZEROS as f32 / cutoff) as usize + 1;
        let index = |position| (position / u64::from(RATE)) as usize;

        let spent = index(self.position).saturating_sub(radius).min(self.input.len());
        self.input.drain(..spent);
        self.position -= spent as u64 * u64::from(RATE);
        while self.has_more && self.input.len() <= index(self.position + count as u64 * u64::from(rate)) + radius {
            self.has_more = self.decoder.read(&mut self.input)?;
        }

        let mut output = Vec::with_capacity(count);
        while output.len() < count && index(self.position) < self.input.len() {
            let at = index(self.position);
            let first = at.saturating_sub(radius);
            let middle = (at - first) as f32 + (self.position % u64::from(RATE)) as f32 / RATE as f32;
            let around = &self.input[first..self.input.len().min(at + radius + 1)];
            output.push(if rate == RATE { self.input[at] } else { interpolate(around, middle, cutoff) });
            self.position += u64::from(rate);
        }
        Ok(output)
    }
}

/// Interpolates the frame at the fractional index `middle`.
fn interpolate(frames: &[Frame], middle: f32, cutoff: f32) -> Frame {
    let kernel = KERNEL.as_slice();
    let stride = cutoff * STEPS_PER_ZERO as f32;
    let mut step = -middle * stride;
    let (mut left, mut right) = (0.0, 0.0);
    for frame in frames {
        let index = (step.abs() + 0.5) as usize;
        let weight = if index < kernel.len() { kernel[index] } else { 0.0 };
        left += frame[0] * weight;
        right += frame[1] * weight;
        step += stride;
    }
    [left * cutoff, right * cutoff]
}
