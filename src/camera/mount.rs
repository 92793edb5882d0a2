//! Converts between a camera's pixels and the upright picture that the caster would see in a mirror.

use crate::{
    config::{Camera, Mask},
    devices::tip::Area,
};
use glam::{Affine2, Vec2, vec2};

/// How a camera is turned and mirrored. Positions in the mirror image are fractions of its width and height, from the
/// top left.
pub struct Mount {
    /// The transform from the camera's pixels to the mirror image.
    to_mirror: Affine2,
    /// The size of the mirror image, in pixels.
    pub size: Vec2,
}

impl Mount {
    pub fn new(settings: &Camera, width: usize, height: usize) -> Self {
        let quarter_turn = Affine2::from_cols(Vec2::Y, Vec2::NEG_X, Vec2::X);
        let mirror = Affine2::from_cols(Vec2::NEG_X, Vec2::Y, Vec2::X);
        let mut size = vec2(width as f32, height as f32);
        let mut to_mirror = Affine2::from_scale(size.recip());
        for _ in 0..settings.turned.rem_euclid(360) / 90 {
            to_mirror = quarter_turn * to_mirror;
            size = vec2(size.y, size.x);
        }
        Self { to_mirror: if settings.mirrored { to_mirror } else { mirror * to_mirror }, size }
    }

    /// Converts a camera's pixel to its position in the mirror image.
    pub fn place(&self, pixel: Vec2) -> Vec2 {
        self.to_mirror.transform_point2(pixel)
    }

    pub fn to_pixels(&self) -> Affine2 {
        self.to_mirror.inverse()
    }

    /// Converts a camera's pixel to a capture's coordinates: y goes up from the lower left, and the width is 1.
    pub fn dot(&self, pixel: Vec2) -> Vec2 {
        let place = self.place(pixel);
        vec2(place.x, (1.0 - place.y) * self.size.y / self.size.x)
    }

    /// Converts a mask in the mirror image to an area of the camera's pixels.
    pub fn area(&self, Mask { left, top, right, bottom }: Mask) -> Area {
        let [one, other] =
            [vec2(left, top), vec2(right, bottom)].map(|it| self.to_pixels().transform_point2(it).round());
        let [[left, top], [right, bottom]] =
            [one.min(other), one.max(other)].map(|it| it.to_array().map(|it| it as usize));
        Area { left, top, right, bottom }
    }

    /// Converts an area of the camera's pixels to a mask in the mirror image.
    pub fn mask(&self, Area { left, top, right, bottom }: Area) -> Mask {
        let [one, other] = [[left, top], [right, bottom]].map(|corner| self.place(corner.map(|it| it as f32).into()));
        let [[left, top], [right, bottom]] = [one.min(other), one.max(other)].map(Vec2::into);
        Mask { left, top, right, bottom }
    }
}
