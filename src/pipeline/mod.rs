//! Packets in; strokes, gestures, readings and replies out. Live running, replay and the demo all pass
//! through here. No I/O and no clock.

mod bthome;
mod camera;
mod glove;
mod hand;
mod node;
mod phone;
mod session;
mod wand;

pub use hand::Cast;
pub use phone::Phone;

use crate::{
    common::{
        event::{Gesture, Measure},
        name::Name,
    },
    config::{Camera, Device, Kind},
    devices::{
        Packet, PayloadError,
        bthome::BthomeState,
        identity::Address,
        phone::Frame,
        wand::{Blindness, Feedback},
    },
    rules::{Age, Dials},
    stores::capture::{Notification, Sent},
};
use glam::Vec2;
use session::Session;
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
    /// From a capture. Each live phone has a [`Phone`] of its own.
    Phone(Frame),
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
        memory: BthomeState,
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

const LEFT_IN_MID_STROKE: &str = "left in mid-stroke, so nothing was cast";

type Outcome = Result<(), PayloadError>;

/// A stream of nonsense is reported ever more rarely, so that it cannot fill the log.
#[derive(Default)]
struct WarningLimiter(u32);

impl WarningLimiter {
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
    /// The phones of a capture. They are kept apart, as a configured device may have the same name as one of them.
    phones: BTreeMap<Name, Phone>,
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
    pub fn recall(&mut self, devices: &[Name], at: Duration, states: Option<&BTreeMap<Address, BthomeState>>) {
        for (_, session) in self.sessions.iter_mut().filter(|(name, _)| devices.contains(name)) {
            session.recall(at, states);
        }
    }

    /// The inputs that follow piled up during a stall.
    pub fn begin_backlog(&mut self) {
        for session in self.sessions.values_mut() {
            session.begin_backlog();
        }
    }

    /// Ends the presses and movements that began in the backlog.
    pub fn end_backlog(&mut self) -> Vec<(Name, Vec<Output>)> {
        self.sessions.iter_mut().map(|(name, session)| (name.clone(), session.end_backlog())).collect()
    }

    /// A device that is not configured is taken for what its characteristics suggest. Only a capture has such devices,
    /// and its reader limits their number.
    pub fn feed(&mut self, device: &Name, at: Duration, input: &Input) -> Vec<Output> {
        if !self.sessions.contains_key(device)
            && let Some(kind) = input.likely_sender()
        {
            self.sessions.insert(device.clone(), Session::new(device, &kind, None, None));
        }
        let dials = !self.in_lesson && self.dials.include(device);
        let mut out = Vec::new();
        if let Some(session) = self.sessions.get_mut(device) {
            session.set_dials(dials);
            session.feed(at, input, &mut out);
        }
        match input {
            Input::Phone(frame) => {
                let phone = self.phones.entry(device.clone()).or_default();
                phone.set_dials(dials);
                out.extend(phone.push(at, *frame).map(Output::Cast));
            }
            Input::Break if self.phones.remove(device).is_some_and(|mut phone| phone.abandon().is_some()) => {
                out.push(Output::Warning(LEFT_IN_MID_STROKE.into()));
            }
            _ => {}
        }
        out
    }

    pub fn is_camera(&self, device: &Name) -> bool {
        self.sessions.get(device).is_some_and(Session::is_camera)
    }

    pub fn feedback(&mut self, wand: &Name, at: Duration, feedback: Feedback) -> Vec<Output> {
        self.sessions.get_mut(wand).map(|session| session.feedback(at, feedback)).unwrap_or_default()
    }

    /// When [`Self::tick`] next has work.
    pub fn deadline(&self) -> Option<Duration> {
        self.sessions.values().filter_map(Session::deadline).min()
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

#[cfg(test)]
mod tests;
