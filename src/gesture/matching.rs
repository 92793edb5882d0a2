//! How far a stroke is from a template: elastic alignment, then an allowance for slant and proportion.
//!
//! A cost is a mean squared difference. A good cast costs about 0.1; an unrelated shape 0.3 or more.

use super::trace::{PIECES, Readings, Trace};
use glam::{Mat2, Vec2};

/// How many pieces the stroke may run ahead of the template or behind it.
const BAND: usize = PIECES / 4;
/// The weight of where a piece is, against which way it heads.
const PLACE_WEIGHT: f32 = 0.4;
/// A piece heading backwards, as in a loop at a corner, is no worse than one heading sideways.
const WORST_HEADING: f32 = 2.0;
/// The cost of each piece by which one trace waits for the other.
const WAIT_COST: f32 = 0.05;
/// The weight of where the stroke ends, seen from its start.
const SPAN_WEIGHT: f32 = 0.01;
/// The cost of a squared radian of turn: when up is known, and when the grip may be the cause.
const LEAN_COST: f32 = 0.3;
const ROLL_COST: f32 = 0.08;
/// The cost of squared strain, which is 0 for true proportions and 1 for a shape squashed flat.
const STRAIN_COST: f32 = 0.7;
/// Holds a fit toward a plain turn, as a thin shape says little about its width.
const STIFFNESS: f32 = 0.1;

const PRE_UP: f32 = 0.0;
const PRE_Q: f32 = 0.8;
/// The cost against the template roughly turned to suit: enough for a shortlist.
pub fn rough_cost(stroke: &Readings, template: &Trace) -> f32 {
    let turn = rough_turn(stroke, template);
    Alignment::of(&stroke.whole, &template.turned(turn)).cost + turn_cost(stroke, turn)
}

/// The cost of the best reading of the stroke, against the template turned and stretched to suit.
pub fn cost(stroke: &Readings, template: &Trace) -> f32 {
    let turned = template.turned(rough_turn(stroke, template));
    let aligned = stroke.all().into_iter().map(|(trace, doubt)| (trace, doubt, Alignment::of(trace, &turned)));
    let best = aligned.min_by(|a, b| (a.1 + a.2.cost).total_cmp(&(b.1 + b.2.cost)));
    best.map_or(f32::INFINITY, |(trace, doubt, alignment)| {
        let map = fit(trace, template, &alignment);
        let (turn, strain) = turn_and_strain(map);
        let fitted = Alignment::of(trace, &template.transformed(map)).cost
            + turn_cost(stroke, turn)
            + STRAIN_COST * strain.powi(2);
        doubt + fitted.min(alignment.cost + turn_cost(stroke, rough_turn(stroke, template)))
    })
}

fn rough_turn(stroke: &Readings, template: &Trace) -> f32 {
    let pairs = template.places.iter().zip(stroke.whole.places);
    let turning: Vec2 = pairs.map(|(from, to)| Vec2::new(from.dot(to), from.perp_dot(to))).sum();
    turning.to_angle() * if stroke.upright { PRE_UP } else { PRE_Q }
}

fn turn_cost(stroke: &Readings, turn: f32) -> f32 {
    turn.powi(2) * if stroke.upright { LEAN_COST } else { ROLL_COST }
}

/// Dynamic time warping within a band.
struct Alignment {
    /// At `[i][j]`, the least cost of matching the stroke's first `i` pieces to the template's first `j`.
    totals: [[f32; PIECES + 1]; PIECES + 1],
    cost: f32,
}

impl Alignment {
    fn of(stroke: &Trace, template: &Trace) -> Self {
        let mut totals = [[f32::INFINITY; PIECES + 1]; PIECES + 1];
        totals[0][0] = 0.0;
        for i in 0..PIECES {
            let mut total = f32::INFINITY;
            for j in i.saturating_sub(BAND)..PIECES.min(i + BAND + 1) {
                let difference = PLACE_WEIGHT * stroke.places[i].distance_squared(template.places[j])
                    + least(stroke.headings[i].distance_squared(template.headings[j]), WORST_HEADING);
                let waiting = difference + WAIT_COST;
                let from_above = least(totals[i][j] + 2.0 * difference, totals[i][j + 1] + waiting);
                total = least(from_above, total + waiting);
                totals[i + 1][j + 1] = total;
            }
        }
        let span = |trace: &Trace| trace.places[PIECES - 1] - trace.places[0];
        let cost =
            totals[PIECES][PIECES] / (2 * PIECES) as f32 + SPAN_WEIGHT * span(stroke).distance_squared(span(template));
        Self { totals, cost }
    }

    /// The stroke's and the template's pieces that belong together, last first.
    fn pairs(&self) -> impl Iterator<Item = (usize, usize)> {
        std::iter::successors(Some((PIECES - 1, PIECES - 1)), |&(i, j)| {
            let (i_before, j_before) = (i.checked_sub(1)?, j.checked_sub(1)?);
            let total = |&(i, j): &(usize, usize)| self.totals[i + 1][j + 1];
            [(i_before, j_before), (i_before, j), (i, j_before)]
                .into_iter()
                .min_by(|a, b| total(a).total_cmp(&total(b)))
        })
    }
}

/// One instruction, where `f32::min` spends several on NaN, which no trace holds.
fn least(a: f32, b: f32) -> f32 {
    if a < b { a } else { b }
}

/// The linear map that best lays the template over the stroke, by least squares.
fn fit(stroke: &Trace, template: &Trace, alignment: &Alignment) -> Mat2 {
    let outer = |a: Vec2, b: Vec2| Mat2::from_cols(a * b.x, a * b.y);
    let (mut across, mut within, mut stiffness) = (Mat2::ZERO, Mat2::ZERO, 0.0);
    for (i, j) in alignment.pairs() {
        let (place, heading) = (template.places[j], template.headings[j]);
        across += outer(stroke.places[i], place) + outer(stroke.headings[i], heading);
        within += outer(place, place) + outer(heading, heading);
        stiffness += STIFFNESS;
    }
    let (turn, _) = turn_and_strain(across);
    (across + Mat2::from_angle(turn) * stiffness) * (within + Mat2::IDENTITY * stiffness).inverse()
}

/// Splits a map into the angle by which it turns a shape and the degree to which it distorts it.
fn turn_and_strain(map: Mat2) -> (f32, f32) {
    let turning = map.x_axis - map.y_axis.perp();
    let distorting = map.x_axis + map.y_axis.perp();
    (turning.to_angle(), distorting.length() / turning.length())
}
