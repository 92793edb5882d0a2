//! Smooths tremor and sensor noise out of a wand's aim. The filter works by time, so the frame rate does not matter.

use super::tuning::{TREMOR_DEGREES, TREMOR_SECONDS};
use glam::Vec3;
use std::time::Duration;

/// Smooths the aims with a running mean, corrected so that it does not flatten slow curves. No aim is moved further
/// than a tremor could have moved it, so a brisk corner stays sharp.
pub fn smoothed(times: &[Duration], aims: &[Vec3]) -> Vec<Vec3> {
    let times = spread(times);
    let once = running_mean(&times, aims);
    let twice = running_mean(&times, &once);
    let smooth = once.iter().zip(twice).map(|(once, twice)| 2.0 * once - twice);
    aims.iter().zip(smooth).map(|(aim, smooth)| aim.move_towards(smooth, TREMOR_DEGREES.to_radians())).collect()
}

fn running_mean(times: &[f32], aims: &[Vec3]) -> Vec<Vec3> {
    let mut sums = vec![Vec3::ZERO];
    for (&[from, to], &[one, next]) in times.array_windows().zip(aims.array_windows()) {
        sums.push(sums[sums.len() - 1] + one.midpoint(next) * (to - from));
    }
    let sum_until = |time: f32| match times.partition_point(|&at| at <= time) {
        0 => Vec3::ZERO,
        next if next == times.len() => sums[next - 1],
        next => {
            let (since, gap) = (time - times[next - 1], times[next] - times[next - 1]);
            sums[next - 1] + aims[next - 1].lerp(aims[next], since / gap / 2.0) * since
        }
    };
    let around = |at: f32| sum_until(at + TREMOR_SECONDS / 2.0) - sum_until(at - TREMOR_SECONDS / 2.0);
    times.iter().zip(aims).map(|(&at, &aim)| around(at).normalize_or(aim)).collect()
}

/// Returns the times in seconds, with bursts spread out. Frames that were held up arrive together, but were made one
/// after another.
fn spread(times: &[Duration]) -> Vec<f32> {
    let mut times: Vec<f32> = times.iter().map(Duration::as_secs_f32).collect();
    let mut gaps: Vec<f32> = times.array_windows().map(|[from, to]| (to - from).max(0.0)).collect();
    gaps.sort_by(f32::total_cmp);
    let least = gaps.get(gaps.len() / 2).map_or(0.0, |usual| usual / 2.0);
    for index in (1..times.len()).rev() {
        times[index - 1] = times[index - 1].min(times[index] - least);
    }
    times
}
