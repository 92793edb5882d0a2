//! A track, which records one stream's poses during one press, and projects the tip's path to a flat drawing.

use super::{Pose, grip::Grip, smoothing::smoothed, tuning::STEEP_SINE, twist::Twist};
use glam::{Quat, Vec2, Vec3};
use std::time::Duration;

const MAX_POSES: usize = 4096;
/// Poses closer than this count as one, since they are a doubled frame or come from a wand that is still.
const MIN_STEP_DEGREES: f32 = 0.15;

#[derive(Debug)]
pub struct Track {
    first: Pose,
    /// The distinct poses, each with its time since the press.
    poses: Vec<(Duration, Quat)>,
    /// How many poses came, counting those that repeated the last.
    pub frames: usize,
    grip: Grip,
    pub twist: Twist,
}

impl Track {
    pub fn new(first: Pose) -> Self {
        Self { first, poses: Vec::new(), frames: 0, grip: Grip::default(), twist: Twist::new(first) }
    }

    /// Takes a pose, timed from the press, and says whether the wand has moved.
    pub fn add(&mut self, at: Duration, pose: Quat) -> bool {
        self.frames = self.frames.saturating_add(1);
        self.twist.add(at, pose);
        let turn = self.poses.last().map(|&(_, last)| turn_between(last, pose));
        if turn.is_some_and(|turn| turn.length().to_degrees() < MIN_STEP_DEGREES) {
            return false;
        }
        if !self.is_full() {
            self.grip.add(pose, turn.unwrap_or_default());
            self.poses.push((at, pose));
        }
        true
    }

    pub fn is_full(&self) -> bool {
        self.poses.len() == MAX_POSES
    }

    /// Returns the newest point, in degrees from the first.
    pub fn newest(&self) -> Option<Vec2> {
        let tip = self.tip();
        let centre = self.poses.first()?.1 * tip;
        Some(Projection::facing(centre, self.first_up(centre)).place(self.poses.last()?.1 * tip))
    }

    /// Returns the drawing that the tip made. `known_up` is the true up in this stream's axes, if another stream has
    /// given it.
    pub fn sweep(&self, known_up: Option<Vec3>) -> Sweep {
        let tip = self.tip();
        // Aims are unit vectors, which avoids both the wrap-around of yaw and the sign ambiguity of quaternions.
        let mut aims: Vec<(Duration, Vec3)> = self.poses.iter().map(|&(at, pose)| (at, pose * tip)).collect();
        aims.dedup_by(|(_, aim), (_, kept)| aim.distance(*kept).to_degrees() < MIN_STEP_DEGREES);
        let (times, aims): (Vec<Duration>, Vec<Vec3>) = aims.into_iter().unzip();
        let steps = aims.array_windows().map(|[from, to]| from.distance(*to));
        let swing = (steps.clone().sum::<f32>() - steps.fold(0.0, f32::max)).to_degrees();
        let aims = smoothed(&times, &aims);
        let first = aims.first().copied().unwrap_or(Vec3::NEG_Z);
        let middle: Vec3 = aims.array_windows().map(|[from, to]| (from + to) * from.distance(*to)).sum();
        let centre = middle.normalize_or(first);
        let up = known_up.or_else(|| self.mean_top(centre)).unwrap_or_else(|| self.first_up(centre));
        let projection = Projection::facing(centre, up);
        let start = projection.place(first);
        let rolls = self.poses.array_windows().map(|&[(_, from), (_, to)]| turn_between(from, to).dot(tip).abs());
        let roll = rolls.sum::<f32>().to_degrees();
        let points = aims.iter().map(|&aim| projection.place(aim) - start).collect();
        Sweep { points, times, swing, roll }
    }

    /// Returns the direction of the tip, in the wand's own axes.
    fn tip(&self) -> Vec3 {
        if let Pose::Handheld(_) = self.first { self.grip.tip() } else { Vec3::NEG_Z }
    }

    /// Returns which way is up around `centre`, judged from the first pose alone.
    fn first_up(&self, centre: Vec3) -> Vec3 {
        let top = self.first.turn() * Vec3::X.cross(self.tip());
        match self.first {
            Pose::Level(_) => Vec3::Y,
            // The stream's own up tells nothing, as it may have been zeroed while the wand lay anyhow.
            Pose::Relative(_) => top,
            // As a phone's tip nears the vertical, "up" blends from the room's to the phone's own.
            Pose::Handheld(_) => {
                Vec3::Y.lerp(top, ((centre.y.abs() - STEEP_SINE) / (1.0 - STEEP_SINE)).clamp(0.0, 1.0))
            }
        }
    }

    /// Guesses "up" for a relative stream, as the mean direction of the wand's top along the whole path, seen at
    /// `centre`. A wrist rolls one way to reach a shape's start and back as it draws, so any one pose is a poor guess.
    fn mean_top(&self, centre: Vec3) -> Option<Vec3> {
        let Pose::Relative(_) = self.first else { return None };
        let tops = self.poses.array_windows().map(|&[(_, from), (_, to)]| {
            let aim = to * Vec3::NEG_Z;
            Quat::from_rotation_arc(aim, centre) * to * Vec3::Y * aim.distance(from * Vec3::NEG_Z)
        });
        // The stream's own up is a second guess, as good as the first if the wand was zeroed while it was level. So the
        // two are met halfway, unless they differ so widely that it was zeroed while it lay anyhow.
        let first_top = self.first.turn() * Vec3::Y;
        let correction = if first_top.y > 0.5 { (Vec3::Y - first_top) / 2.0 } else { Vec3::ZERO };
        Some(tops.sum::<Vec3>().try_normalize()? + correction)
    }
}

/// Returns a small rotation as a vector along its axis, in the wand's own axes, whose length is its angle in radians.
fn turn_between(from: Quat, to: Quat) -> Vec3 {
    let turn = from.inverse() * to;
    2.0 * turn.w.signum() * turn.xyz()
}

/// The drawing that a tip made during one press, in degrees.
#[derive(Default)]
pub struct Sweep {
    /// The path as seen when looking at its middle. It starts at the origin.
    pub points: Vec<Vec2>,
    /// How long after the press each point was reached.
    pub times: Vec<Duration>,
    /// The distance travelled, less the longest step: that may be a jump over lost frames.
    pub swing: f32,
    /// How far the wand turned about its tip during the press, counting both directions.
    pub roll: f32,
}

/// An azimuthal equidistant projection. Plotting yaw against pitch would smear whatever is
/// drawn overhead, as a world map smears the Arctic, and real casts reach 80° of pitch.
struct Projection {
    centre: Vec3,
    right: Vec3,
    up: Vec3,
}

impl Projection {
    fn facing(centre: Vec3, up: Vec3) -> Self {
        let right = centre.cross(up).normalize_or(centre.any_orthonormal_vector());
        Self { centre, right, up: right.cross(centre) }
    }

    fn place(&self, aim: Vec3) -> Vec2 {
        let across = Vec2::new(aim.dot(self.right), aim.dot(self.up));
        across.normalize_or_zero() * across.length().atan2(aim.dot(self.centre)).to_degrees()
    }
}
