//! A trace, which is a stroke normalised for matching: its shape without its size, position and speed.

use super::path;
use glam::Vec2;
use std::array;

/// A trace has this many pieces of equal length.
pub const PIECES: usize = 32;

#[derive(Clone, Debug)]
pub struct Trace {
    /// The middle of each piece, centred, at a root-mean-square distance of 1.
    pub places: [Vec2; PIECES],
    /// The direction of each piece. It is shorter than 1 where the piece cuts a corner or a loop,
    /// so that these weigh little.
    pub headings: [Vec2; PIECES],
}

impl Trace {
    pub fn new(path: &[Vec2]) -> Self {
        let joints = path::resample(path, PIECES + 1);
        let step = (path::length(&joints) / PIECES as f32).max(f32::EPSILON);
        Self {
            places: normalised(array::from_fn(|piece| joints[piece].midpoint(joints[piece + 1]))),
            headings: array::from_fn(|piece| (joints[piece + 1] - joints[piece]) / step),
        }
    }

    /// Returns how far the trace is from a straight line, as the variance of its headings.
    pub fn bend(&self) -> f32 {
        1.0 - path::mean(&self.headings).length_squared()
    }

    /// Returns roughly how many radians the trace turns from start to finish, counting left and right alike.
    pub fn turning(&self) -> f32 {
        path::steps(&self.headings).sum()
    }

    pub fn length(&self) -> f32 {
        path::steps(&self.places).sum()
    }

    /// Returns the distance from the start to the end.
    pub fn gap(&self) -> f32 {
        self.places[0].distance(self.places[PIECES - 1])
    }
}

fn normalised(places: [Vec2; PIECES]) -> [Vec2; PIECES] {
    let centre = path::mean(&places);
    let spread = places.iter().map(|place| place.distance_squared(centre)).sum::<f32>() / PIECES as f32;
    let scale = spread.sqrt().max(f32::EPSILON).recip();
    places.map(|place| (place - centre) * scale)
}
