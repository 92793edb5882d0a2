//! One wand or phone in someone's hand: its signals to trails, taps and strokes, and the judgement of a stroke.

use super::Output;
use crate::{
    config::TAP,
    devices::wand::Feedback,
    event::Gesture,
    gesture::{Caster, Release, Signal, Spellbook, Stroke, Verdict},
    name::Name,
};
use std::time::Duration;

pub struct Hand {
    device: Name,
    caster: Caster,
}

impl Hand {
    pub fn new(device: Name) -> Self {
        Self { device, caster: Caster::default() }
    }

    /// Answers with the feedback that needs no verdict.
    pub fn push(&mut self, at: Duration, signal: Signal, out: &mut Vec<Output>) -> Option<Feedback> {
        match self.caster.push(at, signal) {
            Some(Release::Tap) => {
                out.push(Output::Gesture(Gesture::certain(self.device.clone(), Name::lossy(TAP))));
                return Some(Feedback::Tapped);
            }
            Some(Release::Stroke(stroke)) => out.push(Output::Stroke(stroke)),
            None => out.extend(self.caster.tip().map(Output::Trail)),
        }
        (signal == Signal::Button(true)).then_some(Feedback::Pressed)
    }

    /// Abandons a stroke in progress.
    pub fn leave(&mut self, out: &mut Vec<Output>) {
        if std::mem::take(&mut self.caster).is_drawing() {
            out.push(Output::Warning("left in mid-stroke, so nothing was cast".into()));
        }
    }
}

/// What a stroke, of a wand or a finger, amounts to.
pub fn judge(device: Name, stroke: &Stroke, book: &Spellbook) -> Gesture {
    let (gesture, score, rejection, nearest) = match book.recognise(stroke) {
        Verdict::Spell { name, score } => (Some(name), score, None, None),
        Verdict::Rejected { reason, nearest, score } => (None, score, Some(reason), nearest),
    };
    Gesture {
        device,
        gesture,
        score: (score * 1000.0).round() / 1000.0,
        reason: rejection.as_ref().map(ToString::to_string),
        nearest,
        hint: rejection.map(|rejection| rejection.hint().to_string()),
        stroke: stroke.points().into(),
    }
}
