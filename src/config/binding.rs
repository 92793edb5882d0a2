//! `[[bindings]]`: a gesture or a reading, and what it does.

use super::{
    action::{Action, Targets},
    device::{Device, Kind, SCREEN},
    problem::Findings,
};
use crate::{
    devices::{decoder::Format, tactigon::Tilt},
    event::Reading,
    name::Name,
    text::suggest,
};
use serde::{Deserialize, Deserializer};
use std::collections::BTreeMap;

/// A short press of a wand's button.
pub const TAP: &str = "tap";
const MAX_ACTIONS: usize = 64;

/// Exactly one of `gesture`, `equals`, `above` and `below` is given.
#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Binding {
    /// Another controller, whose gestures arrive over MQTT.
    pub controller: Option<Name>,
    /// Without it, any device.
    pub device: Option<Name>,
    pub gesture: Option<Name>,
    pub equals: Option<Reading>,
    pub above: Option<f64>,
    pub below: Option<f64>,
    /// How far back a reading must go before it can cross again.
    pub hysteresis: Option<f64>,
    #[serde(deserialize_with = "each_on_its_line")]
    pub actions: Vec<Action>,
}

/// Through a wrapper, a mistake is placed at its own action and not at the start of the list.
fn each_on_its_line<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<Action>, D::Error> {
    #[derive(Deserialize)]
    struct Placed(Action);
    Ok(Vec::deserialize(deserializer)?.into_iter().map(|Placed(action)| action).collect())
}

impl Binding {
    pub(super) fn validate(&self, targets: &Targets, findings: &mut Findings) {
        let triggers = [self.gesture.is_some(), self.equals.is_some(), self.above.is_some(), self.below.is_some()];
        if triggers.into_iter().filter(|&given| given).count() != 1 {
            findings.add("", "a binding needs one trigger; give one of `gesture`, `equals`, `above` and `below`");
        } else {
            self.validate_source(targets, findings);
        }
        let wants_number = self.above.or(self.below).is_some() || matches!(self.equals, Some(Reading::Number(_)));
        let decoder = self.device.as_ref().and_then(|name| targets.devices.get(name)?.kind.decoder());
        if wants_number && decoder.is_some_and(|decoder| decoder.format == Format::Hex) {
            findings.add("device", "its readings are hex text, not numbers; give it a `decode.format` such as \"u8\"");
        }
        for (key, level) in [("above", self.above), ("below", self.below)] {
            findings.range(key, level.unwrap_or_default(), -1e12..=1e12);
        }
        match self.hysteresis {
            Some(_) if self.above.or(self.below).is_none() => {
                findings.add("hysteresis", "`hysteresis` goes with `above` or `below`; remove it");
            }
            hysteresis => findings.range("hysteresis", hysteresis.unwrap_or_default(), 0.0..=1e12),
        }
        if !(1..=MAX_ACTIONS).contains(&self.actions.len()) {
            findings
                .add("actions", format!("the binding has {} actions; give it 1 to {MAX_ACTIONS}", self.actions.len()));
        }
        for (index, action) in self.actions.iter().enumerate() {
            action.validate(targets, &mut findings.within("actions").within(index));
        }
    }

    fn validate_source(&self, targets: &Targets, findings: &mut Findings) {
        match (&self.controller, &self.device, &self.gesture) {
            (Some(_), _, None) => {
                findings.add("controller", "only gestures pass between controllers; bind the reading on its own")
            }
            (Some(_), ..) if !targets.mqtt => {
                findings.add("controller", "other controllers are heard over MQTT; add an [mqtt] section")
            }
            (None, Some(device), Some(_)) if device.as_str() != SCREEN => {
                targets.check_device(device, "wand or glove", |kind| !kind.gives_readings(), findings);
            }
            (None, Some(device), None) => {
                targets.check_device(device, "node or beacon", Kind::gives_readings, findings)
            }
            (None, None, None) => findings.add("", "the binding does not say whose reading it watches; add `device`"),
            _ => {}
        }
    }

    pub(super) fn check_gesture(&self, devices: &BTreeMap<Name, Device>, spells: &[Name], findings: &mut Findings) {
        // Another controller has spells of its own.
        let (None, Some(gesture)) = (&self.controller, &self.gesture) else { return };
        let (tap, tilts) = ([Name::lossy(TAP)], Tilt::ALL.map(Tilt::name));
        let (what, known): (_, &[&[Name]]) =
            match self.device.as_ref().map(|name| devices.get(name).map(|device| &device.kind)) {
                None => ("gesture", &[spells, &tap, &tilts]),
                Some(Some(Kind::Glove(_))) => ("glove gesture", &[&tilts]),
                Some(_) => ("wand gesture", &[spells, &tap]),
            };
        if !known.iter().any(|names| names.contains(gesture)) {
            let advice = suggest(gesture.as_str(), known.concat());
            findings.add(
                "gesture",
                format!("unknown {what} `{gesture}`; {advice} (a new spell needs `swish teach` first)"),
            );
        }
    }
}
