//! Blob detection: decides whether a pixel that is brighter than the background belongs to a small light, and finds its
//! centre.

use super::{
    background::Background,
    frame::{Area, Frame, Pixel},
};
use glam::Vec2;

/// The greatest thickness of a light, as a fraction of the picture's longer side.
const THICKEST: f32 = 0.06;
/// The greatest length of a light's motion blur, in the same unit.
const LONGEST: f32 = 0.25;
/// Grey levels added to the divisor of a spot's strength, so that a glint on a nearly white surface does not count as
/// strong.
const HEADROOM: f32 = 60.0;
/// The fewest pixels in a spot. One pixel alone is noise.
const MIN_PIXELS: usize = 2;
/// The eight directions in which a spot's surroundings are sampled.
const RAYS: [[isize; 2]; 8] = [[1, 0], [0, 1], [-1, 0], [0, -1], [1, 1], [-1, 1], [-1, -1], [1, -1]];
/// In how many directions a spot may stay bright, as motion blur does. An edge or a corner stays bright in more.
const SMEARED_RAYS: usize = 2;

/// A small light in one frame.
#[derive(Clone, Copy, Debug)]
pub struct Spot {
    pub centre: Vec2,
    pub bounds: Area,
    /// How much brighter the spot is than its surroundings, as a fraction of the way to white. A good tip has about
    /// 0.8.
    pub strength: f32,
    /// The spot's length divided by its thickness, which measures motion blur.
    pub smear: f32,
}

/// A pixel's grey level, and how far that is above the background's.
#[derive(Clone, Copy)]
struct Grey {
    level: u8,
    rise: u8,
}

/// Looks for spots in one frame.
pub struct SpotDetector<'a> {
    pub frame: &'a Frame<'a>,
    pub background: &'a Background,
    /// The noise floor: the least difference of grey levels that counts.
    pub noise_floor: u8,
}

impl SpotDetector<'_> {
    /// Returns the spot whose brightest pixel is `peak_pixel`, if there is one. It must stand out both from the
    /// background, which a lamp does not, and from its present surroundings, which a patch of somebody's coat does not.
    pub fn spot(&self, peak_pixel: Pixel) -> Option<Spot> {
        let peak = self.grey(peak_pixel)?;
        let mut levels = [u8::MAX; RAYS.len()];
        let mut rises = [u8::MAX; RAYS.len()];
        let mut open = 0;
        for (index, &ray) in RAYS.iter().enumerate() {
            match self.beyond(peak_pixel, peak, ray) {
                Some(grey) => {
                    levels[index] = grey.level;
                    rises[index] = grey.rise;
                }
                None if open == SMEARED_RAYS => return None,
                None => open += 1,
            }
        }
        levels.sort_unstable();
        rises.sort_unstable();
        let around = RAYS.len() - 1 - SMEARED_RAYS;
        let contrast = peak.level.saturating_sub(levels[around]).min(peak.rise.saturating_sub(rises[around]));
        if contrast < self.noise_floor {
            return None;
        }
        let (centre, bounds, pixels) =
            self.outline(peak_pixel, Grey { level: peak.level - contrast / 2, rise: contrast / 3 })?;
        let strength = f32::from(contrast) / (f32::from(u8::MAX - levels[around]) + HEADROOM);
        let smear = (bounds.size().length_squared() / (2 * pixels) as f32).max(1.0);
        (pixels >= MIN_PIXELS).then_some(Spot { centre, bounds, strength, smear })
    }

    #[inline(always)]
    fn grey(&self, place: Pixel) -> Option<Grey> {
        let level = self.frame.get(place)?;
        Some(Grey { level, rise: level.saturating_sub(self.background.level(place)) })
    }

    fn share(&self, share: f32) -> usize {
        (self.frame.width.max(self.frame.height) as f32 * share) as usize
    }

    /// Samples the pixel just past the light's glow in one direction. Returns `None` if the glow reaches too far that
    /// way.
    fn beyond(&self, peak_pixel: Pixel, peak: Grey, ray: [isize; 2]) -> Option<Grey> {
        let (fall, furthest) = (peak.rise / 3, self.share(THICKEST) as isize);
        let mut steps = 1;
        while steps <= furthest {
            let Some(grey) = self.grey(peak_pixel.moved(ray, steps)) else { return Some(Grey { level: 0, rise: 0 }) };
            if grey.rise < peak.rise - fall || grey.level < peak.level - fall {
                return self.grey(peak_pixel.moved(ray, 2 * steps + 2)).or(Some(grey));
            }
            steps += 1 + steps / 4;
        }
        None
    }

    /// Measures the patch around `peak_pixel` that is at least as bright as `least`, following one unbroken span of pixels
    /// in each row. Returns its centre, bounds and pixel count, or `None` if it is too large for a small light.
    fn outline(&self, peak_pixel: Pixel, least: Grey) -> Option<(Vec2, Area, usize)> {
        let Pixel { x, y } = peak_pixel;
        let (longest, most) = (self.share(LONGEST), self.share(THICKEST).pow(2));
        let first = self.run(y, (x, x + 1), least)?;
        let mut bounds = Area { left: first.0, top: y, right: first.1, bottom: y + 1 };
        let (mut pixels, mut doubled_x, mut doubled_y) = (0, 0, 0);
        for (mut y, step) in [(y, 1), (y.wrapping_sub(1), -1)] {
            let mut last = first;
            while let Some((left, right)) = self.run(y, last, least) {
                bounds.left = bounds.left.min(left);
                bounds.right = bounds.right.max(right);
                bounds.top = bounds.top.min(y);
                bounds.bottom = bounds.bottom.max(y + 1);
                pixels += right - left;
                doubled_x += (right - left) * (left + right);
                doubled_y += (right - left) * (2 * y + 1);
                if pixels > most || (bounds.right - bounds.left).max(bounds.bottom - bounds.top) > longest {
                    return None;
                }
                last = (left, right);
                y = y.wrapping_add_signed(step);
            }
        }
        Some((Vec2::new(doubled_x as f32, doubled_y as f32) / (2 * pixels) as f32, bounds, pixels))
    }

    /// Returns the start and the exclusive end of the bright pixels in row `y` that touch the run `before` in the
    /// previous row.
    fn run(&self, y: usize, before: (usize, usize), least: Grey) -> Option<(usize, usize)> {
        if y >= self.frame.height {
            return None;
        }
        let now = self.frame.row(y);
        let known = &self.background.row(y)[..now.len()];
        let is_lit = |x: usize| now[x] >= least.level && now[x].saturating_sub(known[x]) >= least.rise;
        let touching = before.0.saturating_sub(1)..now.len().min(before.1 + 1);
        let (mut left, mut right) = (touching.clone().find(|&x| is_lit(x))?, touching.rev().find(|&x| is_lit(x))? + 1);
        while left > 0 && is_lit(left - 1) {
            left -= 1;
        }
        while right < now.len() && is_lit(right) {
            right += 1;
        }
        Some((left, right))
    }
}
