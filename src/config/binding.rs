//! `[[bindings]]`: a gesture or a reading, and what it does.

use super::{
    action::{Action, Targets},
    device::{Device, Kind, PHONE, SCREEN},
    problem::Findings,
};
use crate::{
    devices::{decoder::Format, tactigon::Tilt},
    event::Reading,
    name::Name,
    rules::{self, Level, Trigger},
    text::suggest,
};
use serde::{Deserialize, Deserializer};
use std::collections::BTreeMap;

/// A short press of a wand's button.
pub const TAP: &str = "tap";
const MAX_ACTIONS: usize = 64;

pub type Binding = rules::Binding<Action>;

/// A binding as the file has it.
#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Written {
    controller: Option<Name>,
    device: Option<Name>,
    gesture: Option<Name>,
    when: Option<When>,
    equals: Option<Reading>,
    above: Option<f64>,
    below: Option<f64>,
    hysteresis: Option<f64>,
    #[serde(deserialize_with = "each_on_its_line")]
    actions: Vec<Action>,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(rename_all = "snake_case")]
enum When {
    Twists,
}

/// Through a wrapper, a mistake is placed at its own action and not at the start of the list.
fn each_on_its_line<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<Action>, D::Error> {
    #[derive(Deserialize)]
    struct Placed(Action);
    Ok(Vec::deserialize(deserializer)?.into_iter().map(|Placed(action)| action).collect())
}

impl Written {
    /// `None` unless exactly one is given.
    fn trigger(&self) -> Option<Trigger> {
        let level = |value, rising| Level { value, rising, hysteresis: self.hysteresis.unwrap_or_default() };
        let given = [
            self.gesture.clone().map(Trigger::Gesture),
            self.when.map(|When::Twists| Trigger::Twists),
            self.equals.clone().map(Trigger::Equals),
            self.above.map(|value| Trigger::Crosses(level(value, true))),
            self.below.map(|value| Trigger::Crosses(level(value, false))),
        ];
        let mut given = given.into_iter().flatten();
        given.next().filter(|_| given.next().is_none())
    }

    pub(super) fn into_binding(self) -> Option<Binding> {
        Some(Binding {
            trigger: self.trigger()?,
            controller: self.controller,
            device: self.device,
            actions: self.actions,
        })
    }

    pub(super) fn validate(&self, targets: &Targets, findings: &mut Findings) {
        match self.trigger() {
            Some(trigger) => self.validate_source(&trigger, targets, findings),
            None => findings
                .add("", "a binding needs one trigger; give one of `gesture`, `when`, `equals`, `above` and `below`"),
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

    fn validate_source(&self, trigger: &Trigger, targets: &Targets, findings: &mut Findings) {
        match (trigger, &self.device) {
            (Trigger::Gesture(_), _) if self.controller.is_some() && !targets.mqtt => {
                findings.add("controller", "other controllers are heard over MQTT; add an [mqtt] section")
            }
            (Trigger::Gesture(_), _) if self.controller.is_some() => {}
            _ if self.controller.is_some() => {
                findings.add("controller", "only gestures pass between controllers; bind this on its own controller")
            }
            (Trigger::Gesture(_) | Trigger::Twists, None) => {}
            (Trigger::Gesture(_), Some(device)) if device.as_str() == SCREEN => {}
            (Trigger::Gesture(_) | Trigger::Twists, Some(device)) if device.as_str() == PHONE => {}
            (Trigger::Gesture(_), Some(device)) => {
                targets.check_device(device, "wand or glove", |kind| !kind.gives_readings(), findings)
            }
            (Trigger::Twists, Some(device)) => targets.check_device(device, "wand", Kind::is_wand, findings),
            (_, Some(device)) => targets.check_device(device, "node or beacon", Kind::gives_readings, findings),
            (_, None) => findings.add("", "the binding does not say whose reading it watches; add `device`"),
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
