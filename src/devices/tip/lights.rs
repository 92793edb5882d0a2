//! Matches a frame's spots to the tracked lights, and chooses the light that is the tip.

use super::{
    frame::Area,
    light::{AMPLE, FAINTEST, Light, blink},
    spot::Spot,
};
use glam::Vec2;
use std::time::Duration;

const MAX_LIGHTS: usize = 24;
/// A light must be this many times stronger than the clutter to become the tip.
const CLUTTER_MARGIN: f32 = 1.4;
/// The step by which the estimate of the clutter adapts in each frame.
const CLUTTER_STEP: f32 = 0.002;
/// A moving tip is replaced only by a light that also moves, and has this many times its score.
const TAKEOVER_FACTOR: f32 = 1.5;

pub struct Lights {
    lights: Vec<Light>,
    /// The picture's longer side, in pixels.
    side: f32,
    /// An estimate of the strength of stray glints: in three frames out of four, nothing new or moving is stronger,
    /// apart from the tip.
    clutter: f32,
}

impl Lights {
    pub fn new(side: usize) -> Self {
        Self { lights: Vec::with_capacity(MAX_LIGHTS), side: side as f32, clutter: FAINTEST }
    }

    /// Updates each light from the spot that matches it, best match first. The unmatched spots are left in `spots`.
    pub fn follow(&mut self, at: Duration, frame_time: Duration, spots: &mut Vec<Spot>) {
        let blink = blink(frame_time);
        self.lights.retain(|light| light.is_remembered(at, self.clutter));
        while let Some((index, place)) = self.best_match(at, blink, spots) {
            self.lights[index].update(at, spots.swap_remove(place), self.side);
        }
        let least = self.least_tip();
        if let Some(tip) = self.lights.iter_mut().find(|light| light.is_tip && light.seen_at < at) {
            let is_able = |spot: &Spot| spot.strength > least && tip.may_jump_to(spot, at, blink, self.side);
            let distance = |place: &usize| spots[*place].centre.distance(tip.spot.centre);
            let able = (0..spots.len()).filter(|&place| is_able(&spots[place]));
            if let Some(place) = able.min_by(|a, b| distance(a).total_cmp(&distance(b))) {
                tip.update(at, spots.swap_remove(place), self.side);
            }
        }
    }

    /// Finds the best pair of a spot and a light not yet matched in this frame. Returns the light's index and the
    /// spot's.
    fn best_match(&self, at: Duration, blink: Duration, spots: &[Spot]) -> Option<(usize, usize)> {
        let mut least_cost = 1.0;
        let mut best = None;
        for (index, light) in
            self.lights.iter().enumerate().filter(|(_, light)| light.seen_at < at && !spots.is_empty())
        {
            let (expected, radius) = light.expected(at, blink, self.side);
            for (place, spot) in spots.iter().enumerate() {
                let distance = spot.centre.distance(expected) / radius;
                let cost = if distance < least_cost { distance + light.mismatch(spot, self.side) } else { distance };
                if cost < least_cost {
                    least_cost = cost;
                    best = Some((index, place));
                }
            }
        }
        best
    }

    /// Starts tracking the spots that matched no light, and updates the estimate of the clutter.
    pub fn track_new(&mut self, at: Duration, spots: &[Spot]) {
        let moving = self.lights.iter().filter(|light| !light.is_tip && light.strides > 0 && light.seen_at == at);
        let is_passed = spots.iter().chain(moving.map(|light| &light.spot)).any(|spot| spot.strength > self.clutter);
        self.clutter += CLUTTER_STEP * if is_passed { 3.0 } else { -1.0 };
        self.clutter = self.clutter.clamp(FAINTEST, AMPLE / CLUTTER_MARGIN);
        for new in spots.iter().filter(|spot| spot.strength >= self.clutter).map(|&spot| Light::new(at, spot)) {
            if self.lights.len() < MAX_LIGHTS {
                self.lights.push(new);
            } else if let Some(least) = self.lights.iter_mut().min_by(|a, b| a.score(at).total_cmp(&b.score(at)))
                && least.score(at) < new.score(at)
            {
                *least = new;
            }
        }
    }

    /// Chooses the tip, and returns its position if this frame shows it. When the tip changes to another light, one
    /// frame returns `None`, so that the two are not joined into one stroke.
    pub fn choose(&mut self, at: Duration) -> Option<Vec2> {
        let (last, least) = (self.tip().copied(), self.least_tip());
        let may_take_over = |light: &Light| match last {
            Some(tip) if tip.is_moving() => light.is_moving() && light.score(at) > TAKEOVER_FACTOR * tip.score(at),
            Some(tip) if tip.may_be_tip(at, least) => {
                light.is_moving() || light.strides > tip.strides || light.born_at > tip.born_at
            }
            _ => true,
        };
        let successor =
            last.filter(Light::is_moving).and_then(|tip| self.best(at, |light| light.continues(&tip, self.side)));
        let chosen = successor
            .or_else(|| self.best(at, |light| light.may_be_tip(at, least) && (light.is_tip || may_take_over(light))));
        let is_another =
            successor.is_none() && last.is_some() && chosen.is_some_and(|index| !self.lights[index].is_tip);
        for (index, light) in self.lights.iter_mut().enumerate() {
            light.is_tip = Some(index) == chosen;
        }
        if let Some((successor, tip)) = successor.zip(last) {
            self.lights[successor].inherit(&tip);
        }
        self.tip().filter(|tip| tip.seen_at == at && !is_another).map(|tip| tip.spot.centre)
    }

    fn least_tip(&self) -> f32 {
        CLUTTER_MARGIN * self.clutter
    }

    fn tip(&self) -> Option<&Light> {
        self.lights.iter().find(|light| light.is_tip)
    }

    fn best(&self, at: Duration, is_able: impl Fn(&Light) -> bool) -> Option<usize> {
        let able = self.lights.iter().enumerate().filter(|(_, light)| is_able(light));
        able.max_by(|(_, a), (_, b)| a.score(at).total_cmp(&b.score(at))).map(|(index, _)| index)
    }

    /// Returns the area of the tip and its glow, which must be kept out of the background.
    pub fn spared(&self) -> Area {
        let bounds = self.tip().map(|tip| tip.spot.bounds);
        bounds.map_or_else(Area::default, |bounds| bounds.grown(2 + bounds.size().min_element() as usize))
    }

    /// Counts the lights that could be taken for the tip.
    pub fn candidate_count(&self, at: Duration) -> usize {
        self.lights.iter().filter(|light| light.may_be_tip(at, self.least_tip())).count()
    }
}
