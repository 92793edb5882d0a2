//! Four pads to one button, put in its place among poses that arrive later than it does.

use crate::{
    devices::wand::Sensed,
    gesture::{Pose, Signal},
};
use glam::Quat;
use std::time::Duration;

const ALL_PADS: u32 = 4;
/// A hand that lets go is down to so many within a tenth of a second.
const OPEN_HAND_PADS: u32 = 1;
/// With more still held, the others may have slipped. They have this many samples, over half a second, to come back:
/// counted and not timed, since a link that stalls would otherwise end a stroke half-way.
const SLIP_SAMPLES: u32 = 133;
/// How long an open hand waits for the packet with the stroke's last samples.
const LAST_PACKET: Duration = Duration::from_millis(250);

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
        /// How many have arrived since.
        samples: u32,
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
                *self = Self::Loosened { since: at, pads, samples: 0, later_poses: Vec::new() }
            }
            (Self::Loosened { pads, .. }, now) => *pads = now,
        }
        self.count(0, sensed);
    }

    pub fn pose(&mut self, at: Duration, pose: Quat, sensed: &mut Vec<Sensed>) {
        if !matches!(self, Self::Held { since } if at < *since) {
            self.emit(at, Signal::Pose(Pose::Level(pose)), sensed);
        }
    }

    pub fn lose_motion(&mut self, at: Duration, sensed: &mut Vec<Sensed>) {
        match self {
            // What was lost may be the stroke's end.
            Self::Loosened { since, samples: 0, .. } => sensed.push(Sensed::Signal(*since, Signal::Gap)),
            _ => self.emit(at, Signal::Gap, sensed),
        }
    }

    fn emit(&mut self, at: Duration, signal: Signal, sensed: &mut Vec<Sensed>) {
        match self {
            Self::Open => {}
            Self::Loosened { since, later_poses, .. } if at > *since => later_poses.push(Sensed::Signal(at, signal)),
            _ => sensed.push(Sensed::Signal(at, signal)),
        }
    }

    /// Notes the samples of a packet, once its poses have been given.
    pub fn count(&mut self, more: u32, sensed: &mut Vec<Sensed>) {
        let Self::Loosened { pads, samples, .. } = self else { return };
        *samples += more;
        let needed = if *pads <= OPEN_HAND_PADS { 1 } else { SLIP_SAMPLES };
        if *samples >= needed {
            self.release(sensed);
        }
    }

    pub fn deadline(&self) -> Option<Duration> {
        if let Self::Loosened { since, pads: ..=OPEN_HAND_PADS, .. } = self { Some(*since + LAST_PACKET) } else { None }
    }

    /// Takes a loosened grip for a release. One that may still be a slip fires nothing.
    pub fn release(&mut self, sensed: &mut Vec<Sensed>) {
        if let Self::Loosened { since, pads, samples, .. } = *self {
            let is_unsure = pads > OPEN_HAND_PADS && samples < SLIP_SAMPLES;
            if is_unsure {
                sensed.push(Sensed::Signal(since, Signal::Gap));
            }
            sensed.push(Sensed::Signal(since, Signal::Button(false)));
            *self = Self::Open;
        }
    }
}
