//! A binding: its trigger, its conditions and its actions.

use super::{Action, Hours, Now, Risk, Sensor};
use crate::common::{
    event::{Measurement, Reading},
    name::Name,
};
use std::time::Duration;

/// The device name that all phones share.
pub const PHONE: &str = "phone";
/// The gesture name of a short press of a wand's button.
pub const TAP: &str = "tap";

/// A trigger, and the actions that it sets off.
#[derive(Clone, Debug, PartialEq)]
pub struct Binding {
    /// The controller at which the gesture must be made, if that is another one. Its gestures arrive over MQTT.
    pub controller: Option<Name>,
    /// The devices that can set it off. If there are none, any device can. A level or a silence has exactly one.
    pub devices: Vec<Name>,
    /// The reading that it watches. With `None`, a trigger that compares values watches the unnamed reading, and the
    /// others watch all.
    pub reading: Option<Name>,
    pub trigger: Trigger,
    pub between: Option<Hours>,
    /// `true` lets guests do all of its actions, and `false` none. Otherwise that depends on `devices`.
    pub guests: Option<bool>,
    /// For a level: how long its reading may be missing before the relays that it closed are opened.
    pub missing_after: Option<Duration>,
    /// The least time from one firing to the next. The configuration calls it `rest`.
    pub cooldown: Duration,
    /// Whether the screen may change its actions.
    pub editable: bool,
    pub actions: Vec<Action>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Trigger {
    Gesture(Name),
    Series(Series),
    Twists,
    Arrives,
    Leaves,
    Reads,
    Changes,
    Equals(Reading),
    Crosses(Level),
    /// No valid reading has come for this long.
    Silent(Duration),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Level {
    pub value: f64,
    /// Whether it is crossed upward.
    pub rising: bool,
    /// How far back a reading must go before it can cross again.
    pub hysteresis: f64,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Series {
    pub spells: Vec<Name>,
    /// The longest time from the first spell to the last.
    pub within: Duration,
}

impl Trigger {
    pub fn gestures(&self) -> &[Name] {
        match self {
            Self::Gesture(gesture) => std::slice::from_ref(gesture),
            Self::Series(series) => &series.spells,
            _ => &[],
        }
    }

    pub fn compares(&self) -> bool {
        matches!(self, Self::Equals(_) | Self::Crosses(_))
    }

    pub fn is_of_readings(&self) -> bool {
        self.compares() || matches!(self, Self::Reads | Self::Changes | Self::Silent(_))
    }
}

impl Level {
    pub fn is_beyond(self, value: f64, was_beyond: bool) -> bool {
        let distance = if self.rising { value - self.value } else { self.value - value };
        distance > if was_beyond { -self.hysteresis } else { 0.0 }
    }
}

impl Binding {
    /// Makes a binding that fires for any device, at any hour.
    pub fn new(trigger: Trigger, actions: Vec<Action>) -> Self {
        Self {
            controller: None,
            devices: Vec::new(),
            reading: None,
            trigger,
            between: None,
            guests: None,
            missing_after: None,
            cooldown: Duration::ZERO,
            editable: false,
            actions,
        }
    }

    pub fn listens_to(&self, device: &Name) -> bool {
        self.devices.is_empty() || self.devices.contains(device)
    }

    /// Whether it listens to what happens at `controller`, where `None` means this one. `own` is this controller's
    /// name.
    pub(super) fn hears_from(&self, controller: Option<&Name>, own: Option<&Name>) -> bool {
        self.controller.as_ref().filter(|named| Some(*named) != own) == controller
    }

    /// Whether its trigger is this single gesture, and it has any actions.
    pub(super) fn is_bound_to(&self, gesture: Option<&Name>) -> bool {
        matches!(&self.trigger, Trigger::Gesture(own) if Some(own) == gesture) && !self.actions.is_empty()
    }

    /// Whether a guest who sets it off may do more than what is only seen or heard. A guest can set off a binding
    /// that names devices only from one of those.
    pub fn trusts_guests(&self) -> bool {
        self.guests.unwrap_or(!self.devices.is_empty())
    }

    /// The actions that an owner or a guest may do. A guest's scene may still be refused, by the kind of its hub.
    pub fn actions_for(&self, guest: bool) -> impl Iterator<Item = &Action> {
        let is_trusted = !guest || self.trusts_guests();
        let allowed = self.actions.iter().filter(move |action| is_trusted || action.risk() != Risk::Dangerous);
        let is_shut_out = guest && self.guests == Some(false);
        let has_any = !is_shut_out && !allowed.clone().all(Action::is_wait);
        allowed.filter(move |_| has_any)
    }

    /// The reading that it watches, if it is a level.
    pub(super) fn sensor(&self) -> Option<Sensor> {
        let device = self.devices.first().filter(|_| matches!(self.trigger, Trigger::Crosses(_)))?;
        Some(Sensor { device: device.clone(), reading: self.reading.clone() })
    }

    /// The spell under which the kiosk's book lets people change this binding, if it is `editable`.
    pub fn editable_spell(&self) -> Option<&Name> {
        self.trigger.gestures().first().filter(|_| self.editable)
    }

    /// Whether this binding watches the reading that the other does, and perhaps more.
    pub fn covers(&self, other: &Self) -> bool {
        other.devices.iter().any(|device| self.watches(device, other.reading.as_ref()))
    }

    /// The level bindings whose readings this binding watches.
    pub fn levels_among<'a>(&'a self, bindings: &'a [Self]) -> impl Iterator<Item = &'a Self> {
        bindings.iter().filter(|other| matches!(other.trigger, Trigger::Crosses(_)) && self.covers(other))
    }

    pub(super) fn watches(&self, device: &Name, reading: Option<&Name>) -> bool {
        self.listens_to(device) && self.is_of(reading)
    }

    pub(super) fn is_of(&self, reading: Option<&Name>) -> bool {
        self.reading.as_ref() == reading || (self.reading.is_none() && !self.trigger.compares())
    }

    pub fn watches_as(&self, other: &Self) -> bool {
        let same_trigger = match (&self.trigger, &other.trigger) {
            (Trigger::Crosses(own), Trigger::Crosses(its)) => (own.value, own.rising) == (its.value, its.rising),
            (own, its) => own == its,
        };
        same_trigger
            && self.controller == other.controller
            && (&self.devices, &self.reading, &self.between) == (&other.devices, &other.reading, &other.between)
    }

    /// Whether this is a level that watches the reading, and the reading is text that it cannot compare.
    pub(super) fn is_level_given_text(&self, device: &Name, measure: &Measurement) -> bool {
        matches!(self.trigger, Trigger::Crosses(_))
            && self.watches(device, measure.name.as_ref())
            && measure.value.number().is_none()
    }

    pub(super) fn is_open(&self, now: &Now) -> bool {
        self.between.is_none_or(|hours| now.local.as_ref().is_some_and(|local| hours.hold(local)))
    }
}

/// The bindings of twists, which say whose wands and phones work as dials.
#[derive(Default)]
pub struct Dials(Vec<Binding>);

impl Dials {
    pub fn of<'a>(bindings: impl IntoIterator<Item = &'a Binding>) -> Self {
        Self(bindings.into_iter().filter(|binding| binding.trigger == Trigger::Twists).cloned().collect())
    }

    pub fn include(&self, device: &Name) -> bool {
        self.0.iter().any(|binding| binding.listens_to(device))
    }
}
