//! Finds the shapes that are most like a stroke.

use super::shape::{Kind, Shape};
use super::tuning::{DOUBT_COST, STRAIGHT, SWIPE_GUARD};
use super::{matching::Matcher, ring::Ring, shelf::Shelf};

/// How many of the roughly nearest meanings get a close look, and how many templates of each shape.
const SHORTLIST: usize = 3;

/// How well a stroke fits one shape.
pub struct Fit<'a, Meaning> {
    pub meaning: &'a Meaning,
    pub shape: &'a Shape,
    pub cost: f32,
    pub reach: f32,
}

/// The best fit for each of the few nearest meanings, best first. No template counts whose rough cost is over the limit.
pub fn nearest<'a, M: PartialEq>(matcher: &mut Matcher, shelf: &'a Shelf<M>, limit: f32) -> Vec<Fit<'a, M>> {
    let costs = Vec::from_iter(shelf.bundles().iter().map(|templates| matcher.rough_costs(templates, limit)));
    let costs = costs.into_flattened();
    let ranked = shelf.shapes().filter_map(|(meaning, shape, numbers)| {
        let costed = numbers.clone().map(|number| (costs[number], number));
        let templates = cheapest(SHORTLIST, costed.filter(|(cost, _)| *cost <= limit));
        Some((templates.first()?.0, (meaning, shape, templates)))
    });
    let bend = matcher.readings.whole.bend();
    let is_bent = matcher.readings.middle.bend() >= STRAIGHT;
    let (mut fits, mut meanings) = (Vec::new(), Vec::new());
    for (_, (meaning, shape, templates)) in cheapest(usize::MAX, ranked) {
        if meanings.len() == SHORTLIST {
            break;
        } else if !meanings.contains(&meaning) {
            meanings.push(meaning);
        }
        let doubt = if shape.kind == Kind::Extra && !matcher.upright { DOUBT_COST } else { 0.0 };
        // A built-in swipe would otherwise take any one leg of a shape.
        let least = if shape.straight && shape.kind == Kind::Plain && is_bent { bend } else { 0.0 };
        for (_, number) in templates {
            let template = shelf.template(number);
            let cost = matcher.cost(&template.trace) + matcher.build_cost(&template.trace, shape.kind != Kind::Usual);
            let reach = if shape.straight { template.reach } else { template.reach.min(SWIPE_GUARD * bend) };
            fits.push(Fit { meaning, shape, cost: cost.max(least) + doubt, reach });
        }
    }
    if let Some(ring) = &matcher.readings.ring {
        fits.extend(nearest_rings(ring, matcher.upright, shelf));
    }
    fits.sort_by(|a, b| a.cost.total_cmp(&b.cost));
    let mut seen = Vec::new();
    fits.retain(|fit| {
        let is_best = !seen.contains(&fit.meaning);
        seen.push(fit.meaning);
        is_best
    });
    fits
}

/// The closed examples most like a closed stroke, wherever either starts.
fn nearest_rings<'a, M>(ring: &Ring, upright: bool, shelf: &'a Shelf<M>) -> Vec<Fit<'a, M>> {
    let restarted = shelf.shapes().flat_map(|(meaning, shape, _)| {
        let each = shape.rings.iter().map(|(own, reach)| {
            let (likeness, trace) = own.started_like(ring);
            (-likeness, (meaning, shape, trace, *reach))
        });
        cheapest(SHORTLIST, each)
    });
    let mut matcher = None;
    let fits = cheapest(SHORTLIST * SHORTLIST, restarted).into_iter().map(|(_, (meaning, shape, trace, reach))| {
        let matcher = matcher.get_or_insert_with(|| Matcher::round(ring, upright));
        Fit { meaning, shape, cost: matcher.cost(&trace) + DOUBT_COST + ring.doubt, reach }
    });
    fits.collect()
}

/// By insertion, as the lists are short and a sort for each type would be much code.
fn cheapest<T>(count: usize, costed: impl Iterator<Item = (f32, T)>) -> Vec<(f32, T)> {
    let mut kept: Vec<(f32, T)> = Vec::new();
    for (cost, item) in costed {
        kept.insert(kept.partition_point(|(other, _)| other.total_cmp(&cost).is_le()), (cost, item));
        kept.truncate(count);
    }
    kept
}
