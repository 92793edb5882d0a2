//! Four pads to one button, put in its place among poses that arrive later than it does.

use crate::{
    devices::wand::Sensed,
    gesture::{Pose, Signal},
};
use glam::Quat;
use std::time::Duration;

const ALL_PADS: u32 = 4;
/// A pad that comes back within this time has slipped, and was not let go.
const SLIP: Duration = Duration::from_millis(250);
/// Bounds what a flood of packets can put aside during a slip.
const MOST_KEPT: usize = 256;

#[derive(Default)]
pub enum Grip {
    #[default]
    Open,
    /// Poses from before `since` are no part of the stroke.
    Held { since: Duration },
    /// A release, unless the pads all come back.
    Loosened {
        since: Duration,
        pads: u32,
        /// Whether the poses up to `since` have arrived.
        caught_up: bool,
        later_poses: Vec<Sensed>,
    },
}

impl Grip {
    pub fn is_held(&self) -> bool {
        !matches!(self, Self::Open)
    }

    pub fn touch(&mut self, at: Duration, mask: u8, sensed: &mut Vec<Sensed>) {
        if self.deadline().is_some_and(|deadline| deadline <= at) {
            self.release(sensed);
        }
        match (&mut *self, (mask & 0x0f).count_ones()) {
            (Self::Open, ALL_PADS) => {
                sensed.push(Sensed::Signal(at, Signal::Button(true)));
                *self = Self::Held { since: at };
            }
            (Self::Loosened { later_poses, .. }, ALL_PADS) => {
                sensed.append(later_poses);
                *self = Self::Held { since: Duration::ZERO };
            }
            (Self::Open, _) | (Self::Held { .. }, ALL_PADS) => {}
            (Self::Held { .. }, pads) => {
                *self = Self::Loosened { since: at, pads, caught_up: false, later_poses: Vec::new() }
            }
            (Self::Loosened { pads, .. }, now) => *pads = now,
        }
        self.release_if_sure(at, sensed);
    }

    pub fn pose(&mut self, at: Duration, pose: Quat, sensed: &mut Vec<Sensed>) {
        if !matches!(self, Self::Held { since } if at < *since) {
            self.tell(at, Signal::Pose(Pose::Level(pose)), sensed);
        }
    }

    pub fn lose_motion(&mut self, at: Duration, sensed: &mut Vec<Sensed>) {
        match self {
            // What was lost may be the stroke's end.
            Self::Loosened { since, caught_up: false, .. } => sensed.push(Sensed::Signal(*since, Signal::Gap)),
            _ => self.tell(at, Signal::Gap, sensed),
        }
    }

    fn tell(&mut self, at: Duration, signal: Signal, sensed: &mut Vec<Sensed>) {
        match self {
            Self::Open => {}
            Self::Loosened { since, later_poses, .. } if at > *since => {
                later_poses.truncate(MOST_KEPT);
                later_poses.push(Sensed::Signal(at, signal));
            }
            _ => sensed.push(Sensed::Signal(at, signal)),
        }
    }

    /// Every pose up to this time has been given.
    pub fn caught_up(&mut self, at: Duration, sensed: &mut Vec<Sensed>) {
        if let Self::Loosened { caught_up, .. } = self {
            *caught_up = true;
        }
        self.release_if_sure(at, sensed);
    }

    /// Only a hand that has lifted a single pad has to wait out a slip.
    fn release_if_sure(&mut self, at: Duration, sensed: &mut Vec<Sensed>) {
        if matches!(self, Self::Loosened { since, pads, caught_up: true, .. } if *pads < ALL_PADS - 1 || at >= *since + SLIP)
        {
            self.release(sensed);
        }
    }

    pub fn deadline(&self) -> Option<Duration> {
        if let Self::Loosened { since, .. } = self { Some(*since + SLIP) } else { None }
    }

    /// Takes a loosened grip for a release.
    pub fn release(&mut self, sensed: &mut Vec<Sensed>) {
        if let Self::Loosened { since, .. } = *self {
            sensed.push(Sensed::Signal(since, Signal::Button(false)));
            *self = Self::Open;
        }
    }
}
