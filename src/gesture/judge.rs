//! Whether the nearest spell fires, and if not, why.

use super::search::{Fit, nearest};
use super::spellbook::{Rival, Spellbook};
use super::tuning::{
    DOUBT_COST, DOUBT_SPARED, LIKELY_ROLL, MARGIN, PLAIN_CASUALNESS, RIVAL_CUTOFF, SENSITIVITY_RANGE, TAUGHT_SUSPICION,
};
use super::{Rejection, Stroke, Verdict, manner::Manner, matching::Matcher, shape::ShapeKind};
use crate::common::name::Name;

impl Spellbook {
    pub(super) fn judge(&self, stroke: &Stroke) -> Verdict {
        let unjudged = |reason| Verdict::Rejected { reason, nearest: None, score: 0.0 };
        if let Some(flaw) = stroke.flaw() {
            return unjudged(flaw.clone());
        }
        let mut matcher = Matcher::new(stroke);
        let fits = self.nearest_in_play(&mut matcher);
        let Some((best, others)) = fits.split_first() else {
            return unjudged(Rejection::NoSpells);
        };
        if let Some(rival) = self.rival(&mut matcher, best) {
            return self.lost_to(&rival, best);
        }
        let (name, threshold) = (self.name(*best.label), self.threshold(best));
        let Manner { casualness, excused } = stroke.manner();
        let suspicion = if best.shape.kind == ShapeKind::Taught { TAUGHT_SUSPICION } else { 1.0 };
        let strict_threshold = threshold / (1.0 + suspicion * (casualness - excused));
        let score = score(best.cost, strict_threshold);
        // The margin is cubed at the least sensitivity, and its cube root at the most.
        let margin = MARGIN.powf(3f32.powf(-self.sensitivity_offset()));
        let close = others.iter().find(|fit| self.spells[*fit.label].enabled && fit.cost <= best.cost * margin);
        let plain = best.shape.kind == ShapeKind::Plain;
        // A spell that may not fire still takes its own strokes, or they would fire its neighbour.
        let reason = if best.cost > threshold {
            Rejection::Unlike(name.clone())
        } else if !self.spells[*best.label].enabled {
            Rejection::SwitchedOff(name.clone())
        } else if plain && !stroke.is_upright() {
            Rejection::NoUp(name.clone())
        } else if best.cost > strict_threshold || (plain && casualness > PLAIN_CASUALNESS) {
            Rejection::Casual(name.clone())
        } else if let Some(other) = close {
            Rejection::TooClose(name.clone(), self.name(*other.label))
        } else if let Some(other) = self.spell_from_another_grip(stroke, best) {
            Rejection::TooClose(name.clone(), self.name(other))
        } else {
            return Verdict::Spell { name, score };
        };
        Verdict::Rejected { reason, nearest: Some(name), score }
    }

    /// Where up is only a guess, the other spell that a stroke would be if the grip were rolled a little more or less.
    /// Some spells differ by little but their slant, so a good fit proves nothing.
    fn spell_from_another_grip(&self, stroke: &Stroke, winner: &Fit<usize>) -> Option<usize> {
        if stroke.is_upright() {
            return None;
        }
        let cost = |fit: &Fit<usize>| match fit.shape.kind {
            ShapeKind::Extra if winner.shape.kind != ShapeKind::Extra => fit.cost - DOUBT_SPARED * DOUBT_COST,
            _ => fit.cost,
        };
        [-LIKELY_ROLL, LIKELY_ROLL].into_iter().find_map(|roll| {
            let fits = self.nearest_in_play(&mut Matcher::new(&stroke.turned(roll)));
            let best = fits.iter().min_by(|one, other| cost(one).total_cmp(&cost(other)))?;
            (best.label != winner.label && cost(best) <= self.threshold(best)).then_some(*best.label)
        })
    }

    /// The few spells in play that are most like a stroke, best first, each by its index.
    pub(super) fn nearest_in_play(&self, matcher: &mut Matcher) -> Vec<Fit<'_, usize>> {
        nearest(matcher, &self.in_play, f32::INFINITY)
    }

    /// The shape that fires nothing and takes a stroke from the best spell in play, if there is one.
    fn rival(&self, matcher: &mut Matcher, best: &Fit<usize>) -> Option<Fit<'_, Rival>> {
        let (would_fire, upright) = (best.cost <= self.threshold(best), matcher.upright);
        if would_fire && best.shape.kind == ShapeKind::Taught {
            return None;
        }
        let rivals = nearest(matcher, &self.rivals, RIVAL_CUTOFF * best.cost);
        rivals.into_iter().find(|rival| match rival.label {
            Rival::Scribble if !would_fire || best.shape.kind == ShapeKind::Default => rival.cost < best.cost,
            _ if !would_fire => rival.cost < best.cost.min(self.threshold(rival)),
            _ if rival.shape.kind == ShapeKind::Plain && !upright => false,
            Rival::OtherWay(index, _) if index == best.label => false,
            // Some spells are twins. So the truer a cast, the more it must be beaten by: at half its reach, by half.
            _ => rival.cost < best.cost * (best.cost / best.threshold).min(1.0),
        })
    }

    fn lost_to(&self, rival: &Fit<Rival>, best: &Fit<usize>) -> Verdict {
        let (reason, index, score) = match *rival.label {
            Rival::NotInPlay(index) => {
                (Rejection::Resting(self.name(index)), index, score(rival.cost, self.threshold(rival)))
            }
            Rival::OtherWay(index, ref book) => {
                (Rejection::OtherWay { spell: self.name(index), book: book.clone() }, index, 0.0)
            }
            // The spell's reach ends where the scribble is as near.
            Rival::Scribble => {
                let score = score(best.cost, self.threshold(best).min(rival.cost));
                (Rejection::Unlike(self.name(*best.label)), *best.label, score)
            }
        };
        Verdict::Rejected { reason, nearest: Some(self.name(index)), score }
    }

    fn name(&self, index: usize) -> Name {
        self.spells[index].name.clone()
    }

    fn threshold<M>(&self, fit: &Fit<M>) -> f32 {
        fit.threshold * (1.0 + SENSITIVITY_RANGE * self.sensitivity_offset())
    }

    /// From -1 to 1, so that the middle sensitivity leaves reach and margin as they are.
    fn sensitivity_offset(&self) -> f32 {
        2.0 * self.sensitivity - 1.0
    }
}

/// From 0 to 1, and a half at the edge of the reach.
fn score(cost: f32, threshold: f32) -> f32 {
    1.0 / (1.0 + (cost / threshold.max(f32::EPSILON)).powi(2))
}
