//! Decodes the objects in a BTHome packet. Each object is an id, followed by a value whose length depends on that id.

use crate::{
    common::{
        event::{Measurement, Reading},
        name::Name,
    },
    devices::{
        PayloadError,
        node::{
            clean_text,
            decoder::{Packing, rounded},
        },
    },
};
use Shape::{Button, Command, Dimmer, Flag, Number, Raw, Text, Time, Version};

const PACKET_ID: u8 = 0x00;

type Words = &'static [(u8, &'static str)];

const PRESSES: Words = &[
    (0x01, "press"),
    (0x02, "double_press"),
    (0x03, "triple_press"),
    (0x04, "long_press"),
    (0x05, "long_double_press"),
    (0x06, "long_triple_press"),
    // Shelly's earlier firmware has a code of its own.
    (0xfe, "hold_press"),
    (0x80, "hold_press"),
    (0x81, "hold_release"),
];
const TURNS: Words = &[(1, "rotate_left"), (2, "rotate_right")];
const COMMANDS: Words = &[(0, "off"), (1, "on"), (2, "toggle"), (3, "step_up"), (4, "step_down")];

/// The type of an object's value.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Shape {
    Number {
        width: usize,
        signed: bool,
        scale: f64,
    },
    /// An on/off state, given as 1 or 0.
    Flag,
    Button,
    Dimmer,
    Command,
    Text,
    Raw,
    Time,
    Version(usize),
}

struct Object {
    id: u8,
    name: &'static str,
    shape: Shape,
    unit: &'static str,
}

const fn unsigned(id: u8, name: &'static str, width: usize, scale: f64, unit: &'static str) -> Object {
    Object { id, name, shape: Number { width, signed: false, scale }, unit }
}

const fn signed(id: u8, name: &'static str, width: usize, scale: f64, unit: &'static str) -> Object {
    Object { id, name, shape: Number { width, signed: true, scale }, unit }
}

const fn other(id: u8, name: &'static str, shape: Shape) -> Object {
    Object { id, name, shape, unit: "" }
}

/// The objects that are no measurements, so that none of their values stands for "not available".
const USE_EVERY_VALUE: [&str; 2] = ["count", "device_type"];

/// The number of steps that a dimmer has turned, which is the second byte of the dimmer's object.
const STEPS: Object = unsigned(0x3c, "dimmer_steps", 1, 1.0, "");

/// Every object that swish knows. Where BTHome gives a flag the same name as a number, the flag is renamed here.
const OBJECTS: &[Object] = &[
    unsigned(0x01, "battery", 1, 1.0, "%"),
    signed(0x02, "temperature", 2, 0.01, "°C"),
    unsigned(0x03, "humidity", 2, 0.01, "%"),
    unsigned(0x04, "pressure", 3, 0.01, "hPa"),
    unsigned(0x05, "illuminance", 3, 0.01, "lx"),
    unsigned(0x06, "mass", 2, 0.01, "kg"),
    unsigned(0x07, "mass", 2, 0.01, "lb"),
    signed(0x08, "dew_point", 2, 0.01, "°C"),
    unsigned(0x09, "count", 1, 1.0, ""),
    unsigned(0x0a, "energy", 3, 0.001, "kWh"),
    unsigned(0x0b, "power", 3, 0.01, "W"),
    unsigned(0x0c, "voltage", 2, 0.001, "V"),
    unsigned(0x0d, "pm25", 2, 1.0, "µg/m³"),
    unsigned(0x0e, "pm10", 2, 1.0, "µg/m³"),
    other(0x0f, "generic", Flag),
    other(0x10, "power_on", Flag),
    other(0x11, "opening", Flag),
    unsigned(0x12, "carbon_dioxide", 2, 1.0, "ppm"),
    unsigned(0x13, "volatile_organic_compounds", 2, 1.0, "µg/m³"),
    unsigned(0x14, "moisture", 2, 0.01, "%"),
    other(0x15, "battery_low", Flag),
    other(0x16, "battery_charging", Flag),
    other(0x17, "carbon_monoxide", Flag),
    other(0x18, "cold", Flag),
    other(0x19, "connectivity", Flag),
    other(0x1a, "door", Flag),
    other(0x1b, "garage_door", Flag),
    other(0x1c, "gas_detected", Flag),
    other(0x1d, "heat", Flag),
    other(0x1e, "light", Flag),
    other(0x1f, "lock", Flag),
    other(0x20, "wet", Flag),
    other(0x21, "motion", Flag),
    other(0x22, "moving", Flag),
    other(0x23, "occupancy", Flag),
    other(0x24, "plug", Flag),
    other(0x25, "presence", Flag),
    other(0x26, "problem", Flag),
    other(0x27, "running", Flag),
    other(0x28, "safety", Flag),
    other(0x29, "smoke", Flag),
    other(0x2a, "sound", Flag),
    other(0x2b, "tamper", Flag),
    other(0x2c, "vibration", Flag),
    other(0x2d, "window", Flag),
    unsigned(0x2e, "humidity", 1, 1.0, "%"),
    unsigned(0x2f, "moisture", 1, 1.0, "%"),
    other(0x3a, "button", Button),
    other(0x3b, "command", Command),
    other(0x3c, "dimmer", Dimmer),
    unsigned(0x3d, "count", 2, 1.0, ""),
    unsigned(0x3e, "count", 4, 1.0, ""),
    signed(0x3f, "rotation", 2, 0.1, "°"),
    unsigned(0x40, "distance", 2, 1.0, "mm"),
    unsigned(0x41, "distance", 2, 0.1, "m"),
    unsigned(0x42, "duration", 3, 0.001, "s"),
    unsigned(0x43, "current", 2, 0.001, "A"),
    unsigned(0x44, "speed", 2, 0.01, "m/s"),
    signed(0x45, "temperature", 2, 0.1, "°C"),
    unsigned(0x46, "uv_index", 1, 0.1, ""),
    unsigned(0x47, "volume", 2, 0.1, "L"),
    unsigned(0x48, "volume", 2, 1.0, "mL"),
    unsigned(0x49, "volume_flow_rate", 2, 0.001, "m³/h"),
    unsigned(0x4a, "voltage", 2, 0.1, "V"),
    unsigned(0x4b, "gas", 3, 0.001, "m³"),
    unsigned(0x4c, "gas", 4, 0.001, "m³"),
    unsigned(0x4d, "energy", 4, 0.001, "kWh"),
    unsigned(0x4e, "volume", 4, 0.001, "L"),
    unsigned(0x4f, "water", 4, 0.001, "L"),
    other(0x50, "timestamp", Time),
    unsigned(0x51, "acceleration", 2, 0.001, "m/s²"),
    unsigned(0x52, "gyroscope", 2, 0.001, "°/s"),
    other(0x53, "text", Text),
    other(0x54, "raw", Raw),
    unsigned(0x55, "volume_storage", 4, 0.001, "L"),
    unsigned(0x56, "conductivity", 2, 1.0, "µS/cm"),
    signed(0x57, "temperature", 1, 1.0, "°C"),
    signed(0x58, "temperature", 1, 0.35, "°C"),
    signed(0x59, "count", 1, 1.0, ""),
    signed(0x5a, "count", 2, 1.0, ""),
    signed(0x5b, "count", 4, 1.0, ""),
    signed(0x5c, "power", 4, 0.01, "W"),
    signed(0x5d, "current", 2, 0.001, "A"),
    unsigned(0x5e, "direction", 2, 0.01, "°"),
    unsigned(0x5f, "precipitation", 2, 0.1, "mm"),
    unsigned(0x60, "channel", 1, 1.0, ""),
    unsigned(0x61, "rotational_speed", 2, 1.0, "rpm"),
    signed(0x62, "speed", 4, 1e-6, "m/s"),
    signed(0x63, "acceleration", 4, 1e-6, "m/s²"),
    unsigned(0x64, "light_level", 1, 1.0, ""),
    unsigned(0x65, "settings_revision", 1, 1.0, ""),
    unsigned(0xf0, "device_type", 2, 1.0, ""),
    other(0xf1, "firmware", Version(4)),
    other(0xf2, "firmware", Version(3)),
];

#[derive(Debug, Default)]
pub struct Contents {
    pub packet_id: Option<u8>,
    pub measures: Vec<Measurement>,
    /// The names of the measures whose value is one that stands for "not available".
    pub sentinels: Vec<Name>,
    /// The error that stopped the decoding, if any. The objects before it are valid.
    pub flaw: Option<PayloadError>,
}

pub fn names() -> impl Iterator<Item = &'static str> {
    OBJECTS.iter().chain([&STEPS]).map(|object| object.name)
}

/// Returns the type of the reading with this name. The second object of a name in a packet is called `NAME_2`, and so
/// on.
pub fn shape_of(name: &Name) -> Option<Shape> {
    let numbered = name.as_str().rsplit_once('_').filter(|(_, place)| place.parse().is_ok_and(|place: u8| place > 1));
    let stem = numbered.map_or(name.as_str(), |(stem, _)| stem);
    OBJECTS.iter().chain([&STEPS]).find(|object| object.name == stem).map(|object| object.shape)
}

pub fn read(mut bytes: &[u8]) -> Contents {
    let mut contents = Contents::default();
    let mut names = Vec::new();
    while let Some(&id) = bytes.split_off_first() {
        if id == PACKET_ID {
            contents.packet_id = bytes.split_off_first().copied();
            continue;
        }
        let Some((object, value)) = OBJECTS
            .iter()
            .find(|object| object.id == id)
            .and_then(|object| Some((object, object.shape.take(&mut bytes)?)))
        else {
            let what = format!("the rest of a packet from its object {id:#04x}, which is unknown or cut short");
            contents.flaw = Some(PayloadError::mismatch(what, "check the device's firmware, or upgrade swish"));
            break;
        };
        // A button that was not pressed is still counted, so that the next button keeps its number.
        names.push(object.name);
        let place = names.iter().filter(|&&name| name == object.name).count();
        let measure = object.measure(place, value);
        if let (Dimmer, Some(_), [_, steps @ ..]) = (object.shape, &measure, value) {
            contents.measures.extend(STEPS.measure(place, steps).map(|steps| Measurement { momentary: true, ..steps }));
        }
        if object.is_sentinel(value) {
            contents.sentinels.extend(measure.as_ref().and_then(|measure| measure.name.clone()));
        }
        contents.measures.extend(measure);
    }
    contents
}

impl Object {
    fn is_sentinel(&self, value: &[u8]) -> bool {
        let Number { width, signed, .. } = self.shape else { return false };
        !USE_EVERY_VALUE.contains(&self.name) && Packing::default().is_sentinel(word(value), width, signed)
    }

    fn measure(&self, place: usize, value: &[u8]) -> Option<Measurement> {
        Some(Measurement {
            name: Some(Name::lossy(&if place == 1 { self.name.into() } else { format!("{}_{place}", self.name) })),
            value: self.shape.reading(value)?,
            unit: (!self.unit.is_empty()).then(|| self.unit.into()),
            momentary: !self.shape.codes().is_empty(),
            sends_only_news: false,
        })
    }
}

impl Shape {
    fn codes(self) -> Words {
        match self {
            Button => PRESSES,
            Dimmer => TURNS,
            Command => COMMANDS,
            _ => &[],
        }
    }

    /// Returns the names of the events that this type can report, such as `double_press`. A state has none.
    pub fn words(self) -> Vec<&'static str> {
        let mut words: Vec<_> = self.codes().iter().map(|&(_, word)| word).collect();
        words.dedup();
        words
    }

    fn take<'a>(self, bytes: &mut &'a [u8]) -> Option<&'a [u8]> {
        let length = match self {
            Flag | Button => 1,
            Dimmer => 2,
            Time => 4,
            Number { width, .. } | Version(width) => width,
            Text | Raw => usize::from(*bytes.split_off_first()?),
            // The length is that of the arguments, which follow the command itself.
            Command => usize::from(bytes.split_off_first()? & 0x1f) + 1,
        };
        bytes.split_off(..length)
    }

    fn reading(self, value: &[u8]) -> Option<Reading> {
        let first = *value.first()?;
        let word = word(value);
        Some(match self {
            Number { width, signed, scale } => {
                Reading::Number(rounded(Packing::default().unpack(word, width, signed) * scale))
            }
            Flag => Reading::Number(u8::from(first != 0).into()),
            Button | Dimmer | Command => Reading::Text(self.codes().iter().find(|(code, _)| *code == first)?.1.into()),
            Text => Reading::Text(clean_text(value)),
            Raw => Reading::Text(hex::encode(value)),
            Time => Reading::Text(jiff::Timestamp::from_second(word.into()).ok()?.to_string()),
            Version(_) => Reading::Text(value.iter().rev().map(u8::to_string).collect::<Vec<_>>().join(".")),
        })
    }
}

/// Reads a little-endian unsigned number.
fn word(bytes: &[u8]) -> u32 {
    bytes.iter().rfold(0, |word, &byte| word << 8 | u32::from(byte))
}
