//! A batch of four traces laid out for SIMD, so that four comparisons run at once.

use super::trace::{PIECES, Trace};
use glam::{Mat2, Vec2, Vec4};
use std::array;

pub const LANES: usize = 4;

/// Four traces, one in each SIMD lane. They are templates, or the trims of the stroke that is compared with templates.
#[derive(Clone, Debug)]
pub struct TemplateBatch {
    pub places: [Points; PIECES],
    pub headings: [Points; PIECES],
}

impl TemplateBatch {
    pub fn new([a, b, c, d]: [&Trace; LANES]) -> Self {
        let mut batch = Self { places: [Points::ZERO; PIECES], headings: [Points::ZERO; PIECES] };
        for i in 0..PIECES {
            batch.places[i] = Points::new([a.places[i], b.places[i], c.places[i], d.places[i]]);
            batch.headings[i] = Points::new([a.headings[i], b.headings[i], c.headings[i], d.headings[i]]);
        }
        batch
    }

    pub fn trace(&self, lane: usize) -> Trace {
        let mut trace = Trace { places: [Vec2::ZERO; PIECES], headings: [Vec2::ZERO; PIECES] };
        for i in 0..PIECES {
            trace.places[i] = self.places[i].lane(lane);
            trace.headings[i] = self.headings[i].lane(lane);
        }
        trace
    }

    pub fn set(&mut self, lane: usize, trace: &Trace) {
        let own = self.places.iter_mut().chain(&mut self.headings);
        for (points, point) in own.zip(trace.places.iter().chain(&trace.headings)) {
            points.x[lane] = point.x;
            points.y[lane] = point.y;
        }
    }

    /// Returns the vector from each trace's start to its end.
    pub fn span(&self) -> Points {
        self.places[PIECES - 1].minus(self.places[0])
    }

    /// Returns, for each lane, the angle that best turns this batch's trace onto the other batch's.
    pub fn turns_to(&self, other: &Self) -> [f32; LANES] {
        let (mut along, mut across) = (Vec4::ZERO, Vec4::ZERO);
        for (from, to) in self.places.iter().zip(&other.places) {
            along += from.x * to.x + from.y * to.y;
            across += from.x * to.y - from.y * to.x;
        }
        array::from_fn(|lane| across[lane].atan2(along[lane]))
    }

    /// Applies a linear map to each trace, and then restores the trace's size and the length of each heading.
    pub fn transform(&mut self, maps: [Mat2; LANES]) {
        let (maps, least) = (LinearMaps::new(maps), Vec4::splat(f32::EPSILON));
        let mut spread = Vec4::ZERO;
        for (place, heading) in self.places.iter_mut().zip(&mut self.headings) {
            *place = maps.apply(*place);
            spread += place.length_squared();
            let new = maps.apply(*heading);
            *heading = new.times((heading.length_squared() / new.length_squared().max(least * least)).sqrt());
        }
        let scale = (spread / PIECES as f32).sqrt().max(least).recip();
        for place in &mut self.places {
            *place = place.times(scale);
        }
    }
}

/// One 2×2 matrix for each lane, stored as its two columns.
pub struct LinearMaps([Points; 2]);

impl LinearMaps {
    pub fn new([a, b, c, d]: [Mat2; LANES]) -> Self {
        Self([
            Points::new([a.x_axis, b.x_axis, c.x_axis, d.x_axis]),
            Points::new([a.y_axis, b.y_axis, c.y_axis, d.y_axis]),
        ])
    }

    #[inline(always)]
    pub fn apply(&self, Points { x, y }: Points) -> Points {
        let [first, second] = self.0;
        Points { x: first.x * x + second.x * y, y: first.y * x + second.y * y }
    }
}

/// Four points, one in each SIMD lane.
#[derive(Clone, Copy, Debug)]
pub struct Points {
    x: Vec4,
    y: Vec4,
}

impl Points {
    const ZERO: Self = Self { x: Vec4::ZERO, y: Vec4::ZERO };

    #[inline(always)]
    fn new([a, b, c, d]: [Vec2; LANES]) -> Self {
        Self { x: Vec4::new(a.x, b.x, c.x, d.x), y: Vec4::new(a.y, b.y, c.y, d.y) }
    }

    #[inline(always)]
    fn lane(&self, lane: usize) -> Vec2 {
        Vec2::new(self.x.as_ref()[lane], self.y.as_ref()[lane])
    }

    fn minus(self, other: Self) -> Self {
        Self { x: self.x - other.x, y: self.y - other.y }
    }

    fn times(self, factor: Vec4) -> Self {
        Self { x: self.x * factor, y: self.y * factor }
    }

    fn length_squared(self) -> Vec4 {
        self.x * self.x + self.y * self.y
    }

    pub fn distance_squared(self, other: Self) -> Vec4 {
        self.minus(other).length_squared()
    }
}
