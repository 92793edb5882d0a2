//! The codec of a camera. It turns the positions of a wand's tip into trails and strokes.

use super::{Cast, Output};
use crate::gesture::{CameraSegmenter, Cut};
use glam::Vec2;
use std::time::Duration;

#[derive(Default)]
pub struct Camera {
    segmenter: CameraSegmenter,
    has_trail: bool,
}

impl Camera {
    fn emit(&mut self, cut: Option<Cut>, out: &mut Vec<Output>) {
        let Some(cut) = cut else { return };
        self.has_trail = matches!(cut, Cut::Trail(_));
        out.push(Output::Cast(match cut {
            Cut::Trail(tip) => Cast::Trail(tip),
            Cut::Stroke(stroke) => Cast::Stroke(stroke),
            Cut::Nothing => Cast::Faded,
        }));
    }

    pub fn see(&mut self, at: Duration, dot: Option<Vec2>, out: &mut Vec<Output>) {
        let cut = self.segmenter.push(at, dot);
        self.emit(cut, out);
    }

    pub fn flush(&mut self, out: &mut Vec<Output>) {
        let cut = self.segmenter.finish();
        self.emit(cut, out);
    }

    pub fn reset(&mut self, out: &mut Vec<Output>) {
        if self.has_trail {
            out.push(Output::Cast(Cast::Faded));
        }
        *self = Self::default();
    }

    pub fn deadline(&self) -> Option<Duration> {
        self.segmenter.deadline()
    }

    pub fn tick(&mut self, at: Duration, out: &mut Vec<Output>) {
        let cut = self.segmenter.tick(at);
        self.emit(cut, out);
    }
}
