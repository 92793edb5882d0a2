//! The spells that are known, and the judgement of a stroke against them.

use super::poster::{self, OUTLINE_POINTS};
use super::trace::{Readings, Trace};
use super::{Rejection, Settings, Stroke, Verdict, matching::Matcher, path};
use crate::name::Name;
use glam::Vec2;

/// How many of the roughly nearest spells get a close look, and how many templates of each.
const SHORTLISTED_SPELLS: usize = 3;
const SHORTLISTED_TEMPLATES: usize = 3;
/// The cost that any spell forgives.
const BASE_REACH: f32 = 0.175;
/// Each radian of turning makes a shape harder to draw well, and harder to draw by accident.
const REACH_PER_TURN: f32 = 0.011;
/// No spell forgives more: beyond this lie scribbles.
const MAX_REACH: f32 = 0.3;
/// A taught spell's reach is scaled by the scatter of its examples, within these bounds.
const LEAST_LENIENCY: f32 = 0.65;
const MOST_LENIENCY: f32 = 1.1;
const LENIENCY_PER_SCATTER: f32 = 5.0;
/// A stroke is a mere swipe unless a spell costs under this share of what a straight line would.
const SWIPE_GUARD: f32 = 0.7;
/// An example with less bend than this teaches a swipe, which that guard must let through.
const STRAIGHT: f32 = 0.15;
/// How many times the winner's cost the runner-up's must be.
const MARGIN: f32 = 1.15;
/// Sensitivity moves every reach by up to this share, and raises the margin to up to this power or root.
const REACH_RANGE: f32 = 0.4;
const MARGIN_RANGE: f32 = 3.0;

/// A spell as somebody showed it.
#[derive(Clone, Debug, PartialEq)]
pub struct TaughtSpell {
    pub name: Name,
    pub examples: Vec<Stroke>,
}

#[derive(Clone, Debug)]
pub struct Spell {
    pub name: Name,
    /// Evenly spaced points, x right and y up, centred on the origin with a longer side of 1.
    pub outline: Vec<Vec2>,
    pub builtin: bool,
    /// How many examples it was taught.
    pub examples: usize,
    pub enabled: bool,
    /// Whether it was taught as a straight swipe.
    straight: bool,
    templates: Vec<Template>,
}

#[derive(Clone, Debug)]
struct Template {
    trace: Trace,
    /// The greatest cost at which a stroke is still this shape.
    reach: f32,
}

impl Template {
    fn new(trace: Trace, leniency: f32) -> Self {
        Self { reach: reach(&trace) * leniency, trace }
    }
}

impl AsRef<Trace> for Template {
    fn as_ref(&self) -> &Trace {
        &self.trace
    }
}

pub(super) fn reach(trace: &Trace) -> f32 {
    (BASE_REACH + REACH_PER_TURN * trace.turning()).min(MAX_REACH)
}

impl Spell {
    fn learn(&mut self, examples: &[&Stroke]) {
        // Examples that are much alike show a steady hand, which needs less forgiving.
        let differences = examples.array_windows().map(|[one, next]| Matcher::new(next).cost(&Readings::of(one).whole));
        let scatter = differences.reduce(f32::max);
        let leniency =
            scatter.map_or(1.0, |scatter| (LEAST_LENIENCY + LENIENCY_PER_SCATTER * scatter).min(MOST_LENIENCY));
        for Readings { whole, without_drift, .. } in examples.iter().map(|example| Readings::of(example)) {
            self.straight |= without_drift.bend() < STRAIGHT;
            self.templates.extend([whole, without_drift].map(|trace| Template::new(trace, leniency)));
        }
        self.examples += examples.len();
    }
}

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
    /// The built-in spells, if wanted, and the taught ones. Examples taught under a built-in name add to it.
    pub fn new(builtin: bool, taught: &[TaughtSpell], settings: &Settings) -> Self {
        let blank = |name: &Name, outline: &[Vec2]| Spell {
            name: name.clone(),
            outline: path::fitted(outline),
            builtin: false,
            examples: 0,
            enabled: !settings.off.contains(name),
            straight: false,
            templates: Vec::new(),
        };
        let mut spells = Vec::new();
        if builtin {
            spells.extend(poster::SPELLS.iter().map(|spell| Spell {
                builtin: true,
                templates: spell.variants().map(|path| Template::new(Trace::new(&path), 1.0)).into(),
                ..blank(&spell.name, &spell.outline())
            }));
        }
        for TaughtSpell { name, examples } in taught {
            let examples: Vec<&Stroke> = examples.iter().filter(|example| example.flaw().is_none()).collect();
            let Some(first) = examples.first() else { continue };
            let index = spells.iter().position(|spell| spell.name == *name).unwrap_or_else(|| {
                spells.push(blank(name, &path::smoothed(&path::resample(first.points(), OUTLINE_POINTS), 1)));
                spells.len() - 1
            });
            spells[index].learn(&examples);
        }
        // From -1 to 1, so that the middle sensitivity leaves reach and margin as they are.
        let ease = 2.0 * settings.sensitivity - 1.0;
        Self { spells, reach_scale: 1.0 + REACH_RANGE * ease, margin: MARGIN.powf(MARGIN_RANGE.powf(-ease)) }
    }

    /// The built-in spells, then the taught ones.
    pub fn spells(&self) -> impl Iterator<Item = &Spell> {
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
        let score = 1.0 / (1.0 + (best.cost / reach).powi(2));
        let name = best.spell.name.clone();
        let rival = others.iter().find(|fit| fit.spell.enabled && fit.cost <= best.cost * self.margin);
        // A spell that is off still takes its own strokes, or they would fire its neighbour.
        let reason = if best.cost > reach {
            Rejection::Unlike(name.clone())
        } else if !best.spell.enabled {
            Rejection::SwitchedOff(name.clone())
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
        let ranked = self.spells.iter().filter_map(|spell| {
            let costs = matcher.rough_costs(&spell.templates);
            let templates = cheapest(SHORTLISTED_TEMPLATES, costs.into_iter().zip(&spell.templates));
            Some((templates.first()?.0, (spell, templates)))
        });
        let mut fits = Vec::new();
        for (_, (spell, templates)) in cheapest(SHORTLISTED_SPELLS, ranked) {
            let each = templates.iter().map(|(_, each)| Fit {
                spell,
                cost: matcher.cost(&each.trace),
                reach: if spell.straight { each.reach } else { each.reach.min(SWIPE_GUARD * bend) },
            });
            fits.extend(each.min_by(|a, b| a.cost.total_cmp(&b.cost)));
        }
        fits.sort_by(|a, b| a.cost.total_cmp(&b.cost));
        fits
    }
}

fn cheapest<T>(count: usize, costed: impl Iterator<Item = (f32, T)>) -> Vec<(f32, T)> {
    let mut costed: Vec<_> = costed.collect();
    costed.sort_by(|a, b| a.0.total_cmp(&b.0));
    costed.truncate(count);
    costed
}
