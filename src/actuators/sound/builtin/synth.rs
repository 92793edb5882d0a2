//! A small synthesiser for the built-in sounds: oscillators, filters, noise and reverb. Times are in seconds and
//! pitches in hertz.

use rand::{RngExt, SeedableRng, rngs::SmallRng};
use std::f32::consts::{PI, TAU};

pub const RATE: f32 = crate::actuators::sound::resampler::RATE as f32;
/// Every part fades in and out over this time, so that none clicks.
const EDGE: f32 = 0.002;
/// The root mean square that a sound's loudest tenth of a second is scaled to, unless a peak would then pass
/// [`HIGHEST_PEAK`].
const LOUDNESS: f32 = 0.22;
const HIGHEST_PEAK: f32 = 0.8;

/// A mono recording, to which parts are added.
pub struct Track(Vec<f32>);

impl Track {
    pub fn new(length: f32) -> Self {
        Self(vec![0.0; frames(length)])
    }

    /// Adds a part. `wave` is called for each frame in turn, with the time since `start`.
    pub fn add(&mut self, start: f32, length: f32, mut wave: impl FnMut(f32) -> f32) {
        for (index, sample) in self.0.iter_mut().skip(frames(start)).take(frames(length)).enumerate() {
            let time = index as f32 / RATE;
            *sample += wave(time) * rise(time.min(length - time) / EDGE);
        }
    }

    /// Adds the ring of something that is struck. Each partial is a multiple of the pitch and a level, and the higher
    /// ones die sooner.
    pub fn strike(&mut self, start: f32, pitch: f32, ring: f32, level: f32, partials: &[(f32, f32)]) {
        for &(multiple, share) in partials {
            let (ring, mut tone) = (ring / multiple.sqrt(), Tone::default());
            self.add(start, 7.0 * ring, |time| level * share * decay(time, ring) * tone.next(pitch * multiple));
        }
    }

    /// Adds Schroeder reverberation: four comb filters make the echoes, and two all-pass filters blur them.
    pub fn reverb(mut self, ring: f32, level: f32) -> Self {
        let mut wet = vec![0.0; self.0.len()];
        for delay in [0.0297, 0.0371, 0.0411, 0.0437] {
            let mut line = vec![0.0; frames(delay)];
            let feedback = decay(delay, ring);
            let mut dull = 0.0;
            for index in 0..wet.len() {
                let slot = &mut line[index % frames(delay)];
                dull += 0.6 * (*slot - dull);
                *slot = self.0[index] + feedback * dull;
                wet[index] += dull / 4.0;
            }
        }
        for delay in [0.005, 0.0017] {
            let mut line = vec![0.0; frames(delay)];
            for (index, sample) in wet.iter_mut().enumerate() {
                let slot = &mut line[index % frames(delay)];
                let fed = *sample + 0.6 * *slot;
                *sample = *slot - 0.6 * fed;
                *slot = fed;
            }
        }
        for (sample, wet) in self.0.iter_mut().zip(wet) {
            *sample += level * wet;
        }
        self
    }

    /// Fades the last quarter out, scales the sound to the common loudness, and returns its samples.
    pub fn finish(mut self) -> Vec<i16> {
        let length = self.0.len();
        for (left, sample) in self.0.iter_mut().rev().take(length / 4).enumerate() {
            *sample *= rise(4.0 * left as f32 / length as f32);
        }
        let power = |part: &[f32]| part.iter().map(|sample| sample * sample).sum::<f32>() / part.len() as f32;
        let loudness = self.0.chunks(frames(0.1)).map(power).fold(0.0, f32::max).sqrt();
        let peak = self.0.iter().fold(0.0, |peak, sample| sample.abs().max(peak));
        let scale = (LOUDNESS / loudness).min(HIGHEST_PEAK / peak) * f32::from(i16::MAX);
        self.0.iter().map(|sample| (sample * scale).round() as i16).collect()
    }
}

fn frames(time: f32) -> usize {
    (time * RATE) as usize
}

/// Rises smoothly from 0 to 1 as `part` goes from 0 to 1.
pub fn rise(part: f32) -> f32 {
    let part = part.clamp(0.0, 1.0);
    part * part * (3.0 - 2.0 * part)
}

/// Decays exponentially from 1, to about a third in each `ring` seconds.
pub fn decay(time: f32, ring: f32) -> f32 {
    (-time / ring).exp()
}

/// Returns the pitch of the note that is this many semitones above middle C.
pub fn note(semitones: i8) -> f32 {
    261.63 * (f32::from(semitones) / 12.0).exp2()
}

/// A sine oscillator whose pitch may change from frame to frame.
#[derive(Clone, Copy, Default)]
pub struct Tone {
    turns: f32,
}

impl Tone {
    pub fn next(&mut self, pitch: f32) -> f32 {
        self.turns = (self.turns + pitch / RATE).fract();
        (TAU * self.turns).sin()
    }

    /// Returns the present sample of one of the tone's harmonics.
    pub fn harmonic(&self, number: f32) -> f32 {
        (TAU * self.turns * number).sin()
    }
}

/// A state-variable filter, whose pitch may move.
#[derive(Clone, Copy, Default)]
pub struct Filter {
    band: f32,
    low: f32,
}

impl Filter {
    pub fn low(&mut self, input: f32, pitch: f32) -> f32 {
        self.step(input, pitch, 0.7).0
    }

    /// Filters one sample as a band-pass. `sharpness` is the Q factor: the greater it is, the more the filter whistles.
    pub fn band(&mut self, input: f32, pitch: f32, sharpness: f32) -> f32 {
        self.step(input, pitch, sharpness).1 / sharpness
    }

    fn step(&mut self, input: f32, pitch: f32, sharpness: f32) -> (f32, f32) {
        let turn = (PI * pitch / RATE).tan();
        let band = (self.band + turn * (input - self.low)) / (1.0 + turn * (turn + 1.0 / sharpness));
        let low = self.low + turn * band;
        self.band = 2.0 * band - self.band;
        self.low = 2.0 * low - self.low;
        (low, band)
    }
}

/// A source of noise and random numbers, seeded so that it is the same on every run.
pub struct Noise {
    rng: SmallRng,
    softeners: [Filter; 2],
}

impl Noise {
    pub fn new(seed: u64) -> Self {
        Self { rng: SmallRng::seed_from_u64(seed), softeners: Default::default() }
    }

    pub fn between(&mut self, least: f32, most: f32) -> f32 {
        least + (most - least) * self.rng.random::<f32>()
    }

    /// Returns the next sample of white noise, with its harshest octave filtered out.
    pub fn next(&mut self) -> f32 {
        let white = self.between(-1.0, 1.0);
        let [first, second] = &mut self.softeners;
        second.low(first.low(white, 8000.0), 8000.0)
    }
}
