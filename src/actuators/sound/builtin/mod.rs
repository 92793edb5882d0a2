//! The built-in sounds. Each is made when first needed, as a WAV that serves the speaker and the pages alike.

mod recipes;
mod synth;

use super::resampler::RATE;
use crate::common::sound::BuiltinSound;
use std::sync::OnceLock;

pub fn wav(sound: BuiltinSound) -> &'static [u8] {
    static MADE: [OnceLock<Vec<u8>>; BuiltinSound::ALL.len()] = [const { OnceLock::new() }; _];
    MADE[sound as usize].get_or_init(|| mono_wav(&recipes::make(sound).finish()))
}

fn mono_wav(samples: &[i16]) -> Vec<u8> {
    let (word, half) = (u32::to_le_bytes, u16::to_le_bytes);
    let length = 2 * samples.len() as u32;
    // The fields are: PCM, one channel, frames a second, bytes a second, bytes in a frame, and bits in a sample.
    let format = [&half(1)[..], &half(1), &word(RATE), &word(2 * RATE), &half(2), &half(16)].concat();
    let mut wav = [&b"RIFF"[..], &word(36 + length), b"WAVEfmt ", &word(16), &format, b"data", &word(length)].concat();
    wav.reserve_exact(length as usize);
    wav.extend(samples.iter().flat_map(|sample| sample.to_le_bytes()));
    wav
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Returns the greatest peak above about 16 kHz. A click has every frequency, while the sounds themselves stay
    /// lower.
    fn sharpest_edge(samples: &[f32]) -> f32 {
        let padded = [&[0.0; 24], samples, &[0.0; 24]].concat();
        let differences = |wave: Vec<f32>, _| wave.windows(2).map(|pair| (pair[1] - pair[0]) / 2.0).collect();
        (0..24).fold(padded, differences).into_iter().fold(0.0, |peak, sample: f32| sample.abs().max(peak))
    }

    #[test]
    fn each_is_heard_at_once_and_neither_clips_nor_clicks() {
        const CLICK: f32 = 0.001;
        assert!(sharpest_edge(&[0.02; 100]) > CLICK, "a step of 2% must count as a click");
        for &sound in BuiltinSound::ALL {
            let samples: Vec<_> = recipes::make(sound).finish().into_iter().map(|it| f32::from(it) / 32768.0).collect();
            let peak = |part: &[f32]| part.iter().fold(0.0, |peak, sample| sample.abs().max(peak));
            assert!((0.3..=0.8).contains(&peak(&samples)), "{sound:?} peaks at {}", peak(&samples));
            assert!(peak(&samples[..RATE as usize / 50]) > 0.005, "{sound:?} begins with silence");
            assert!(sharpest_edge(&samples) < CLICK, "{sound:?} has an edge of {}", sharpest_edge(&samples));
            assert!((samples.iter().sum::<f32>() / samples.len() as f32).abs() < 0.002, "{sound:?} is off centre");
        }
    }
}
