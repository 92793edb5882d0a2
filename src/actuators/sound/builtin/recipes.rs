//! How each built-in sound is made. The numbers are times, pitches and levels, and they are a matter of taste.

use super::synth::{Filter, Noise, Tone, Track, decay, note, rise};
use crate::common::sound::BuiltinSound;

/// The partials of a metal bar, each a multiple of the pitch and a level. The second is just off the first, which makes
/// it shimmer.
const BELL: [(f32, f32); 5] = [(1.0, 1.0), (1.003, 0.35), (2.0, 0.2), (2.76, 0.22), (5.4, 0.05)];
const GLINT: [(f32, f32); 2] = [(1.0, 1.0), (2.0, 0.12)];
const STEEL: [(f32, f32); 4] = [(1.0, 1.0), (1.47, 0.7), (2.09, 0.5), (2.56, 0.3)];

pub fn make(sound: BuiltinSound) -> Track {
    let noise = Noise::new(sound as u64);
    match sound {
        BuiltinSound::Chime => chime(),
        BuiltinSound::Sparkle => sparkle(noise),
        BuiltinSound::Fanfare => fanfare(),
        BuiltinSound::Whoosh => whoosh(noise),
        BuiltinSound::Splash => splash(noise),
        BuiltinSound::Fizzle => fizzle(noise),
        BuiltinSound::Lock => lock(noise),
        BuiltinSound::Thunder => thunder(noise),
        BuiltinSound::Ghost => ghost(noise),
    }
}

/// Three bells, up a major chord.
fn chime() -> Track {
    let mut track = Track::new(2.0);
    for (start, semitones, ring) in [(0.0, 19, 0.3), (0.11, 23, 0.3), (0.22, 26, 0.45)] {
        track.strike(start, note(semitones), ring, 1.0, &BELL);
    }
    track.reverb(0.3, 0.3)
}

/// A run up the pentatonic scale, which then scatters.
fn sparkle(mut noise: Noise) -> Track {
    const SCALE: [i8; 11] = [24, 26, 28, 31, 33, 36, 38, 40, 43, 45, 48];
    let mut track = Track::new(1.8);
    for (step, semitones) in SCALE.into_iter().enumerate() {
        track.strike(0.038 * step as f32, note(semitones), 0.11, 1.0 - 0.03 * step as f32, &GLINT);
    }
    for step in 0..12 {
        let (start, degree) = (0.45 + 0.065 * step as f32 + noise.between(0.0, 0.03), noise.between(5.0, 10.9));
        track.strike(start, note(SCALE[degree as usize]), 0.07, 0.55 * decay(step as f32, 6.0), &GLINT);
    }
    track.reverb(0.35, 0.45)
}

/// Three short notes of brass, and a chord.
fn fanfare() -> Track {
    let mut track = Track::new(1.9);
    let call = [(0.0, 0.13, 7, 1.0), (0.14, 0.13, 12, 1.0), (0.28, 0.13, 16, 1.0)];
    let chord = [(0.42, 0.95, 19, 0.9), (0.42, 0.95, 16, 0.5), (0.42, 0.95, 12, 0.5), (0.42, 0.95, 0, 0.4)];
    for (start, length, semitones, level) in call.into_iter().chain(chord) {
        let (pitch, mut tone, mut vibrato) = (note(semitones), Tone::default(), Tone::default());
        track.add(start, length, |time| {
            let breath = rise(time / 0.025) * rise((length - time) / (0.35 * length));
            let mut sum = tone.next(pitch * (1.0 + 0.004 * rise(time / 0.5) * vibrato.next(5.5)));
            // Brass is brighter the harder it is blown.
            let mut share = 1.0;
            for number in 2..=8u8 {
                share *= 0.62 * breath;
                sum += share * tone.harmonic(number.into());
            }
            level * breath * sum
        });
    }
    track.reverb(0.22, 0.35)
}

/// Air that rushes past.
fn whoosh(mut noise: Noise) -> Track {
    let mut track = Track::new(1.0);
    let [mut body, mut whistle, mut soft] = [Filter::default(); 3];
    track.add(0.0, 0.9, |time| {
        let near = (0.15 + 0.85 * rise(time / 0.2)) * decay((time - 0.2).max(0.0).powi(2), 0.07);
        let (air, pitch) = (noise.next(), 280.0 + 1500.0 * near);
        near * soft.low(body.band(air, pitch, 1.8) + 0.7 * whistle.band(air, 1.9 * pitch, 8.0), 3.0 * pitch)
    });
    track.reverb(0.12, 0.25)
}

/// A plop, its spray and bubbles. A bubble's pitch rises as it dies.
fn splash(mut noise: Noise) -> Track {
    let (mut track, mut spray) = (Track::new(1.3), Filter::default());
    track.add(0.0, 1.0, |time| {
        0.9 * rise(time / 0.04) * decay(time, 0.14) * spray.band(noise.next(), 1500.0 + 2500.0 * time, 0.9)
    });
    let mut bubble = |start, pitch: f32, level: f32| {
        let (ring, mut tone) = (0.008 + 14.0 / pitch, Tone::default());
        track.add(start, 7.0 * ring, |time| level * decay(time, ring) * tone.next(pitch * (1.0 + 0.3 * time / ring)));
    };
    bubble(0.0, 310.0, 0.8);
    for step in 0..26 {
        let start = 0.07 + 0.033 * step as f32 + noise.between(0.0, 0.04);
        bubble(start, noise.between(500.0, 1700.0), noise.between(0.2, 0.5) * decay(start, 0.6));
    }
    track.reverb(0.12, 0.25)
}

/// A spell that sputters and sags.
fn fizzle(mut noise: Noise) -> Track {
    let mut track = Track::new(1.2);
    let mut hiss = Filter::default();
    let [mut tone, mut wobble] = [Tone::default(); 2];
    track.add(0.0, 1.2, |time| {
        let shake = wobble.next(16.0 - 9.0 * time);
        let sag = tone.next((170.0 + 800.0 * decay(time, 0.33)) * (1.0 + 0.06 * shake)) + 0.25 * tone.harmonic(2.0);
        let fizz = hiss.band(noise.next(), 2000.0 + 3500.0 * decay(time, 0.4), 2.0) * (1.0 + 0.5 * shake);
        rise(time / 0.01) * (0.22 * sag * decay(time, 0.4) + 0.7 * fizz * decay(time, 0.28))
    });
    for _ in 0..22 {
        let start = noise.between(0.15, 0.95).powi(2);
        track.strike(start, noise.between(1800.0, 4200.0), 0.003, 0.4 * decay(start, 0.5), &GLINT);
    }
    track.reverb(0.1, 0.15)
}

/// A key over three pins, and the bolt.
fn lock(mut noise: Noise) -> Track {
    let (mut track, mut scrape) = (Track::new(0.9), Filter::default());
    for (start, pitch) in [(0.0, 1900.0), (0.07, 2150.0), (0.13, 2400.0)] {
        track.strike(start, pitch, 0.009, 0.4, &STEEL);
    }
    track.add(0.16, 0.18, |time| 0.35 * rise(time / 0.17) * scrape.band(noise.next(), 1400.0 + 5000.0 * time, 4.0));
    track.strike(0.33, 170.0, 0.05, 0.8, &STEEL);
    track.strike(0.332, 620.0, 0.03, 0.5, &STEEL);
    track.strike(0.335, 1480.0, 0.07, 0.18, &STEEL);
    track.strike(0.39, 1100.0, 0.012, 0.25, &STEEL);
    track.reverb(0.1, 0.25)
}

/// A crack, and rolls that are ever duller. It keeps above 60 Hz, where a small speaker can follow.
fn thunder(mut noise: Noise) -> Track {
    let mut track = Track::new(4.0);
    let rolls = [(0.0, 0.012, 0.1, 0.5), (0.09, 0.01, 0.16, 0.7), (0.25, 0.06, 0.45, 1.3), (0.9, 0.25, 0.5, 1.5)];
    for (start, onset, ring, level) in rolls.into_iter().chain([(1.7, 0.3, 0.6, 1.2)]) {
        let [mut body, mut dull, mut shudder] = [Filter::default(); 3];
        track.add(start, 6.0 * ring, |time| {
            let pitch = 130.0 + 350.0 * decay(start + time, 1.5) + 2200.0 * decay(start + time, 0.15);
            let roll = (1.0 + 30.0 * shudder.low(noise.between(-1.0, 1.0), 14.0)).abs();
            let rumble = dull.low(body.band(noise.next(), 0.6 * pitch, 0.7), 2.0 * pitch);
            level * rise(time / onset) * decay(time, ring) * roll * rumble
        });
    }
    track.reverb(0.45, 0.6)
}

/// Two voices that wail "oo", not quite together.
fn ghost(mut noise: Noise) -> Track {
    let mut track = Track::new(3.0);
    for (start, lowest, level) in [(0.0, 300.0, 1.0), (0.12, 357.0, 0.4)] {
        let [mut voice, mut quaver] = [Tone::default(); 2];
        let mut breath = Filter::default();
        track.add(start, 2.3, |time| {
            let tune = 0.55 * rise(time / 0.55) - 0.25 * rise((time - 0.6) / 0.4) + 0.2 * rise((time - 1.0) / 0.3);
            let wail = tune - 0.65 * rise((time - 1.3) / 1.0) + 0.03 * rise(time) * quaver.next(5.8);
            let pitch = lowest * (1.0 + wail);
            let oo = voice.next(pitch) + 0.22 * voice.harmonic(2.0) + 0.05 * voice.harmonic(3.0);
            let swell = (0.2 + 0.8 * rise(time / 0.3)) * rise(time / 0.02) * rise((2.3 - time) / 0.9);
            level * swell * (oo + 1.5 * breath.band(noise.next(), 2.0 * pitch, 7.0))
        });
    }
    track.reverb(0.4, 0.5)
}
