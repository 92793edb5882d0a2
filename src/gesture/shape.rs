//! A shape, which is one way of drawing something: its templates, built in or taught, and the threshold of each.

use super::tuning::{BASE_THRESHOLD, STRAIGHT_BEND, STRICTNESS, THRESHOLD_PER_SCATTER, THRESHOLD_PER_TURN};
use super::{Stroke, matching::Matcher, outline::Legs, path, ring::Ring, trace::Trace, trims::Trims};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ShapeKind {
    /// One of the twelve default spells, which are matched more loosely than the rest.
    Default,
    /// Any other built-in shape, but for the plain ones.
    Extra,
    /// A built-in shape that only its direction tells from another spell, or from an idle movement.
    Plain,
    Taught,
}

#[derive(Clone, Debug)]
pub struct Shape {
    pub kind: ShapeKind,
    /// Whether it is a straight swipe.
    pub straight: bool,
    pub templates: Vec<Template>,
    /// The examples that are closed loops, each with its threshold.
    pub rings: Vec<(Ring, f32)>,
    /// Strokes that this shape should match: its examples, or its built-in variants. A review tries them against a new
    /// example.
    pub samples: Vec<Stroke>,
}

#[derive(Clone, Debug)]
pub struct Template {
    pub trace: Trace,
    /// The highest cost at which a stroke still matches this template.
    pub threshold: f32,
}

/// Returns a template's threshold before adjustments. A shape that turns more gets a higher one.
pub fn threshold(trace: &Trace) -> f32 {
    BASE_THRESHOLD + THRESHOLD_PER_TURN * trace.turning()
}

impl Shape {
    pub fn builtin(legs: &Legs, kind: ShapeKind) -> Self {
        let leniency = if kind == ShapeKind::Plain { STRICTNESS } else { 1.0 };
        let template = |trace| Template { threshold: threshold(&trace) * leniency, trace };
        // Only the default spells get a template that stops early, since a part of one shape is often the whole of
        // another.
        let variants = Vec::from_iter(
            legs.variants().into_iter().chain((kind == ShapeKind::Default).then(|| legs.let_go_early())),
        );
        Self {
            kind,
            straight: Trace::new(&legs.outline()).bend() < STRAIGHT_BEND,
            templates: variants.iter().map(|path| template(Trace::new(path))).collect(),
            rings: Vec::new(),
            samples: variants.iter().map(|path| Stroke::drawn(&path::fitted(path))).collect(),
        }
    }

    pub fn taught(examples: Vec<Stroke>) -> Self {
        // Examples that are much alike show a steady hand, so they get a lower threshold.
        let trims: Vec<Trims> = examples.iter().map(Trims::of).collect();
        let leniency =
            scatter(&examples, &trims).map_or(1.0, |scatter| (STRICTNESS + THRESHOLD_PER_SCATTER * scatter).min(1.0));
        let closed = 2 * trims.iter().filter(|each| each.ring.is_some()).count() > trims.len();
        let template = |trace| Template { threshold: threshold(&trace) * leniency, trace };
        let mut shape = Self {
            kind: ShapeKind::Taught,
            straight: false,
            templates: Vec::new(),
            rings: Vec::new(),
            samples: examples,
        };
        for Trims { whole, without_drift, core, middle, ring, .. } in trims {
            // A swipe also gets a template without its ends, since the hooks there are its only bends and differ each
            // time.
            let swipe = middle.bend() < STRAIGHT_BEND;
            if swipe || without_drift.bend() < STRAIGHT_BEND {
                shape.straight = true;
            }
            shape
                .templates
                .extend([whole, without_drift].into_iter().chain(core).chain(swipe.then_some(middle)).map(template));
            shape.rings.extend(ring.filter(|_| closed).map(|ring| (ring.clone(), threshold(&ring.trace) * leniency)));
        }
        shape
    }

    pub fn joined(mut self, other: Self) -> Self {
        self.straight = self.straight || other.straight;
        self.templates.extend(other.templates);
        self.rings.extend(other.rings);
        self.samples.extend(other.samples);
        self
    }
}

/// Measures how much the examples vary, or returns `None` for a lone example. Each is compared with the next two, and
/// the lower cost counts. The result is the median, so that one odd example does not loosen the spell.
fn scatter(examples: &[Stroke], trims: &[Trims]) -> Option<f32> {
    let count = examples.len();
    let nearer = examples.iter().enumerate().map(|(index, example)| {
        let mut matcher = Matcher::new(example);
        (1..count.min(3)).map(|ahead| matcher.cost(&trims[(index + ahead) % count].whole)).reduce(f32::min)
    });
    let mut costs: Vec<f32> = nearer.collect::<Option<_>>()?;
    costs.sort_by(f32::total_cmp);
    costs.get(count / 2).copied()
}
