//! One wand or phone in someone's hand: its signals to trails, taps and strokes, and what those amount to.

use crate::{
    config::TAP,
    event::Gesture,
    gesture::{Caster, Rejection, Release, Signal, Spellbook, Stroke, Verdict},
    name::Name,
};
use glam::Vec2;
use std::time::Duration;

/// What a hand has done. It is yet to be judged, or kept as an example.
#[derive(Debug, PartialEq)]
pub enum Cast {
    Trail(Vec2),
    Tap,
    Stroke(Stroke),
    /// A press that came to no proper release.
    Lost,
}

#[derive(Default)]
pub struct Hand {
    caster: Caster,
}

impl Hand {
    pub fn push(&mut self, at: Duration, signal: Signal) -> Option<Cast> {
        match self.caster.push(at, signal) {
            Some(Release::Tap) => Some(Cast::Tap),
            Some(Release::Stroke(stroke)) => Some(Cast::Stroke(stroke)),
            Some(Release::Twist) => None,
            None => self.caster.tip().map(Cast::Trail),
        }
    }

    /// Ends a press in progress, so that it can fire nothing.
    pub fn abandon(&mut self) -> Option<Cast> {
        std::mem::take(&mut self.caster).is_drawing().then_some(Cast::Lost)
    }
}

impl Cast {
    /// One for two in mid-press, where nobody needs every step.
    pub fn merge(earlier: Option<Self>, later: Option<Self>) -> Option<Self> {
        later.or(earlier)
    }

    /// `None` in mid-press.
    pub fn judge(&self, device: &Name, book: &Spellbook) -> Option<Gesture> {
        let (verdict, stroke) = match self {
            Self::Trail(_) => return None,
            Self::Tap => return Some(Gesture::certain(device.clone(), Name::lossy(TAP))),
            Self::Stroke(stroke) => (book.recognise(stroke), stroke.points()),
            Self::Lost => (Verdict::Rejected { reason: Rejection::Interrupted, nearest: None, score: 0.0 }, &[][..]),
        };
        let (gesture, score) = match verdict {
            Verdict::Spell { name, score } => (Gesture::certain(device.clone(), name), score),
            Verdict::Rejected { reason, nearest, score } => {
                let hint = Some(reason.hint().into());
                (Gesture { nearest, hint, ..Gesture::none(device.clone(), reason) }, score)
            }
        };
        Some(Gesture { score: (score * 1000.0).round() / 1000.0, stroke: stroke.into(), ..gesture })
    }
}
