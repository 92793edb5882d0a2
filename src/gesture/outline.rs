//! The outline of a built-in shape, and the variants of it that an arm draws in the air.

use super::path;
use super::tuning::{LOOSE_END, MIN_SWING, ROUNDING};
use glam::Vec2;
use serde::Deserialize;

/// Every outline has this many points, whether it is built in or taught.
pub const OUTLINE_POINTS: usize = 96;

/// A built-in shape as the catalogue writes it. It runs from the origin through each leg in turn, with a corner between
/// legs.
#[derive(Deserialize)]
pub struct Legs(Vec<Vec<Vec2>>);

impl Legs {
    pub fn outline(&self) -> Vec<Vec2> {
        path::fitted(&path::resample(&self.path(), OUTLINE_POINTS))
    }

    /// Returns the shape as the catalogue has it, and three distortions that people commonly make of it.
    pub fn variants(&self) -> [Vec<Vec2>; 4] {
        let path = self.path();
        let rounded = path::smoothed(&self.outline(), share(ROUNDING));
        [sharpened(&evened(&path)), sharpened(&path), rounded, path]
    }

    /// Returns the shape without its last part, as when the button is released early.
    pub fn let_go_early(&self) -> Vec<Vec2> {
        sharpened(&self.path())[..OUTLINE_POINTS - share(LOOSE_END)].to_vec()
    }

    fn path(&self) -> Vec<Vec2> {
        let mut path = vec![Vec2::ZERO];
        for leg in &self.0 {
            let through: Vec<Vec2> = path.pop().into_iter().chain(leg.iter().copied()).collect();
            path.extend(path::curve(&through));
        }
        path
    }
}

/// Converts a share of an outline into a number of points.
fn share(share: f32) -> usize {
    (share * OUTLINE_POINTS as f32) as usize
}

/// Enlarges a path's small details, since an arm draws no fine detail. Along each axis, every swing grows to the size
/// of the largest, and widens somewhat as it does.
fn evened(path: &[Vec2]) -> Vec<Vec2> {
    let steps: Vec<Vec2> = path.array_windows().map(|[from, to]| to - from).collect();
    let gains = |axis: usize| -> Vec<f32> {
        let swings = || steps.chunk_by(|a, b| a[axis] * b[axis] > 0.0);
        let size = |swing: &[Vec2]| swing.iter().sum::<Vec2>()[axis].abs();
        let largest = swings().map(size).fold(0.0, f32::max);
        let gain = |swing| if size(swing) > MIN_SWING * largest { largest / size(swing) } else { 1.0 };
        swings().flat_map(|swing| vec![gain(swing); swing.len()]).collect()
    };
    let mut places = vec![Vec2::ZERO];
    for ((step, x), y) in steps.iter().zip(gains(0)).zip(gains(1)) {
        places.push(places[places.len() - 1] + step * Vec2::new(x * y.sqrt(), y * x.sqrt()));
    }
    places
}

/// Draws each corner out into a point, as a wrist does when it overshoots the corner and comes back.
fn sharpened(path: &[Vec2]) -> Vec<Vec2> {
    let even = path::resample(path, OUTLINE_POINTS);
    let rounded = path::smoothed(&even, OUTLINE_POINTS / 6);
    even.iter().zip(rounded).map(|(point, rounded)| 2.0 * point - rounded).collect()
}
