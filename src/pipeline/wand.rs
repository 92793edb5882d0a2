//! A wand's session: strokes to spells, its buzz and LED, and keeping it awake.

use super::{Codec, Outcome, Output};
use crate::{
    colour::Rgb,
    config::{self, TAP},
    devices::{
        Packet,
        kano::{Buzz, Frame, Order},
    },
    event::Gesture,
    gesture::{Caster, Release, Spellbook, Stroke, Verdict},
    name::Name,
};
use std::time::Duration;

const KEEP_ALIVE_INTERVAL: Duration = Duration::from_secs(10);
const FLASH_TIME: Duration = Duration::from_millis(800);
/// A connected wand streams 25 frames a second.
const SILENCE: Duration = Duration::from_secs(20);

const CONNECTED: (Buzz, Rgb) = (Buzz::Regular, Rgb([0, 0, 255]));
const RECOGNISED: (Buzz, Rgb) = (Buzz::Short, Rgb([0, 255, 0]));
const NOT_RECOGNISED: (Buzz, Rgb) = (Buzz::ShortShort, Rgb([255, 0, 0]));

pub struct Wand {
    name: Name,
    idle: Duration,
    caster: Caster,
    last_used: Duration,
    keep_alive_at: Option<Duration>,
    flash_ends_at: Option<Duration>,
    /// What the LED shows between flashes.
    led: Option<Rgb>,
}

impl Wand {
    pub fn new(name: &Name, settings: &config::Wand) -> Self {
        Self {
            name: name.clone(),
            idle: settings.idle.0,
            caster: Caster::default(),
            last_used: Duration::ZERO,
            keep_alive_at: None,
            flash_ends_at: None,
            led: None,
        }
    }

    fn signal(&mut self, at: Duration, (buzz, colour): (Buzz, Rgb), out: &mut Vec<Output>) {
        out.extend([write(Order::Buzz(buzz)), write(Order::Led(Some(colour)))]);
        self.flash_ends_at = Some(at + FLASH_TIME);
    }

    fn used(&mut self, at: Duration) {
        self.last_used = at;
        self.keep_alive_at.get_or_insert(at);
    }
}

impl Codec for Wand {
    fn receive(&mut self, at: Duration, packet: &Packet, book: &Spellbook, out: &mut Vec<Output>) -> Outcome {
        let Some(frame) = Frame::decode(packet)? else { return Ok(()) };
        if let Frame::Button(_) = frame {
            self.used(at);
        }
        match self.caster.push(at, frame) {
            Some(Release::Tap) => {
                out.extend([
                    Output::Gesture(Gesture::certain(self.name.clone(), Name::lossy(TAP))),
                    write(Order::Recentre),
                ]);
            }
            Some(Release::Stroke(stroke)) => {
                let gesture = judge(self.name.clone(), &stroke, book);
                let signal = if gesture.gesture.is_some() { RECOGNISED } else { NOT_RECOGNISED };
                out.push(Output::Gesture(gesture));
                self.signal(at, signal, out);
            }
            None => out.extend(self.caster.tip().map(Output::Trail)),
        }
        Ok(())
    }

    fn connected(&mut self, at: Duration, out: &mut Vec<Output>) {
        // Recentring under a stroke would put a jump in it.
        if !self.caster.is_drawing() {
            out.push(write(Order::Recentre));
        }
        self.signal(at, CONNECTED, out);
        self.used(at);
    }

    fn disconnected(&mut self, out: &mut Vec<Output>) {
        if std::mem::take(&mut self.caster).is_drawing() {
            out.push(Output::Warning("left in mid-stroke, so nothing was cast".into()));
        }
        (self.keep_alive_at, self.flash_ends_at) = (None, None);
    }

    fn order(&mut self, order: Order, out: &mut Vec<Output>) {
        if let Order::Led(colour) = order {
            self.led = colour;
        }
        out.push(write(order));
    }

    fn deadline(&self) -> Option<Duration> {
        [self.keep_alive_at, self.flash_ends_at].into_iter().flatten().min()
    }

    fn tick(&mut self, at: Duration, out: &mut Vec<Output>) {
        if self.flash_ends_at.take_if(|end| *end <= at).is_some() {
            out.push(write(Order::Led(self.led)));
        }
        if self.keep_alive_at.take_if(|due| *due <= at).is_some() && at < self.last_used + self.idle {
            out.push(write(Order::KeepAlive));
            self.keep_alive_at = Some(at + KEEP_ALIVE_INTERVAL);
        }
    }

    fn silence(&self) -> Option<Duration> {
        Some(SILENCE)
    }
}

fn write(order: Order) -> Output {
    Output::Write(order.encode())
}

/// What a stroke, of a wand or a finger, amounts to.
pub fn judge(device: Name, stroke: &Stroke, book: &Spellbook) -> Gesture {
    let (gesture, score, rejection, nearest) = match book.recognise(stroke) {
        Verdict::Spell { name, score } => (Some(name), score, None, None),
        Verdict::Rejected { reason, nearest, score } => (None, score, Some(reason), nearest),
    };
    Gesture {
        device,
        gesture,
        score: (score * 1000.0).round() / 1000.0,
        reason: rejection.as_ref().map(ToString::to_string),
        nearest,
        hint: rejection.map(|rejection| rejection.hint().to_string()),
        stroke: stroke.points().into(),
    }
}
