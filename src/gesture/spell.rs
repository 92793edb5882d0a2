//! One spell: its templates, from the poster or from examples, and how much each forgives.

use super::poster::{OUTLINE_POINTS, PosterSpell};
use super::trace::{Readings, Trace};
use super::{Stroke, matching::Matcher, path, ring::Ring};
use crate::ground::{colour::Colour, name::Name};
use glam::Vec2;

/// The cost that any spell forgives.
const BASE_REACH: f32 = 0.168;
/// Each radian of turning makes a shape harder to draw well, and harder to draw by accident.
const REACH_PER_TURN: f32 = 0.013;
/// No spell forgives more: beyond this lie scribbles.
const MAX_REACH: f32 = 0.31;
/// A taught spell's reach is scaled by the scatter of its examples, within these bounds.
const LEAST_LENIENCY: f32 = 0.65;
const MOST_LENIENCY: f32 = 1.1;
const LENIENCY_PER_SCATTER: f32 = 5.0;
/// A shape that any arm makes all day is forgiven less.
const PLAIN_LENIENCY: f32 = 0.65;
/// An extra spell is forgiven less too: each one in play is one more for a stray shape to resemble.
const EXTRA_LENIENCY: f32 = 0.8;
/// A shape with less bend than this is a swipe.
const STRAIGHT: f32 = 0.15;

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
    /// Built in, but in play only when asked for, and replaced by a taught spell of its name.
    pub extra: bool,
    /// One that is not in play takes no strokes.
    pub in_play: bool,
    /// One that is in play but switched off takes its strokes, and never fires.
    pub enabled: bool,
    /// A colour that suits an extra spell. The starter configuration binds the others.
    pub suggested: Option<Colour>,
    /// How many examples it was taught.
    pub examples: usize,
    /// Only its direction tells it from another spell or an idle movement.
    pub(super) plain: bool,
    /// Whether it is a straight swipe.
    pub(super) straight: bool,
    pub(super) templates: Vec<Template>,
    /// Those of its examples that are closed, each with its reach.
    pub(super) rings: Vec<(Ring, f32)>,
}

#[derive(Clone, Debug)]
pub struct Template {
    pub trace: Trace,
    /// The greatest cost at which a stroke is still this shape.
    pub reach: f32,
    /// Whether a stroke must be very like it in build. The usual spells are cast too loosely for that.
    pub strict: bool,
}

impl AsRef<Trace> for Template {
    fn as_ref(&self) -> &Trace {
        &self.trace
    }
}

pub fn reach(trace: &Trace) -> f32 {
    (BASE_REACH + REACH_PER_TURN * trace.turning()).min(MAX_REACH)
}

impl Spell {
    pub(super) fn printed(spell: &PosterSpell) -> Self {
        let leniency = if spell.plain {
            PLAIN_LENIENCY
        } else if spell.extra {
            EXTRA_LENIENCY
        } else {
            1.0
        };
        let template = |trace| Template { reach: reach(&trace) * leniency, trace, strict: spell.extra };
        let outline = spell.outline();
        Self {
            builtin: true,
            extra: spell.extra,
            suggested: spell.colour,
            plain: spell.plain,
            straight: Trace::new(&outline).bend() < STRAIGHT,
            templates: spell.variants().map(|path| template(Trace::new(&path))).into(),
            ..Self::blank(&spell.name, &outline)
        }
    }

    /// A spell that looks like this example, and has yet to learn.
    pub(super) fn pictured(name: &Name, example: &Stroke) -> Self {
        Self::blank(name, &path::smoothed(&path::resample(example.points(), OUTLINE_POINTS), 1))
    }

    fn blank(name: &Name, outline: &[Vec2]) -> Self {
        Self {
            name: name.clone(),
            outline: path::fitted(outline),
            builtin: false,
            extra: false,
            in_play: true,
            enabled: true,
            suggested: None,
            examples: 0,
            plain: false,
            straight: false,
            templates: Vec::new(),
            rings: Vec::new(),
        }
    }

    pub(super) fn learn(&mut self, examples: &[&Stroke]) {
        // Examples that are much alike show a steady hand, which needs less forgiving.
        let readings: Vec<Readings> = examples.iter().map(|example| Readings::of(example)).collect();
        let leniency = scatter(examples, &readings)
            .map_or(1.0, |scatter| (LEAST_LENIENCY + LENIENCY_PER_SCATTER * scatter).min(MOST_LENIENCY));
        let closed = 2 * readings.iter().filter(|each| each.ring.is_some()).count() > readings.len();
        let template = |trace| Template { reach: reach(&trace) * leniency, trace, strict: true };
        for Readings { whole, without_drift, middle, ring, .. } in readings {
            // The hooks at the ends of a swipe are all the bend that it has, and they differ each time.
            let swipe = middle.bend() < STRAIGHT;
            self.straight |= swipe || without_drift.bend() < STRAIGHT;
            self.templates.extend([whole, without_drift].into_iter().chain(swipe.then_some(middle)).map(template));
            self.rings.extend(ring.filter(|_| closed).map(|ring| (ring.clone(), reach(&ring.0) * leniency)));
        }
        self.examples += examples.len();
    }
}

/// What an example costs against the nearer of the next two: the median, so that one odd example does
/// not loosen the spell. `None` for a lone example.
fn scatter(examples: &[&Stroke], readings: &[Readings]) -> Option<f32> {
    let count = examples.len();
    let nearer = examples.iter().enumerate().map(|(index, example)| {
        let mut matcher = Matcher::new(example);
        (1..count.min(3)).map(|ahead| matcher.cost(&readings[(index + ahead) % count].whole)).reduce(f32::min)
    });
    let mut costs: Vec<f32> = nearer.collect::<Option<_>>()?;
    costs.sort_by(f32::total_cmp);
    costs.get(count / 2).copied()
}
