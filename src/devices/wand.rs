//! What every Bluetooth wand has in common: bytes become signals, and feedback becomes bytes.

use super::{Packet, PayloadError};
use crate::{common::colour::Rgb, gesture::Signal};
use serde::{Deserialize, Serialize};
use std::time::Duration;
use uuid::Uuid;

pub const CONNECTED: Rgb = Rgb([0, 0, 255]);
pub const RECOGNISED: Rgb = Rgb([0, 255, 0]);
pub const NOTED: Rgb = CONNECTED;
pub const MISSED: Rgb = Rgb([255, 0, 0]);

/// A make of wand: all that the rest of swish needs to know about it. Each is listed in [`super::WANDS`].
#[derive(Debug)]
pub struct Model {
    /// The wand's `kind` in the configuration.
    pub kind: &'static str,
    /// The model's name, as Home Assistant shows it.
    pub title: &'static str,
    /// A scan takes a device for this wand if its advertised name starts with this text.
    pub name_prefix: &'static str,
    /// A scan also takes a device for this wand if it advertises this service.
    pub service: Option<Uuid>,
    /// The characteristics to subscribe to. The wand must have at least one of each group.
    pub notifications: &'static [&'static [Uuid]],
    /// The characteristics to read and subscribe to if the wand has them, such as its battery's.
    pub extras: &'static [Uuid],
    /// Says whether a write would change the factory's calibration. `swish gatt` refuses such a write.
    pub is_calibration: fn(&Packet) -> bool,
    /// Makes the protocol state for one wand.
    pub protocol: fn() -> Box<dyn Protocol>,
}

impl PartialEq for Model {
    fn eq(&self, other: &Self) -> bool {
        self.kind == other.kind
    }
}

/// One maker's wand.
pub trait Protocol: Send {
    fn hear(&mut self, at: Duration, packet: &Packet, sensed: &mut Vec<Sensed>) -> Result<(), PayloadError>;

    fn encode_feedback(&mut self, feedback: Feedback) -> Vec<Packet>;

    /// What stills a wand that nobody uses, until a [`Sensed::Touch`]. `None` for one that falls asleep by itself.
    fn doze(&mut self) -> Option<Vec<Packet>> {
        None
    }

    /// Whether a turn that it reports is surely one that was made.
    fn can_dial(&self) -> bool {
        true
    }

    /// When [`Self::flush`] should give what has been held back.
    fn deadline(&self) -> Option<Duration> {
        None
    }

    fn flush(&mut self, _sensed: &mut Vec<Sensed>) {}

    /// Forgets whatever does not outlast a link.
    fn reset(&mut self);
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Sensed {
    Signal(Duration, Signal),
    /// A hand is on it, though perhaps not yet on its button.
    Touch(Duration),
    BatteryLow(bool),
    /// Whether the wand's motion is getting through. Its button may work either way.
    Motion(Result<(), Blindness>),
}

#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
pub enum Blindness {
    #[error("its packets are cut to {found} of {needed} bytes, as the link's MTU is too small")]
    Cut { found: usize, needed: usize },
    #[error("it feels a grip but sends no motion, perhaps as the link's MTU is too small")]
    Absent,
}

impl Blindness {
    pub const REMEDY: &str = "raise or remove `ExchangeMTU` in /etc/bluetooth/main.conf (the wand needs 235), \
                              then run `sudo systemctl restart bluetooth`";
}

/// What a wand can be told, in no maker's terms.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Feedback {
    /// Makes a wand that has connected, or dozed, ready to draw.
    Start,
    KeepAwake,
    Pressed,
    Tapped,
    Connected,
    /// Something was done.
    Recognised,
    /// The stroke was taken as a lesson's example.
    Noted,
    Missed,
    /// A steady light, or none. It ends whatever the others showed.
    Light(Option<Rgb>),
    Buzz(Buzz),
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Buzz {
    Regular,
    #[default]
    Short,
    Burst,
    Long,
    ShortLong,
    ShortShort,
    BigPause,
}
