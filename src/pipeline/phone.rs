//! A phone as a wand: turns its touches and orientations into casts. Live phones and captured ones both use this.

use super::hand::{Cast, Hand};
use crate::devices::phone::{Frame, Smoother};
use std::time::Duration;

#[derive(Default)]
pub struct Phone {
    hand: Hand,
    /// Smooths the poses of a phone that has no gyroscope.
    smoother: Option<Smoother>,
}

impl Phone {
    /// Sets whether a twist turns a dial, from the next touch on.
    pub fn set_dials(&mut self, dials: bool) {
        self.hand.set_dials(dials);
    }

    /// Sets whether the poses that follow come from a compass, whose jitter must be smoothed.
    pub fn set_compass(&mut self, has_only_compass: bool) {
        self.smoother = has_only_compass.then(Smoother::default);
    }

    pub fn push(&mut self, at: Duration, frame: Frame) -> Option<Cast> {
        let signal = match &mut self.smoother {
            Some(smoother) => smoother.smooth(at, frame.into()),
            None => frame.into(),
        };
        self.hand.push(at, signal)
    }

    /// Ends a touch in progress, so that it can fire nothing. Returns [`Cast::Lost`] if there was one.
    pub fn abandon(&mut self) -> Option<Cast> {
        self.hand.abandon()
    }
}
