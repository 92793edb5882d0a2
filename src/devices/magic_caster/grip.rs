//! Turns the four touch pads on the handle into one button. Pad changes arrive at once and poses arrive later in
//! batches, so this also puts each press and release in its true order among the poses.

use crate::{
    devices::wand::WandEvent,
    gesture::{Pose, Signal},
};
use glam::Quat;
use std::time::Duration;

const ALL_PADS: u32 = 4;
/// With at most this many pads touched, the hand has let go. A hand gets there within a tenth of a second.
const OPEN_HAND_PADS: u32 = 1;
/// If more pads are still touched, fingers may only have slipped, and they have this many samples (over half a second)
/// to come back. Samples are counted in place of time, since a stalled connection would otherwise end a stroke
/// half-way.
const SLIP_SAMPLES: u32 = 133;
/// How long a release waits for the packet with the stroke's last samples.
const LAST_PACKET: Duration = Duration::from_millis(250);

#[derive(Default)]
pub enum Grip {
    #[default]
    Open,
    /// All pads are touched. Poses from before `since` are not part of the stroke.
    Held { since: Duration },
    /// Some pads have been let go. This becomes a release unless they are all touched again.
    Loosened {
        since: Duration,
        pads: u32,
        /// How many samples have arrived since the grip loosened.
        samples: u32,
        later_poses: Vec<WandEvent>,
    },
}

impl Grip {
    pub fn is_held(&self) -> bool {
        !matches!(self, Self::Open)
    }

    pub fn touch(&mut self, at: Duration, mask: u8, sensed: &mut Vec<WandEvent>) {
        if self.deadline().is_some_and(|deadline| deadline <= at) {
            self.release(sensed);
        }
        match (&mut *self, (mask & 0x0f).count_ones()) {
            (Self::Open, ALL_PADS) => {
                sensed.push(WandEvent::Signal(at, Signal::Button(true)));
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

    pub fn pose(&mut self, at: Duration, pose: Quat, sensed: &mut Vec<WandEvent>) {
        if !matches!(self, Self::Held { since } if at < *since) {
            self.emit(at, Signal::Pose(Pose::Level(pose)), sensed);
        }
    }

    pub fn lose_motion(&mut self, at: Duration, sensed: &mut Vec<WandEvent>) {
        match self {
            // The lost samples may have held the stroke's end.
            Self::Loosened { since, samples: 0, .. } => sensed.push(WandEvent::Signal(*since, Signal::Gap)),
            _ => self.emit(at, Signal::Gap, sensed),
        }
    }

    fn emit(&mut self, at: Duration, signal: Signal, sensed: &mut Vec<WandEvent>) {
        match self {
            Self::Open => {}
            Self::Loosened { since, later_poses, .. } if at > *since => later_poses.push(WandEvent::Signal(at, signal)),
            _ => sensed.push(WandEvent::Signal(at, signal)),
        }
    }

    /// Counts a packet's samples after its poses have been passed on, and releases a loosened grip that has waited for
    /// enough of them.
    pub fn count(&mut self, more: u32, sensed: &mut Vec<WandEvent>) {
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

    /// Ends a loosened grip as a release. If it could still be a slip, a gap is emitted first, so that the stroke fires
    /// nothing.
    pub fn release(&mut self, sensed: &mut Vec<WandEvent>) {
        if let Self::Loosened { since, pads, samples, .. } = *self {
            let is_unsure = pads > OPEN_HAND_PADS && samples < SLIP_SAMPLES;
            if is_unsure {
                sensed.push(WandEvent::Signal(since, Signal::Gap));
            }
            sensed.push(WandEvent::Signal(since, Signal::Button(false)));
            *self = Self::Open;
        }
    }
}
