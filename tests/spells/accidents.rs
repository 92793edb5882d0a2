//! The less a stroke looks meant, the truer its shape must be.

use crate::fixtures::{BUILTIN, Frames, fired, rejection, stroke};
use crate::support::shape;
use swish::internals::{
    devices::kano::Frame,
    gesture::Rejection,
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
