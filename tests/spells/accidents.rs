//! The less a stroke looks meant, the truer its shape must be.

use crate::fixtures::{BUILTIN, Frames, fired, rejection, stroke};
use crate::support::shape;
use std::time::Duration;
use swish::internals::{
    devices::kano::Frame,
    gesture::{Rejection, Verdict},
    name::Name,
    sim::wand::{Hand, Streams, cast},
};

/// With the wrist rolling to and fro by this many degrees.
pub fn rolling(mut frames: Frames, degrees: f32) -> Frames {
    for (at, frame) in &mut frames {
        if let Frame::Motion(attitude) = frame {
            attitude.roll.0 += degrees * (12.0 * at.as_secs_f32()).sin();
        }
    }
    frames
}

#[test]
fn a_loose_shape_fires_only_from_a_hand_that_means_it() {
    let lumos = |size, wobble, roll| {
        let hand = Hand { size, wobble, streams: Streams::Motion, ..Hand::default() };
        stroke(rolling(cast(&shape("lumos"), &hand), roll))
    };
    for meant in [lumos(50.0, 0.07, 0.0), lumos(10.0, 0.0, 0.0), lumos(50.0, 0.0, 12.0)] {
        assert_eq!(fired(&BUILTIN, &meant).as_deref(), Some("lumos"));
    }
    for idle in [lumos(50.0, 0.07, 25.0), lumos(12.0, 0.07, 6.0)] {
        assert_eq!(rejection(&BUILTIN, &idle), Rejection::Casual(Name::lossy("lumos")));
    }
}

#[test]
fn a_pause_to_take_aim_makes_up_for_a_small_stroke() {
    let hand = Hand { size: 10.0, wobble: 0.07, duration: Duration::from_millis(600), ..Hand::default() };
    let mut frames = cast(&shape("lumos"), &hand);
    let score = |frames: &Frames| match BUILTIN.recognise(&stroke(frames.clone())) {
        Verdict::Spell { score, .. } | Verdict::Rejected { score, .. } => score,
    };
    let at_once = score(&frames);
    frames[1..].iter_mut().for_each(|(at, _)| *at += Duration::from_millis(500));
    assert!(score(&frames) > at_once + 0.05);
}
