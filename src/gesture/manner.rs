//! How a stroke was made, whatever its shape. A wrist that moves by accident draws spells now and
//! then, but it rolls as it goes, moves little or slowly, and is caught in mid-swing at both ends.

use super::{path, track::Sweep};
use glam::Vec2;
use std::time::Duration;

/// No hand draws in less time.
pub const INSTANT: Duration = Duration::from_millis(200);
/// A cast turns about its tip by up to this share of its swing, and by a few degrees of tremor.
const USUAL_ROLL: f32 = 0.3;
const TREMOR_DEGREES: f32 = 3.0;
const ROLL_WEIGHT: f32 = 3.2;
/// A cast this large and this quick is beyond suspicion.
const AMPLE_DEGREES: f32 = 30.0;
const BRISK_DEGREES_A_SECOND: f32 = 45.0;
const FEEBLENESS_WEIGHT: f32 = 0.6;
/// The tip waits at an end while it is within this share of the stroke's extent.
const NEAR: f32 = 0.1;
/// One such wait will do, since many press or let go on the move.
const WAIT_SECONDS: f32 = 0.2;
const HASTE_WEIGHT: f32 = 0.3;
/// A longer wait to start is taking aim. At this many seconds, it wholly excuses a stroke for being small.
const AIMING_SECONDS: f32 = 0.45;

/// The default has every mark of intent, as a finger on a screen does.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Manner {
    /// At 1, the shape must be twice as true to be believed.
    pub casualness: f32,
    /// The part of that which taking aim makes up for.
    pub excused: f32,
}

impl Manner {
    pub fn of(Sweep { points, times, swing, roll }: &Sweep, held: Duration) -> Self {
        let (Some(&start), Some(&end)) = (points.first(), points.last()) else { return Self::default() };
        let extent = path::extent(points);
        let away_from = |end: Vec2| move |point: &Vec2| point.distance(end) > NEAR * extent;
        let seconds = |index: Option<usize>| index.map_or(0.0, |index| times[index].as_secs_f32());
        let set_off = seconds(points.iter().position(away_from(start)));
        let arrived = seconds(points.iter().rposition(away_from(end)));

        let rolling = ((roll - TREMOR_DEGREES) / swing.max(1.0) - USUAL_ROLL).max(0.0);
        let slowness = (1.0 - swing / (arrived - set_off).max(f32::EPSILON) / BRISK_DEGREES_A_SECOND).max(0.0);
        let feebleness = slowness.max(1.0 - extent / AMPLE_DEGREES);
        let wait = set_off.max(held.as_secs_f32() - arrived);
        // Frames that arrive in one burst tell nothing of waiting.
        let haste = if held < INSTANT { 0.0 } else { (1.0 - wait / WAIT_SECONDS).max(0.0) };
        let aiming = ((set_off - WAIT_SECONDS) / (AIMING_SECONDS - WAIT_SECONDS)).clamp(0.0, 1.0);
        Self {
            casualness: ROLL_WEIGHT * rolling + FEEBLENESS_WEIGHT * feebleness + HASTE_WEIGHT * haste,
            excused: FEEBLENESS_WEIGHT * (feebleness - slowness) * aiming,
        }
    }
}
