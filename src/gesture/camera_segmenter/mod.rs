//! Cuts strokes out of the path of a tip that has no button.
//!
//! A movement ends when the tip stops or vanishes. Where in it the cast lies is often unsure, so its stroke carries
//! the likeliest cuts, and the spellbook takes the best.

mod cuts;
mod history;

use super::{Stroke, path, stroke::Cuts};
use glam::Vec2;
use history::{DEGREES_ACROSS, Dot, DotHistory};
use std::time::Duration;

/// A movement is over when the tip has been still or unseen for so long.
const END_PAUSE: Duration = Duration::from_millis(290);
/// A still tip stays within this share of the picture's width, or of the movement's extent if that is more.
const TREMOR: f32 = 0.008;
const SETTLING: f32 = 0.05;
/// So much of a rest belongs to the movement that follows it.
const LONGEST_AIM: Duration = Duration::from_millis(700);
/// A cast may go on after a rest that is no longer than this, and may have this many.
const LONGEST_HESITATION: Duration = Duration::from_millis(1200);
const MAX_HESITATIONS: usize = 4;
/// Older dots are forgotten.
const LONGEST_CAST: Duration = Duration::from_secs(8);
/// Dots that come sooner add nothing. With the line above, this bounds how many are kept.
const SHORTEST_STEP: Duration = Duration::from_millis(12);
/// A resting tip that vanishes and shows again further off than this is another light.
const OTHER_LIGHT_DISTANCE: f32 = 0.03;
/// No dot lies further from the picture's corner, in widths.
const MAX_DISTANCE: f32 = 8.0;

#[derive(Clone, Debug, PartialEq)]
pub enum Cut {
    /// The newest point of a movement, in degrees from its start.
    Trail(Vec2),
    /// One with a flaw is no example to learn from, but may yet complete a cast that hesitated.
    Stroke(Stroke),
    /// The movement was no stroke.
    Nothing,
}

/// A movement that is over, and that the next may continue.
#[derive(Debug)]
struct EarlierMovement {
    began: Duration,
    ended: Duration,
    /// Its cuts, any of which may have fired.
    offered: Vec<Stroke>,
}

/// Follows one tip. Dropping it abandons the movement in progress.
#[derive(Debug, Default)]
pub struct Segmenter {
    history: DotHistory,
    /// Where the movement in progress began, or else where the tip came to rest.
    origin: Option<Dot>,
    moving: bool,
    unseen: bool,
    earlier: Vec<EarlierMovement>,
}

impl Segmenter {
    /// Takes the tip as its caster sees it, x right and y up with the picture's width as 1, or that it is not seen.
    pub fn push(&mut self, at: Duration, dot: Option<Vec2>) -> Option<Cut> {
        if self.history.last().is_some_and(|last| at < last.at) {
            *self = Self::default();
        }
        let ended = self.tick(at);
        let is_due = self.history.last().is_none_or(|last| at - last.at >= SHORTEST_STEP);
        self.unseen |= dot.is_none();
        let Some(place) = dot.filter(|place| is_due && place.length() <= MAX_DISTANCE) else { return ended };
        let is_elsewhere = self.history.last().is_some_and(|last| last.place.distance(place) > OTHER_LIGHT_DISTANCE);
        if std::mem::take(&mut self.unseen) && is_elsewhere && !self.moving {
            *self = Self::default();
        }
        self.history.add(Dot { at, place }, at.saturating_sub(LONGEST_CAST));
        ended.or(self.advance(Dot { at, place }))
    }

    /// When [`Self::tick`] next has work.
    pub fn deadline(&self) -> Option<Duration> {
        self.history.last().filter(|_| self.origin.is_some()).map(|last| last.at + END_PAUSE)
    }

    pub fn tick(&mut self, at: Duration) -> Option<Cut> {
        self.deadline().filter(|&due| due <= at).and_then(|_| self.finish())
    }

    /// The tip has gone.
    pub fn finish(&mut self) -> Option<Cut> {
        let origin = self.origin.take()?;
        self.history.drop_last_stray();
        std::mem::take(&mut self.moving).then(|| self.cut(origin.at))
    }

    fn advance(&mut self, dot: Dot) -> Option<Cut> {
        let origin = *self.origin.get_or_insert(dot);
        let extent = if self.moving { path::extent(self.history.since(origin.at).places) } else { 0.0 };
        let lately =
            dot.at.checked_sub(END_PAUSE).filter(|&then| then >= origin.at).map(|then| self.history.since(then));
        if let Some(lately) = lately.filter(|lately| lately.radius() <= TREMOR.max(SETTLING * extent)) {
            let since = if self.moving { lately.times[0] } else { origin.at.max(dot.at.saturating_sub(LONGEST_AIM)) };
            self.origin = Some(Dot { at: since, place: path::mean(lately.places) });
            return std::mem::take(&mut self.moving).then(|| self.cut(origin.at));
        }
        self.moving |= dot.place.distance(origin.place) > 2.0 * TREMOR;
        self.moving.then(|| Cut::Trail((dot.place - origin.place) * DEGREES_ACROSS))
    }

    fn cut(&mut self, began: Duration) -> Cut {
        let ended = self.history.last().map_or(began, |last| last.at);
        if self.earlier.last().is_some_and(|last| began.saturating_sub(last.ended) + 2 * END_PAUSE > LONGEST_HESITATION)
        {
            self.earlier.clear();
        }
        if self.earlier.len() > MAX_HESITATIONS {
            self.earlier.remove(0);
        }
        let mut others = cuts::within(self.history.since(began));
        // Up, a rest and down is a wand being raised and lowered, so a cast must have turned before it rests.
        let join = |earlier: &EarlierMovement| {
            cuts::across(self.history.since(earlier.began), earlier.ended.saturating_sub(END_PAUSE), began + END_PAUSE)
        };
        let begun = self.earlier.iter().filter(|earlier| !earlier.offered.is_empty());
        let joined: Vec<Stroke> = begun.filter_map(join).collect();
        let earlier = self.earlier.iter().flat_map(|earlier| earlier.offered.iter().cloned()).collect();
        self.earlier.push(EarlierMovement { began, ended, offered: [&others[..], &joined].concat() });
        let likeliest = match (others.is_empty(), joined.is_empty()) {
            (true, true) => return Cut::Nothing,
            (true, false) => Stroke::new([], true),
            (false, _) => others.remove(0),
        };
        Cut::Stroke(likeliest.with_cuts(Cuts { others, joined, earlier }))
    }
}
