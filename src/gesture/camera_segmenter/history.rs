//! Where a tip has lately been, in widths of the picture.

use crate::gesture::path;
use glam::Vec2;
use std::{ops::Range, time::Duration};

/// The swing of a wand that the picture's width stands for.
pub const DEGREES_ACROSS: f32 = 90.0;
/// A dot is a stray if it lies this far out, and this many times further than the tip moved around it.
const STRAY: f32 = 0.04;
const STRAY_RATIO: f32 = 3.0;

#[derive(Clone, Copy, Debug)]
pub struct Dot {
    pub at: Duration,
    pub place: Vec2,
}

#[derive(Debug, Default)]
pub struct DotHistory {
    times: Vec<Duration>,
    places: Vec<Vec2>,
}

impl DotHistory {
    pub fn last(&self) -> Option<Dot> {
        Some(Dot { at: *self.times.last()?, place: *self.places.last()? })
    }

    pub fn add(&mut self, dot: Dot, forget_before: Duration) {
        if let [.., earlier, before, middle] = self.places[..] {
            let out = middle.distance(before).min(middle.distance(dot.place));
            if out > STRAY.max(STRAY_RATIO * before.distance(dot.place).max(before.distance(earlier))) {
                self.times.pop();
                self.places.pop();
            }
        }
        let old = self.index(forget_before);
        self.times.drain(..old);
        self.places.drain(..old);
        self.times.push(dot.at);
        self.places.push(dot.place);
    }

    /// A flash may have been taken for a tip that had just vanished.
    pub fn drop_last_stray(&mut self) {
        if let [.., earlier, _, before, last] = self.places[..]
            && last.distance(before) > STRAY + STRAY_RATIO * before.distance(earlier)
        {
            self.times.pop();
            self.places.pop();
        }
    }

    /// Of the first dot that is no earlier.
    pub fn index(&self, at: Duration) -> usize {
        self.times.partition_point(|&time| time < at)
    }

    pub fn all(&self) -> DotSlice<'_> {
        DotSlice { times: &self.times, places: &self.places }
    }

    pub fn since(&self, at: Duration) -> DotSlice<'_> {
        self.all().part(self.index(at)..self.times.len())
    }
}

#[derive(Clone, Copy)]
pub struct DotSlice<'a> {
    pub times: &'a [Duration],
    pub places: &'a [Vec2],
}

impl DotSlice<'_> {
    pub fn part(self, range: Range<usize>) -> Self {
        Self { times: &self.times[range.clone()], places: &self.places[range] }
    }

    /// How far the dots stray from their middle.
    pub fn radius(&self) -> f32 {
        let middle = path::mean(self.places);
        self.places.iter().map(|place| place.distance(middle)).fold(0.0, f32::max)
    }

    /// The dots before and after one that stay near it.
    pub fn pause(&self, index: usize, near: f32) -> Range<usize> {
        let is_far = |place: &Vec2| place.distance(self.places[index]) > near;
        let first = self.places[..index].iter().rposition(is_far).map_or(0, |far| far + 1);
        first..self.places[index..].iter().position(is_far).map_or(self.places.len(), |far| index + far)
    }

    pub fn seconds(&self) -> f32 {
        self.times.last().zip(self.times.first()).map_or(0.0, |(last, first)| (*last - *first).as_secs_f32())
    }
}
