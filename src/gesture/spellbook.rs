//! The spells that are known, and the judgement of a stroke against them.

use super::{Rejection, Settings, Spell, Stroke, TaughtSpell, Verdict};
use super::{manner::Manner, matching::Matcher, poster, ring::Ring};

/// How many of the roughly nearest spells get a close look, and how many templates of each.
const SHORTLISTED_SPELLS: usize = 3;
const SHORTLISTED_TEMPLATES: usize = 3;
/// A stroke is a mere swipe unless a spell costs under this share of what a straight line would.
const SWIPE_GUARD: f32 = 0.7;
/// A built-in swipe costs at least this share of the whole stroke's bend, or it would take any one leg of a shape.
const SWIPE_BEND: f32 = 0.4;
/// What it costs to start a closed shape elsewhere, so that two spells may differ in that alone.
const RESTART_COST: f32 = 0.06;
/// The share of a stroke's casualness that counts against a taught spell, whose owner may just cast that way.
const TAUGHT_SUSPICION: f32 = 0.5;
/// A plain spell takes no stroke that is more casual than this.
const PLAIN_CASUALNESS: f32 = 0.2;
/// How many times the winner's cost the runner-up's must be.
const MARGIN: f32 = 1.15;
/// Sensitivity moves every reach by up to this share, and raises the margin to up to this power or root.
const REACH_RANGE: f32 = 0.4;
const MARGIN_RANGE: f32 = 3.0;

/// How well a stroke fits one spell.
pub(super) struct Fit<'a> {
    pub spell: &'a Spell,
    pub cost: f32,
    pub reach: f32,
}

#[derive(Clone, Debug)]
pub struct Spellbook {
    spells: Vec<Spell>,
    reach_scale: f32,
    margin: f32,
}

impl Spellbook {
    /// The built-in spells, if wanted, and the taught ones. Examples taught under the name of a
    /// built-in spell add to it, but replace an extra one.
    pub fn new(builtin: bool, taught: &[TaughtSpell], settings: &Settings) -> Self {
        let mut spells: Vec<Spell> = poster::SPELLS.iter().filter(|_| builtin).map(Spell::printed).collect();
        for TaughtSpell { name, examples } in taught {
            let examples: Vec<&Stroke> = examples.iter().filter(|example| example.flaw().is_none()).collect();
            let Some(first) = examples.first() else { continue };
            spells.retain(|spell| !(spell.extra && spell.name == *name));
            let index = spells.iter().position(|spell| spell.name == *name).unwrap_or_else(|| {
                spells.push(Spell::pictured(name, first));
                spells.len() - 1
            });
            spells[index].learn(&examples);
        }
        for spell in &mut spells {
            spell.in_play = !spell.extra || settings.on.includes(&spell.name);
            spell.enabled = !settings.off.contains(&spell.name);
        }
        // From -1 to 1, so that the middle sensitivity leaves reach and margin as they are.
        let ease = 2.0 * settings.sensitivity - 1.0;
        Self { spells, reach_scale: 1.0 + REACH_RANGE * ease, margin: MARGIN.powf(MARGIN_RANGE.powf(-ease)) }
    }

    /// The spells in play: the built-in ones, then the taught ones.
    pub fn spells(&self) -> impl Iterator<Item = &Spell> {
        self.catalogue().filter(|spell| spell.in_play)
    }

    /// Every spell, in play or not.
    pub fn catalogue(&self) -> impl Iterator<Item = &Spell> {
        self.spells.iter()
    }

    pub fn recognise(&self, stroke: &Stroke) -> Verdict {
        let unjudged = |reason| Verdict::Rejected { reason, nearest: None, score: 0.0 };
        if let Some(flaw) = stroke.flaw() {
            return unjudged(flaw.clone());
        }
        let fits = self.nearest(stroke);
        let Some((best, others)) = fits.split_first() else {
            return unjudged(Rejection::NoSpells);
        };
        let reach = best.reach * self.reach_scale;
        let Manner { casualness, excused } = stroke.manner();
        let suspicion = if best.spell.examples > 0 { TAUGHT_SUSPICION } else { 1.0 };
        let earned = reach / (1.0 + suspicion * (casualness - excused));
        let score = 1.0 / (1.0 + (best.cost / earned).powi(2));
        let name = best.spell.name.clone();
        let rival = others.iter().find(|fit| fit.spell.enabled && fit.cost <= best.cost * self.margin);
        // A spell that may not fire still takes its own strokes, or they would fire its neighbour.
        let reason = if best.cost > reach {
            Rejection::Unlike(name.clone())
        } else if !best.spell.enabled {
            Rejection::SwitchedOff(name.clone())
        } else if best.spell.plain && !stroke.is_upright() {
            Rejection::NoUp(name.clone())
        } else if best.cost > earned || (best.spell.plain && casualness > PLAIN_CASUALNESS) {
            Rejection::Casual(name.clone())
        } else if let Some(rival) = rival {
            Rejection::TooClose(name.clone(), rival.spell.name.clone())
        } else {
            return Verdict::Spell { name, score };
        };
        Verdict::Rejected { reason, nearest: Some(name), score }
    }

    /// The few spells most like a stroke, best first.
    pub(super) fn nearest(&self, stroke: &Stroke) -> Vec<Fit<'_>> {
        let mut matcher = Matcher::new(stroke);
        let bend = matcher.readings.whole.bend();
        let ranked = self.spells().filter_map(|spell| {
            let costs = matcher.rough_costs(&spell.templates);
            let templates = cheapest(SHORTLISTED_TEMPLATES, costs.into_iter().zip(&spell.templates));
            Some((templates.first()?.0, (spell, templates)))
        });
        let mut fits = Vec::new();
        for (_, (spell, templates)) in cheapest(SHORTLISTED_SPELLS, ranked) {
            for (_, template) in templates {
                let build = matcher.build_cost(&template.trace, template.strict);
                let least = if spell.straight && spell.plain { SWIPE_BEND * bend } else { 0.0 };
                let reach = if spell.straight { template.reach } else { template.reach.min(SWIPE_GUARD * bend) };
                fits.push(Fit { spell, cost: (matcher.cost(&template.trace) + build).max(least), reach });
            }
        }
        if let Some(ring) = &matcher.readings.ring {
            fits.extend(self.nearest_rings(ring, stroke.is_upright()));
        }
        fits.sort_by(|a, b| a.cost.total_cmp(&b.cost));
        let mut seen = Vec::new();
        fits.retain(|fit| {
            let is_best = !seen.contains(&&fit.spell.name);
            seen.push(&fit.spell.name);
            is_best
        });
        fits
    }

    /// The closed examples most like a closed stroke, wherever either starts.
    fn nearest_rings(&self, ring: &Ring, upright: bool) -> Vec<Fit<'_>> {
        let restarted = self.spells().flat_map(|spell| {
            let each = spell.rings.iter().map(|(own, reach)| {
                let (likeness, trace) = own.started_like(ring);
                (-likeness, (spell, trace, *reach))
            });
            cheapest(SHORTLISTED_TEMPLATES, each)
        });
        let shortlist = cheapest(SHORTLISTED_SPELLS * SHORTLISTED_TEMPLATES, restarted);
        let mut matcher = None;
        let fits = shortlist.into_iter().map(|(_, (spell, trace, reach))| {
            let matcher = matcher.get_or_insert_with(|| Matcher::round(ring, upright));
            Fit { spell, cost: matcher.cost(&trace) + RESTART_COST, reach }
        });
        fits.collect()
    }
}

fn cheapest<T>(count: usize, costed: impl Iterator<Item = (f32, T)>) -> Vec<(f32, T)> {
    let mut costed: Vec<_> = costed.collect();
    costed.sort_by(|a, b| a.0.total_cmp(&b.0));
    costed.truncate(count);
    costed
}
