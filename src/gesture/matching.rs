//! How far a stroke is from a template: elastic alignment, then an allowance for slant and proportion.
//!
//! A cost is a mean squared difference. A good cast costs about 0.1; an unrelated shape 0.3 or more.

use super::trace::{PIECES, Readings, Trace};
use glam::{Mat2, Vec2};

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
/// Wrists rarely turn further than this many radians, so here the cost steepens.
const WIDE_TURN: f32 = 1.0;
/// The cost of squared strain, which is 0 for true proportions and 1 for a shape squashed flat.
const STRAIN_COST: f32 = 0.55;
/// Holds a fit toward a plain turn, as a thin shape says little about its width.
const STIFFNESS: f32 = 0.2;
/// The share of the turn that is believed before the pieces are aligned.
const ROUGH_TURN_TRUST: f32 = 0.6;

/// The cost at half the detail and a quarter of the work, with no stretching: enough for a shortlist.
pub fn rough_cost(stroke: &Readings, template: &Trace) -> f32 {
    let turn = rough_turn(&stroke.whole, template);
    Alignment::of(&stroke.coarse, &template.coarse().turned(turn)).cost + turn_cost(stroke, turn)
}

/// The cost of the best reading of the stroke, against the template turned and stretched to suit.
pub fn cost(stroke: &Readings, template: &Trace) -> f32 {
    let rough_turn = rough_turn(&stroke.whole, template);
    let turned = template.turned(rough_turn);
    let aligned = stroke.all().into_iter().map(|(trace, doubt)| (trace, doubt, Alignment::of(trace, &turned)));
    let best = aligned.min_by(|a, b| (a.1 + a.2.cost).total_cmp(&(b.1 + b.2.cost)));
    best.map_or(f32::INFINITY, |(trace, doubt, alignment)| {
        let map = fit(trace, template, &alignment);
        let (turn, strain) = turn_and_strain(map);
        let stretched = Alignment::of(trace, &template.transformed(map)).cost
            + turn_cost(stroke, turn)
            + STRAIN_COST * strain.powi(2);
        doubt + stretched.min(alignment.cost + turn_cost(stroke, rough_turn))
    })
}

fn rough_turn(stroke: &Trace, template: &Trace) -> f32 {
    let pairs = template.places.iter().zip(stroke.places);
    let turning: Vec2 = pairs.map(|(from, to)| Vec2::new(from.dot(to), from.perp_dot(to))).sum();
    turning.to_angle() * ROUGH_TURN_TRUST
}

fn turn_cost(stroke: &Readings, turn: f32) -> f32 {
    let price = if stroke.upright { LEAN_COST } else { ROLL_COST };
    price * turn.powi(2) * (1.0 + (turn / WIDE_TURN).powi(4))
}

/// Dynamic time warping, in which neither trace gets more than a quarter of its length ahead.
struct Alignment<const N: usize> {
    /// At `[i][j]`, the least cost of matching the stroke up to piece `i` with the template up to piece `j`.
    totals: [[f32; N]; N],
    cost: f32,
}

impl<const N: usize> Alignment<N> {
    fn of(stroke: &Trace<N>, template: &Trace<N>) -> Self {
        let mut totals = [[f32::INFINITY; N]; N];
        let mut above = &[f32::INFINITY; N];
        for (i, row) in totals.iter_mut().enumerate() {
            let band = i.saturating_sub(N / 4)..N.min(i + N / 4 + 1);
            let mut diagonal = match band.start.checked_sub(1) {
                Some(j) => above[j],
                None if i == 0 => 0.0,
                None => f32::INFINITY,
            };
            let mut total = f32::INFINITY;
            for j in band {
                let difference = PLACE_WEIGHT * stroke.places[i].distance_squared(template.places[j])
                    + least(stroke.headings[i].distance_squared(template.headings[j]), WORST_HEADING);
                let waiting = difference + WAIT_COST;
                total = least(least(diagonal + 2.0 * difference, above[j] + waiting), total + waiting);
                (row[j], diagonal) = (total, above[j]);
            }
            above = row;
        }
        let span = |trace: &Trace<N>| trace.places[N - 1] - trace.places[0];
        let cost = totals[N - 1][N - 1] / (2 * N) as f32 + SPAN_WEIGHT * span(stroke).distance_squared(span(template));
        Self { totals, cost }
    }

    /// The stroke's and the template's pieces that belong together, last first.
    fn pairs(&self) -> impl Iterator<Item = (usize, usize)> {
        std::iter::successors(Some((N - 1, N - 1)), |&(i, j)| {
            let (i_before, j_before) = (i.checked_sub(1)?, j.checked_sub(1)?);
            let total = |&(i, j): &(usize, usize)| self.totals[i][j];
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
fn fit(stroke: &Trace, template: &Trace, alignment: &Alignment<PIECES>) -> Mat2 {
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
