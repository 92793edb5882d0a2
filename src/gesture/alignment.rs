//! Dynamic time warping (DTW), which pairs the pieces of two traces and measures how much they still differ.

use super::tuning::{PLACE_WEIGHT, SPAN_WEIGHT, WAIT_COST};
use super::{
    template_batch::{LinearMaps, TemplateBatch},
    trace::PIECES,
};
use glam::Vec4;

/// One trace may run ahead of the other by at most this many pieces.
const BAND: usize = PIECES / 4;
/// This caps the cost of a wrong heading, so that a piece that heads backwards, as in a loop at a corner, costs no more
/// than one that heads sideways.
const WORST_HEADING: Vec4 = Vec4::splat(2.0);

/// The DTW table. It is costly to set up, so it is reused for one alignment after another.
pub struct Aligner {
    /// `totals[i][j]` is the least cost of matching the stroke's first `i` pieces with the template's first `j`.
    totals: [[Vec4; PIECES + 1]; PIECES + 1],
}

impl Aligner {
    pub fn new() -> Self {
        let mut totals = [[Vec4::INFINITY; PIECES + 1]; PIECES + 1];
        totals[0][0] = Vec4::ZERO;
        Self { totals }
    }

    /// Turns the stroke in each SIMD lane, aligns it with that lane's template, and returns their mean squared
    /// difference. Returns infinity early once the cost in every lane has passed its limit.
    pub fn align(
        &mut self,
        strokes: &TemplateBatch,
        turns: &LinearMaps,
        templates: &TemplateBatch,
        limits: Vec4,
    ) -> Vec4 {
        const STEPS: f32 = (2 * PIECES) as f32;
        let span_cost = SPAN_WEIGHT * turns.apply(strokes.span()).distance_squared(templates.span());
        let (limits, mut least) = ((limits - span_cost) * STEPS, Vec4::ZERO);
        for i in 0..PIECES {
            if least.cmpgt(limits).all() {
                return Vec4::INFINITY;
            }
            least = Vec4::INFINITY;
            let mut total = Vec4::INFINITY;
            let (place, heading) = (turns.apply(strokes.places[i]), turns.apply(strokes.headings[i]));
            for j in i.saturating_sub(BAND)..PIECES.min(i + BAND + 1) {
                let difference = PLACE_WEIGHT * place.distance_squared(templates.places[j])
                    + heading.distance_squared(templates.headings[j]).min(WORST_HEADING);
                let waiting = difference + WAIT_COST;
                let in_step = self.totals[i][j] + 2.0 * difference;
                total = in_step.min(self.totals[i][j + 1] + waiting).min(total + waiting);
                self.totals[i + 1][j + 1] = total;
                least = least.min(total);
            }
        }
        self.totals[PIECES][PIECES] / STEPS + span_cost
    }

    /// Returns the pairs (stroke piece, template piece) that the last alignment matched in this lane, from end to
    /// start.
    pub fn pairs(&self, lane: usize) -> impl Iterator<Item = (usize, usize)> {
        std::iter::successors(Some((PIECES - 1, PIECES - 1)), move |&(i, j)| {
            let (i_before, j_before) = (i.checked_sub(1)?, j.checked_sub(1)?);
            let (before, now) = (&self.totals[i], &self.totals[i + 1]);
            let in_step = before[j].as_ref()[lane];
            let (stroke_moved, template_moved) = (before[j + 1].as_ref()[lane], now[j].as_ref()[lane]);
            Some(if template_moved < in_step && template_moved < stroke_moved {
                (i, j_before)
            } else if stroke_moved < in_step {
                (i_before, j)
            } else {
                (i_before, j_before)
            })
        })
    }
}
