//! A camera's session: its dots to trails and strokes.

use super::{Cast, Codec, Outcome, Output};
use crate::{
    devices::{Packet, PayloadError},
    gesture::{Cut, Segmenter},
};
use glam::Vec2;
use std::time::Duration;
use uuid::Uuid;

#[derive(Default)]
pub struct Camera {
    segmenter: Segmenter,
    has_trail: bool,
}

impl Camera {
    fn tell(&mut self, cut: Option<Cut>, out: &mut Vec<Output>) {
        let Some(cut) = cut else { return };
        self.has_trail = matches!(cut, Cut::Trail(_));
        out.push(Output::Cast(match cut {
            Cut::Trail(tip) => Cast::Trail(tip),
            Cut::Stroke(stroke) => Cast::Stroke(stroke),
            Cut::Nothing => Cast::Faded,
        }));
    }
}

impl Codec for Camera {
    fn receive(&mut self, _at: Duration, _: Option<Uuid>, _packet: &Packet, _out: &mut Vec<Output>) -> Outcome {
        Err(PayloadError::misfit("a packet, which no camera sends", "check the device's `kind`"))
    }

    fn see(&mut self, at: Duration, dot: Option<Vec2>, out: &mut Vec<Output>) -> Outcome {
        let cut = self.segmenter.push(at, dot);
        self.tell(cut, out);
        Ok(())
    }

    fn ended(&mut self, out: &mut Vec<Output>) {
        let cut = self.segmenter.finish();
        self.tell(cut, out);
    }

    fn disconnected(&mut self, out: &mut Vec<Output>) {
        out.extend(std::mem::take(self).has_trail.then_some(Output::Cast(Cast::Faded)));
    }

    fn interrupt(&mut self, out: &mut Vec<Output>) {
        self.disconnected(out);
    }

    fn deadline(&self) -> Option<Duration> {
        self.segmenter.deadline()
    }

    fn tick(&mut self, at: Duration, out: &mut Vec<Output>) {
        let cut = self.segmenter.tick(at);
        self.tell(cut, out);
    }
}
