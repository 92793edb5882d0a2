//! Packets in; strokes, gestures, readings and replies out. Live running, replay and the demo all pass
//! through here. No I/O and no clock.

mod bthome;
mod camera;
mod glove;
mod hand;
mod node;
mod wand;

pub use hand::{Cast, Hand};

use crate::{
    common::{
        event::{Gesture, Measure},
        name::Name,
    },
    config::{Camera, Device, Kind},
    devices::{
        Packet, PayloadError,
        bthome::Memory,
        identity::Address,
        phone,
        wand::{Blindness, Feedback},
    },
    rules::{Age, Dials},
    stores::capture::{Notification, Sent},
};
use glam::Vec2;
use std::{
    collections::{BTreeMap, BTreeSet},
    time::Duration,
};
use tokio::time::Instant;
use uuid::Uuid;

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
    /// Where a camera sees the tip, or that it has gone.
    Dot(Option<Vec2>),
}

impl From<Sent> for Input {
    fn from(sent: Sent) -> Self {
        match sent {
            Sent::Packet(packet) => Self::Packet(packet),
            Sent::Within(service, packet) => Self::Within(service, packet),
            Sent::Phone(frame) => Self::Phone(frame),
            Sent::Dot(dot) => Self::Dot(dot),
        }
    }
}

impl Input {
    fn likely_sender(&self) -> Option<Kind> {
        match self {
            Self::Packet(packet) | Self::Within(_, packet) => Kind::sending(packet),
            Self::Dot(_) => Some(Kind::Camera(Camera::default())),
            _ => None,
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
    Reading(Measure, Age),
    Present(bool),
    BatteryLow(bool),
    /// A wand's motion has stopped getting through, or does again.
    Motion(Result<(), Blindness>),
    Write(Packet),
    /// To wherever the node takes its writes.
    Send(Vec<u8>),
    /// What a BTHome device's session must know after a restart. Unless it is `urgent`, it can be stored later.
    Remember {
        address: Address,
        memory: Memory,
        urgent: bool,
    },
    /// A problem and its remedy, or the end of one.
    Trouble(Option<(&'static str, &'static str)>),
    /// The node is due the time of day, in this format.
    TellTime(String),
    /// The device has been silent for so long that its link must be dead.
    HangUp(Duration),
    Warning(String),
}

type Outcome = Result<(), PayloadError>;

/// What one kind of device does with its packets and its time.
trait Codec: Send {
    /// `service` is given where the configuration tells characteristics apart by it.
    fn receive(&mut self, at: Duration, service: Option<Uuid>, packet: &Packet, out: &mut Vec<Output>) -> Outcome;

    fn see(&mut self, _at: Duration, _dot: Option<Vec2>, _out: &mut Vec<Output>) -> Outcome {
        Err(PayloadError::misfit("a dot, which only a camera sends", "check the device's `kind`"))
    }

    /// Whether the last packet shows that the device is there. A forged or replayed one does not.
    fn vouches(&self) -> bool {
        true
    }

    fn recall(&mut self, _at: Duration, _memories: Option<&BTreeMap<Address, Memory>>) {}

    fn connected(&mut self, _at: Duration, _out: &mut Vec<Output>) {}

    /// Gives what was whole, but held back for what might follow.
    fn ended(&mut self, _out: &mut Vec<Output>) {}

    /// Forgets whatever was half received.
    fn disconnected(&mut self, out: &mut Vec<Output>);

    /// The packets that follow piled up during a stall, so their times are all alike.
    fn begin_backlog(&mut self) {}

    /// The backlog has been read. Ends whatever began within it and needs true times, so that it fires nothing.
    fn interrupt(&mut self, _out: &mut Vec<Output>) {}

    fn set_dials(&mut self, _dials: bool) {}

    fn feedback(&mut self, _at: Duration, _feedback: Feedback, _out: &mut Vec<Output>) {}

    fn deadline(&self) -> Option<Duration> {
        None
    }

    fn tick(&mut self, _at: Duration, _out: &mut Vec<Output>) {}

    /// How long it can be silent and still be there, where that is known.
    fn silence(&self) -> Option<Duration> {
        None
    }

    /// Whether it has been told to be silent.
    fn is_dozing(&self) -> bool {
        false
    }
}

struct Session {
    codec: Box<dyn Codec>,
    silence: Option<Duration>,
    /// A beacon has no link: it is present while it is heard.
    linkless: bool,
    is_node: bool,
    is_camera: bool,
    /// `None` while the device is away.
    last_heard: Option<Duration>,
    complaints: Complaints,
}

/// A stream of nonsense is reported ever more rarely, so that it cannot fill the log.
#[derive(Default)]
struct Complaints(u32);

impl Complaints {
    fn add(&mut self, error: &PayloadError, out: &mut Vec<Output>) {
        self.0 = self.0.saturating_add(1);
        if self.0 <= 16 || self.0.is_power_of_two() {
            out.push(Output::Warning(format!("ignored {error}; {}", error.remedy())));
        }
    }
}

#[derive(Default)]
pub struct Pipeline {
    sessions: BTreeMap<Name, Session>,
    phones: BTreeMap<Name, Hand>,
    pub dials: Dials,
    /// Nothing is a twist during a lesson.
    pub in_lesson: bool,
}

impl Pipeline {
    pub fn new(devices: &BTreeMap<Name, Device>) -> Self {
        let mut pipeline = Self::default();
        for (name, device) in devices {
            pipeline.configure(name, Some(device));
        }
        pipeline
    }

    /// Gives a device a fresh session, or with `None` forgets it.
    pub fn configure(&mut self, name: &Name, device: Option<&Device>) {
        self.sessions.remove(name);
        if let Some(Device { kind, address, silence, .. }) = device {
            self.sessions.insert(name.clone(), Session::new(name, kind, *address, silence.map(|silence| silence.0)));
        }
    }

    /// Has these devices take up what was remembered of them, if they are BTHome's. With `None`, it cannot be read.
    pub fn recall(&mut self, devices: &[Name], at: Duration, memories: Option<&BTreeMap<Address, Memory>>) {
        for (_, session) in self.sessions.iter_mut().filter(|(name, _)| devices.contains(name)) {
            session.codec.recall(at, memories);
        }
    }

    /// The inputs that follow piled up during a stall.
    pub fn begin_backlog(&mut self) {
        self.sessions.values_mut().for_each(|session| session.codec.begin_backlog());
    }

    /// Ends the presses and movements that began in the backlog.
    pub fn end_backlog(&mut self) -> Vec<(Name, Vec<Output>)> {
        let interrupt = |(name, session): (&Name, &mut Session)| {
            let mut out = Vec::new();
            session.codec.interrupt(&mut out);
            (name.clone(), out)
        };
        self.sessions.iter_mut().map(interrupt).collect()
    }

    /// A device that is not configured is taken for what its characteristics suggest. Only a capture has such devices,
    /// and its reader limits their number.
    pub fn feed(&mut self, device: &Name, at: Duration, input: &Input) -> Vec<Output> {
        if !self.sessions.contains_key(device)
            && let Some(kind) = input.likely_sender()
        {
            self.sessions.insert(device.clone(), Session::new(device, &kind, None, None));
        }
        let (mut out, dials) = (Vec::new(), !self.in_lesson && self.dials.include(device));
        if let Some(session) = self.sessions.get_mut(device) {
            session.codec.set_dials(dials);
            session.feed(at, input, &mut out);
        }
        match input {
            Input::Phone(frame) => {
                let hand = self.phones.entry(device.clone()).or_default();
                hand.set_dials(dials);
                out.extend(hand.push(at, (*frame).into()).map(Output::Cast));
            }
            Input::Break => out.extend(self.phones.remove(device).as_mut().and_then(wand::leave)),
            _ => {}
        }
        out
    }

    pub fn is_camera(&self, device: &Name) -> bool {
        self.sessions.get(device).is_some_and(|session| session.is_camera)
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

    /// When [`Self::tick_pauses`] next has work.
    pub fn pause_deadline(&self) -> Option<Duration> {
        self.sessions.values().filter_map(Session::pause_ends_at).min()
    }

    /// Gives the readings and casts that a pause has ended. A replay needs no other timer, as it keeps no link alive.
    pub fn tick_pauses(&mut self, at: Duration) -> Vec<(Name, Vec<Output>)> {
        let due = self.sessions.iter_mut().filter(|(_, session)| session.pause_ends_at().is_some_and(|due| due <= at));
        due.map(|(name, session)| (name.clone(), session.tick(at))).collect()
    }
}

impl Session {
    fn new(name: &Name, kind: &Kind, address: Option<Address>, silence: Option<Duration>) -> Self {
        let codec: Box<dyn Codec> = match kind {
            Kind::Wand(settings) => Box::new(wand::Wand::new(settings)),
            Kind::Glove(settings) => Box::new(glove::Glove::new(name, settings)),
            Kind::Camera(_) => Box::<camera::Camera>::default(),
            Kind::Bthome(settings) => Box::new(bthome::Bthome::new(address, settings)),
            Kind::Node(settings) => Box::new(node::Node::new(settings)),
        };
        Self {
            codec,
            silence,
            linkless: kind.is_beacon(),
            is_node: kind.gives_readings(),
            is_camera: kind.camera().is_some(),
            last_heard: None,
            complaints: Complaints::default(),
        }
    }

    fn feed(&mut self, at: Duration, input: &Input, out: &mut Vec<Output>) {
        match input {
            Input::Connected if self.linkless => {}
            Input::Connected => self.arrive(at, out),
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
            Input::Dot(dot) => self.codec.see(at, *dot, out).unwrap_or_else(|error| self.complaints.add(&error, out)),
            Input::Packet(packet) => self.receive(at, None, packet, out),
            Input::Within(service, packet) => self.receive(at, Some(*service), packet, out),
        }
    }

    fn arrive(&mut self, at: Duration, out: &mut Vec<Output>) {
        (self.last_heard, self.complaints) = (Some(at), Complaints::default());
        // A link that drops and returns in the night is nobody's touch.
        if !self.codec.is_dozing() {
            out.push(Output::Present(true));
            self.codec.connected(at, out);
        }
    }

    fn receive(&mut self, at: Duration, service: Option<Uuid>, packet: &Packet, out: &mut Vec<Output>) {
        let mut received = Vec::new();
        let outcome = self.codec.receive(at, service, packet, &mut received);
        if self.codec.vouches() {
            if self.linkless && self.last_heard.is_none() {
                self.arrive(at, out);
            }
            self.last_heard = self.last_heard.and(Some(at));
        }
        out.append(&mut received);
        outcome.err().into_iter().for_each(|error| self.complaints.add(&error, out));
    }

    fn pause_ends_at(&self) -> Option<Duration> {
        self.codec.deadline().filter(|_| self.is_node || self.is_camera)
    }

    fn patience(&self) -> Option<Duration> {
        self.silence.or(self.codec.silence()).filter(|_| !self.codec.is_dozing())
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
