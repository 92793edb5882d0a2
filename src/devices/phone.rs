//! The frames that a phone's browser reports when the phone is used as a wand, and smoothing for their poses.

use crate::gesture::{Pose, Signal};
use glam::{EulerRot, Quat, Vec4};
use std::{collections::VecDeque, f32::consts::FRAC_PI_2, time::Duration};

/// Poses are averaged over this time, which is long enough to steady a compass and short enough to keep a stroke's
/// corners.
const WINDOW: Duration = Duration::from_millis(100);
/// The most poses that are averaged. No browser reports this many within the window.
const MAX_POSES: usize = 32;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Frame {
    Held(bool),
    /// Alpha, beta and gamma of a `deviceorientation` event, in degrees.
    Orientation([f32; 3]),
}

impl Frame {
    /// Makes an orientation frame. Returns `None` for angles that no browser would give.
    pub fn orientation(angles: [f32; 3]) -> Option<Self> {
        angles.iter().all(|angle| angle.abs() <= 720.0).then_some(Self::Orientation(angles))
    }
}

impl From<Frame> for Signal {
    fn from(frame: Frame) -> Self {
        match frame {
            Frame::Held(held) => Self::Button(held),
            Frame::Orientation(angles) => {
                // The three angles are used only as one rotation, because alpha and gamma each jump on an upright
                // phone. The browser's world has Z up, and the recogniser's has Y up.
                let [alpha, beta, gamma] = angles.map(f32::to_radians);
                let pose = Quat::from_rotation_x(-FRAC_PI_2) * Quat::from_euler(EulerRot::ZXY, alpha, beta, gamma);
                Self::Pose(Pose::Handheld(pose))
            }
        }
    }
}

/// A moving average of poses, which takes the jitter out of a phone that has no gyroscope.
#[derive(Default)]
pub struct Smoother(VecDeque<(Duration, Quat)>);

impl Smoother {
    pub fn smooth(&mut self, at: Duration, signal: Signal) -> Signal {
        let Signal::Pose(Pose::Handheld(pose)) = signal else { return signal };
        self.0.retain(|(taken, _)| at.saturating_sub(*taken) <= WINDOW);
        self.0.truncate(MAX_POSES - 1);
        self.0.push_front((at, pose));
        // A quaternion and its negative are the same pose.
        let sum: Vec4 = self.0.iter().map(|(_, each)| Vec4::from(*each) * each.dot(pose).signum()).sum();
        Signal::Pose(Pose::Handheld(Quat::from_vec4(sum.normalize())))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use glam::Vec3;

    fn points(angles: [f32; 3], axis: Vec3, toward: Vec3) -> bool {
        let Signal::Pose(Pose::Handheld(pose)) = Frame::Orientation(angles).into() else { panic!("no pose") };
        (pose * axis).abs_diff_eq(toward, 1e-5)
    }

    #[test]
    fn a_flat_phone_has_its_top_ahead_and_an_upright_one_its_back() {
        assert!(points([0.0, 0.0, 0.0], Vec3::Y, Vec3::NEG_Z));
        assert!(points([90.0, 0.0, 0.0], Vec3::Y, Vec3::NEG_X));
        assert!(points([0.0, 90.0, 0.0], Vec3::NEG_Z, Vec3::NEG_Z));
        assert!(points([40.0, 90.0, -40.0], Vec3::NEG_Z, Vec3::NEG_Z));
    }
}
