//! Rings: closed shapes, such as a circle, which match wherever on their outline they are started.

use super::tuning::{CUT_COST, LOOSE_END, RING_GAP};
use super::{path, trace::PIECES, trace::Trace};
use glam::Vec2;
use std::array;

const POINTS: usize = 48;

/// One lap of a closed path's outline.
#[derive(Clone, Debug)]
pub struct Ring {
    pub trace: Trace,
    /// The extra cost for the overlapping ends that were trimmed off.
    pub trim_cost: f32,
}

impl Ring {
    /// Returns the ring that a path draws, or `None` if the path is open or too thin.
    pub fn of(path: &[Vec2]) -> Option<Self> {
        let points = path::resample(path, POINTS);
        let overlap = (LOOSE_END * POINTS as f32).round() as usize;
        let meetings = (0..overlap).flat_map(|head| (POINTS - overlap..POINTS).map(move |tail| (head, tail)));
        let gap = |&(head, tail): &(usize, usize)| points[head].distance_squared(points[tail]);
        let (head, tail) = meetings.min_by(|a, b| gap(a).total_cmp(&gap(b)))?;
        let mut outline = points[head..=tail].to_vec();
        let widest = RING_GAP * path::extent(&points);
        // Ends that overlap must keep close to the outline, as the tail of a 9 does not.
        let touch = |one: Vec2, other: Vec2| one.distance(other) < widest / 2.0;
        let on_outline = |end: Vec2| outline.iter().any(|&point| touch(point, end));
        let (start, end) = (points[0], points[POINTS - 1]);
        let overlaps = touch(points[head], points[tail]) && on_outline(start) && on_outline(end);
        if !(overlaps || start.distance(end) < widest) {
            return None;
        }
        outline.push(points[head]);
        let trim_cost = CUT_COST * (1.0 - (tail + 1 - head) as f32 / POINTS as f32);
        Some(Self { trace: Trace::new(&outline), trim_cost }).filter(|ring| ring.breadth() > RING_GAP)
    }

    /// Finds the starting piece that best lays this ring over the other. Returns their similarity, and this ring's
    /// trace from that piece.
    pub fn started_like(&self, other: &Self) -> (f32, Trace) {
        let (own, other) = (&self.trace, &other.trace);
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

    /// Returns the ratio of the ring's shorter axis to its longer.
    fn breadth(&self) -> f32 {
        let elongation = path::mean(&self.trace.places.map(|place| place.rotate(place))).length();
        ((1.0 - elongation).max(0.0) / (1.0 + elongation)).sqrt()
    }
}
