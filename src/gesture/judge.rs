//! Whether the nearest spell fires, and if not, why.

use super::search::{Fit, nearest};
use super::spellbook::{Rival, Spellbook};
use super::tuning::{
    DOUBT_COST, DOUBT_SPARED, HOPELESS, LIKELY_ROLL, MARGIN, PLAIN_CASUALNESS, SENSITIVITY_RANGE, TAUGHT_SUSPICION,
};
use super::{Rejection, Stroke, Verdict, manner::Manner, matching::Matcher, shape::Kind};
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
        let (name, reach) = (self.name(*best.meaning), self.reach(best));
        let Manner { casualness, excused } = stroke.manner();
        let suspicion = if best.shape.kind == Kind::Taught { TAUGHT_SUSPICION } else { 1.0 };
        let earned = reach / (1.0 + suspicion * (casualness - excused));
        let score = score(best.cost, earned);
        // The margin is cubed at the least sensitivity, and its cube root at the most.
        let margin = MARGIN.powf(3f32.powf(-self.ease()));
        let close = others.iter().find(|fit| self.spells[*fit.meaning].enabled && fit.cost <= best.cost * margin);
        let plain = best.shape.kind == Kind::Plain;
        // A spell that may not fire still takes its own strokes, or they would fire its neighbour.
        let reason = if best.cost > reach {
            Rejection::Unlike(name.clone())
        } else if !self.spells[*best.meaning].enabled {
            Rejection::SwitchedOff(name.clone())
        } else if plain && !stroke.is_upright() {
            Rejection::NoUp(name.clone())
        } else if best.cost > earned || (plain && casualness > PLAIN_CASUALNESS) {
            Rejection::Casual(name.clone())
        } else if let Some(other) = close {
            Rejection::TooClose(name.clone(), self.name(*other.meaning))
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
            Kind::Extra if winner.shape.kind != Kind::Extra => fit.cost - DOUBT_SPARED * DOUBT_COST,
            _ => fit.cost,
        };
        [-LIKELY_ROLL, LIKELY_ROLL].into_iter().find_map(|roll| {
            let fits = self.nearest_in_play(&mut Matcher::new(&stroke.turned(roll)));
            let best = fits.iter().min_by(|one, other| cost(one).total_cmp(&cost(other)))?;
            (best.meaning != winner.meaning && cost(best) <= self.reach(best)).then_some(*best.meaning)
        })
    }

    /// The few spells in play that are most like a stroke, best first, each by its index.
    pub(super) fn nearest_in_play(&self, matcher: &mut Matcher) -> Vec<Fit<'_, usize>> {
        nearest(matcher, &self.in_play, f32::INFINITY)
    }

    /// The shape that fires nothing and takes a stroke from the best spell in play, if there is one.
    fn rival(&self, matcher: &mut Matcher, best: &Fit<usize>) -> Option<Fit<'_, Rival>> {
        let (would_do, upright) = (best.cost <= self.reach(best), matcher.upright);
        if would_do && best.shape.kind == Kind::Taught {
            return None;
        }
        let rivals = nearest(matcher, &self.rivals, HOPELESS * best.cost);
        rivals.into_iter().find(|rival| match rival.meaning {
            Rival::Scribble if !would_do || best.shape.kind == Kind::Usual => rival.cost < best.cost,
            _ if !would_do => rival.cost < best.cost.min(self.reach(rival)),
            _ if rival.shape.kind == Kind::Plain && !upright => false,
            Rival::OtherWay(index, _) if index == best.meaning => false,
            // Some spells are twins. So the truer a cast, the more it must be beaten by: at half its reach, by half.
            _ => rival.cost < best.cost * (best.cost / best.reach).min(1.0),
        })
    }

    fn lost_to(&self, rival: &Fit<Rival>, best: &Fit<usize>) -> Verdict {
        let (reason, index, score) = match *rival.meaning {
            Rival::Resting(index) => {
                (Rejection::Resting(self.name(index)), index, score(rival.cost, self.reach(rival)))
            }
            Rival::OtherWay(index, ref book) => {
                (Rejection::OtherWay { spell: self.name(index), book: book.clone() }, index, 0.0)
            }
            // The spell's reach ends where the scribble is as near.
            Rival::Scribble => {
                let score = score(best.cost, self.reach(best).min(rival.cost));
                (Rejection::Unlike(self.name(*best.meaning)), *best.meaning, score)
            }
        };
        Verdict::Rejected { reason, nearest: Some(self.name(index)), score }
    }

    fn name(&self, index: usize) -> Name {
        self.spells[index].name.clone()
    }

    fn reach<M>(&self, fit: &Fit<M>) -> f32 {
        fit.reach * (1.0 + SENSITIVITY_RANGE * self.ease())
    }

    /// From -1 to 1, so that the middle sensitivity leaves reach and margin as they are.
    fn ease(&self) -> f32 {
        2.0 * self.sensitivity - 1.0
    }
}

/// From 0 to 1, and a half at the edge of the reach.
fn score(cost: f32, reach: f32) -> f32 {
    1.0 / (1.0 + (cost / reach.max(f32::EPSILON)).powi(2))
}
