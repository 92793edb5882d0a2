//! A phone as a wand: what its browser reports.

use crate::gesture::{Pose, Signal};
use glam::{EulerRot, Quat};
use std::f32::consts::FRAC_PI_2;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Frame {
    Held(bool),
    /// Alpha, beta and gamma of a `deviceorientation` event, in degrees.
    Orientation([f32; 3]),
}

impl Frame {
    /// `None` for what no browser gives.
    pub fn orientation(angles: [f32; 3]) -> Option<Self> {
        angles.iter().all(|angle| angle.abs() <= 720.0).then_some(Self::Orientation(angles))
    }
}

impl From<Frame> for Signal {
    fn from(frame: Frame) -> Self {
        match frame {
            Frame::Held(held) => Self::Button(held),
            Frame::Orientation(angles) => {
                // Only together: on an upright phone, alpha and gamma each jump. The browser's room has Z up.
                let [alpha, beta, gamma] = angles.map(f32::to_radians);
                let pose = Quat::from_rotation_x(-FRAC_PI_2) * Quat::from_euler(EulerRot::ZXY, alpha, beta, gamma);
                Self::Pose(Pose::Handheld(pose))
            }
        }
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
