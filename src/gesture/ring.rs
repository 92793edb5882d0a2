//! Closed shapes, which are the same wherever on their outline they start.

use super::{path, trace::PIECES, trace::Trace};
use glam::Vec2;
use std::array;

const POINTS: usize = 48;
/// The ends may overlap by this many points each.
const OVERLAP: usize = POINTS / 5;
/// A shape is closed if its ends are within this share of its extent,
const GAP: f32 = 0.35;
/// or if they overlap and keep this close to its outline, as the tail of a 9 does not.
const STRAY: f32 = 0.18;
/// A shape that is thinner than this share of its length is a line drawn there and back.
const THIN: f32 = 0.25;

/// Once round the outline of a closed path.
#[derive(Clone, Debug)]
pub struct Ring(pub Trace);

impl Ring {
    pub fn of(path: &[Vec2]) -> Option<Self> {
        let points = path::resample(path, POINTS);
        let meetings = (0..OVERLAP).flat_map(|head| (POINTS - OVERLAP..POINTS).map(move |tail| (head, tail)));
        let gap = |&(head, tail): &(usize, usize)| points[head].distance_squared(points[tail]);
        let (head, tail) = meetings.min_by(|a, b| gap(a).total_cmp(&gap(b)))?;
        let mut outline = points[head..=tail].to_vec();
        let extent = path::extent(&points);
        let on_outline = |end: Vec2| outline.iter().any(|point| point.distance(end) < STRAY * extent);
        let (start, end) = (points[0], points[POINTS - 1]);
        let overlaps = points[head].distance(points[tail]) < STRAY * extent && on_outline(start) && on_outline(end);
        if !(overlaps || start.distance(end) < GAP * extent) {
            return None;
        }
        outline.push(points[head]);
        Some(Self(Trace::new(&outline))).filter(|ring| ring.breadth() > THIN)
    }

    /// This ring, started at the piece that lays it best over the other, and how alike they then are.
    pub fn started_like(&self, other: &Self) -> (f32, Trace) {
        let (own, other) = (&self.0, &other.0);
        let likeness = |start: usize| {
            let pieces = (0..PIECES).map(|piece| (piece, (start + piece) % PIECES));
            pieces
                .map(|(i, j)| other.places[i].dot(own.places[j]) + other.headings[i].dot(own.headings[j]))
                .sum::<f32>()
        };
        let best = (0..PIECES).map(|start| (likeness(start), start)).max_by(|a, b| a.0.total_cmp(&b.0));
        let (likeness, start) = best.unwrap_or_default();
        let restarted = |pieces: &[Vec2; PIECES]| array::from_fn(|piece| pieces[(start + piece) % PIECES]);
        (likeness, Trace { places: restarted(&own.places), headings: restarted(&own.headings) })
    }

    /// The ratio of its shorter axis to its longer.
    fn breadth(&self) -> f32 {
        let elongation = path::mean(&self.0.places.map(|place| place.rotate(place))).length();
        ((1.0 - elongation).max(0.0) / (1.0 + elongation)).sqrt()
    }
}
