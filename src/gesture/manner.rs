//! How a stroke was made, whatever its shape. A wrist that moves by accident draws spells now and
//! then, but it rolls as it goes, moves little or slowly, and is caught in mid-swing at both ends.

use super::{path, track::Sweep};
use glam::Vec2;
use std::time::Duration;

/// A cast turns about its tip by up to this share of its swing, and by a few degrees of tremor.
const USUAL_ROLL: f32 = 0.3;
const TREMOR_DEGREES: f32 = 3.0;
const ROLL_WEIGHT: f32 = 2.5;
/// A cast this large and this quick is beyond suspicion.
const AMPLE_DEGREES: f32 = 30.0;
const BRISK_DEGREES_A_SECOND: f32 = 35.0;
const FEEBLENESS_WEIGHT: f32 = 0.6;
/// An end is as good as still at this share of the stroke's usual speed.
const STILL: f32 = 0.4;
/// The share of a stroke's time that makes each end.
const END: f32 = 0.06;
/// A wait at either end shows only if it is longer than the time between two bursts of frames.
const REST: Duration = Duration::from_millis(160);
const HASTE_WEIGHT: f32 = 0.3;

/// 0 for a stroke with every mark of intent. At 1, its shape must be twice as true to be believed.
pub fn casualness(sweep: &Sweep, held: Duration) -> f32 {
    let roll = (sweep.roll - TREMOR_DEGREES) / sweep.swing.max(1.0) - USUAL_ROLL;
    let (set_off, stopped) = sweep.moved;
    let pace = sweep.swing / stopped.saturating_sub(set_off).as_secs_f32().max(f32::EPSILON);
    let feebleness = 1.0 - (path::extent(&sweep.points) / AMPLE_DEGREES).min(pace / BRISK_DEGREES_A_SECOND);
    let rested = set_off >= REST || held.saturating_sub(stopped) >= REST;
    let haste = if rested { 0.0 } else { slower_end(&sweep.points).min(1.0) - STILL };
    ROLL_WEIGHT * roll.max(0.0) + FEEBLENESS_WEIGHT * feebleness.max(0.0) + HASTE_WEIGHT * haste.max(0.0)
}

/// Its speed, as a share of the usual. One still end will do, since many press or let go on the move.
fn slower_end(points: &[Vec2]) -> f32 {
    let count = (END * points.len() as f32).ceil() as usize;
    let start: f32 = path::steps(points).take(count).sum();
    let end: f32 = path::steps(points).rev().take(count).sum();
    start.min(end) / (count as f32 * path::usual_step(points)).max(f32::EPSILON)
}
