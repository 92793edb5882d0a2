//! Dynamic time warping: which pieces of two traces belong together, and how much they still differ.

use super::tuning::{PLACE_WEIGHT, SPAN_WEIGHT, WAIT_COST};
use super::{
    template_batch::{LinearMaps, TemplateBatch},
    trace::PIECES,
};
use glam::Vec4;

/// How many pieces one trace may run ahead of the other.
const BAND: usize = PIECES / 4;
/// A piece heading backwards, as in a loop at a corner, is no worse than one heading sideways.
const WORST_HEADING: Vec4 = Vec4::splat(2.0);

/// A table that is costly to set up, and so serves for one alignment after another.
pub struct Aligner {
    /// At `[i][j]`, the least cost of matching the stroke's first `i` pieces with the template's first `j`.
    totals: [[Vec4; PIECES + 1]; PIECES + 1],
}

impl Aligner {
    pub fn new() -> Self {
        let mut totals = [[Vec4::INFINITY; PIECES + 1]; PIECES + 1];
        totals[0][0] = Vec4::ZERO;
        Self { totals }
    }

    /// The mean squared difference in each lane, with its stroke turned. It gives up, with infinity, once every lane
    /// has passed its limit.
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

    /// The stroke's and the template's pieces that the last alignment paired in this lane, last first.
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
