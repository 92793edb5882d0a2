//! Packets in; strokes, gestures, readings and replies out. Live running, replay and the demo all pass
//! through here. No I/O and no clock.

mod glove;
mod hand;
mod node;
mod wand;

pub use hand::{Cast, Hand};

use crate::{
    capture::{Notification, Sent},
    config::{Device, Kind},
    devices::{
        Packet, PayloadError,
        kano::Kano,
        magic_caster::MagicCaster,
        phone,
        wand::{Blindness, Feedback},
    },
    event::{Gesture, Reading},
    name::Name,
};
use std::{
    collections::{BTreeMap, BTreeSet},
    time::Duration,
};
use tokio::time::Instant;
use uuid::Uuid;

/// Only a capture can name more devices than a configuration may.
const MAX_SESSIONS: usize = 256;

/// An input on its way from the radio, a capture or the demo.
#[derive(Debug)]
pub struct Report {
    pub device: Name,
    pub at: Instant,
    pub input: Input,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Input {
    Connected,
    Disconnected,
    /// What follows does not continue what came before, as between two captures.
    Break,
    Packet(Packet),
    /// From a characteristic that the configuration tells apart by this service.
    Within(Uuid, Packet),
    /// From a capture. Each live phone has a [`Hand`] of its own.
    Phone(phone::Frame),
}

impl From<Sent> for Input {
    fn from(sent: Sent) -> Self {
        match sent {
            Sent::Packet(packet) => Self::Packet(packet),
            Sent::Within(service, packet) => Self::Within(service, packet),
            Sent::Phone(frame) => Self::Phone(frame),
        }
    }
}

/// A capture's inputs. Nothing half received runs on into the next capture.
pub fn inputs(capture: Vec<Notification>) -> impl Iterator<Item = (Duration, Name, Input)> {
    let end = capture.last().map_or(Duration::ZERO, |last| last.at);
    let devices: BTreeSet<Name> = capture.iter().map(|notification| notification.device.clone()).collect();
    let input = |Notification { at, device, sent }| (at, device, sent.into());
    capture.into_iter().map(input).chain(devices.into_iter().map(move |device| (end, device, Input::Break)))
}

#[derive(Debug, PartialEq)]
pub enum Output {
    Gesture(Gesture),
    Cast(Cast),
    /// A reading that is not `fresh` may have been sent, and acted on, before we were listening.
    Reading {
        value: Reading,
        unit: Option<String>,
        fresh: bool,
    },
    Present(bool),
    BatteryLow(bool),
    /// A wand's motion has stopped getting through, or does again.
    Motion(Result<(), Blindness>),
    Write(Packet),
    /// The node is due the time of day, in this format.
    TellTime(String),
    /// The device has been silent for so long that its link must be dead.
    HangUp(Duration),
    Warning(String),
}

type Outcome = Result<(), PayloadError>;

/// What one kind of device does with its packets and its time.
trait Codec: Send {
    fn receive(&mut self, at: Duration, packet: &Packet, out: &mut Vec<Output>) -> Outcome;

    fn connected(&mut self, _at: Duration, _out: &mut Vec<Output>) {}

    /// Gives what was whole, but held back for what might follow.
    fn ended(&mut self, _out: &mut Vec<Output>) {}

    /// Forgets whatever was half received.
    fn disconnected(&mut self, out: &mut Vec<Output>);

    fn feedback(&mut self, _at: Duration, _feedback: Feedback, _out: &mut Vec<Output>) {}

    fn deadline(&self) -> Option<Duration> {
        None
    }

    fn tick(&mut self, _at: Duration, _out: &mut Vec<Output>) {}

    /// How long it can be silent and still be there, where that is known.
    fn silence(&self) -> Option<Duration> {
        None
    }
}

struct Session {
    codec: Box<dyn Codec>,
    silence: Option<Duration>,
    /// A beacon has no link: it is present while it is heard.
    linkless: bool,
    /// `None` while the device is away.
    last_heard: Option<Duration>,
    complaints: u32,
}

#[derive(Default)]
pub struct Pipeline {
    sessions: BTreeMap<Name, Session>,
    phones: BTreeMap<Name, Hand>,
}

impl Pipeline {
    pub fn new(devices: &BTreeMap<Name, Device>) -> Self {
        let session = |name, device: &Device| Session::new(name, &device.kind, device.silence.map(|span| span.0));
        let sessions = devices.iter().map(|(name, device)| (name.clone(), session(name, device))).collect();
        Self { sessions, ..Self::default() }
    }

    /// A device that is not configured is taken for what its characteristics suggest.
    pub fn feed(&mut self, device: &Name, at: Duration, input: &Input) -> Vec<Output> {
        if let Input::Packet(packet) | Input::Within(_, packet) = input
            && !self.sessions.contains_key(device)
            && self.sessions.len() < MAX_SESSIONS
            && let Some(kind) = Kind::sending(packet)
        {
            self.sessions.insert(device.clone(), Session::new(device, &kind, None));
        }
        let mut out = Vec::new();
        if let Some(session) = self.sessions.get_mut(device) {
            session.feed(at, input, &mut out);
        }
        match input {
            Input::Phone(frame) if self.phones.len() < MAX_SESSIONS => {
                out.extend(self.phones.entry(device.clone()).or_default().push(at, (*frame).into()).map(Output::Cast))
            }
            Input::Break => out.extend(self.phones.remove(device).as_mut().and_then(wand::leave)),
            _ => {}
        }
        out
    }

    pub fn feedback(&mut self, wand: &Name, at: Duration, feedback: Feedback) -> Vec<Output> {
        let mut out = Vec::new();
        if let Some(session) = self.sessions.get_mut(wand) {
            session.codec.feedback(at, feedback, &mut out);
        }
        out
    }

    /// When [`Self::tick`] next has work.
    pub fn deadline(&self) -> Option<Duration> {
        self.sessions.values().flat_map(|session| [session.codec.deadline(), session.given_up_at()]).flatten().min()
    }

    pub fn tick(&mut self, at: Duration) -> Vec<(Name, Vec<Output>)> {
        let tick = |(name, session): (&Name, &mut Session)| (name.clone(), session.tick(at));
        self.sessions.iter_mut().map(tick).collect()
    }
}

impl Session {
    fn new(name: &Name, kind: &Kind, silence: Option<Duration>) -> Self {
        let codec: Box<dyn Codec> = match kind {
            Kind::Wand(settings) => Box::new(wand::Wand::new(Kano::default(), settings)),
            Kind::MagicCaster(settings) => Box::new(wand::Wand::new(MagicCaster::default(), settings)),
            Kind::Glove(settings) => Box::new(glove::Glove::new(name, settings)),
            Kind::Uart(settings) => Box::new(node::Uart::new(settings)),
            Kind::Hm10(settings) => Box::new(node::Hm10::new(settings)),
            Kind::Gatt(settings) => Box::new(settings.clone()),
            Kind::Beacon(settings) => Box::new(node::Beacon::new(settings)),
        };
        Self { codec, silence, linkless: kind.is_beacon(), last_heard: None, complaints: 0 }
    }

    fn feed(&mut self, at: Duration, input: &Input, out: &mut Vec<Output>) {
        match input {
            Input::Connected => {
                (self.last_heard, self.complaints) = (Some(at), 0);
                out.push(Output::Present(true));
                self.codec.connected(at, out);
            }
            Input::Disconnected => {
                self.last_heard = None;
                self.codec.disconnected(out);
                out.push(Output::Present(false));
            }
            Input::Break => {
                self.codec.ended(out);
                self.codec.disconnected(out);
            }
            Input::Phone(_) => {}
            Input::Packet(packet) | Input::Within(_, packet) => {
                if self.linkless && self.last_heard.is_none() {
                    self.feed(at, &Input::Connected, out);
                }
                self.last_heard = self.last_heard.and(Some(at));
                if let Err(error) = self.codec.receive(at, packet, out) {
                    self.complain(&error, out);
                }
            }
        }
    }

    /// A stream of nonsense is reported ever more rarely, so that it cannot fill the log.
    fn complain(&mut self, error: &PayloadError, out: &mut Vec<Output>) {
        self.complaints = self.complaints.saturating_add(1);
        if self.complaints <= 16 || self.complaints.is_power_of_two() {
            out.push(Output::Warning(format!("ignored {error}; check the device's firmware and its `kind`")));
        }
    }

    fn patience(&self) -> Option<Duration> {
        self.silence.or(self.codec.silence())
    }

    fn given_up_at(&self) -> Option<Duration> {
        Some(self.last_heard? + self.patience()?)
    }

    fn tick(&mut self, at: Duration) -> Vec<Output> {
        let mut out = Vec::new();
        if self.given_up_at().is_some_and(|given_up| given_up <= at) {
            self.last_heard = None;
            out.extend(if self.linkless { Some(Output::Present(false)) } else { self.patience().map(Output::HangUp) });
        }
        self.codec.tick(at, &mut out);
        out
    }
}

#[cfg(test)]
mod tests;
