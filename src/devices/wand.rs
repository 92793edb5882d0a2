//! What each make of Bluetooth wand must provide: a [`Model`] that describes it, and a [`Protocol`] that decodes its
//! packets and encodes feedback.

use super::{Packet, PayloadError};
use crate::{common::colour::Rgb, gesture::Signal};
use serde::{Deserialize, Serialize};
use std::time::Duration;
use uuid::Uuid;

/// The colours that a wand flashes for each kind of [`Feedback`].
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

/// The protocol of one make of wand, with the state of one connection.
pub trait Protocol: Send {
    /// Decodes a packet, and appends what it reports.
    fn receive(&mut self, at: Duration, packet: &Packet, sensed: &mut Vec<WandEvent>) -> Result<(), PayloadError>;

    /// Returns the writes that give this feedback. There may be none.
    fn encode_feedback(&mut self, feedback: Feedback) -> Vec<Packet>;

    /// Returns the writes that make an idle wand stop sending until a [`WandEvent::Touch`]. Returns `None` if the wand
    /// falls asleep by itself.
    fn doze(&mut self) -> Option<Vec<Packet>> {
        None
    }

    /// Whether the wand's reported twist can be trusted to turn a dial, and is not drift.
    fn can_dial(&self) -> bool {
        true
    }

    /// Returns when [`Self::flush`] should be called.
    fn deadline(&self) -> Option<Duration> {
        None
    }

    /// Appends any events that were held back in case more packets followed.
    fn flush(&mut self, _sensed: &mut Vec<WandEvent>) {}

    /// Forgets the state of a connection that has ended.
    fn reset(&mut self);
}

/// Something that a wand has reported.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum WandEvent {
    Signal(Duration, Signal),
    /// A hand has touched the wand, though perhaps not yet its button.
    Touch(Duration),
    BatteryLow(bool),
    /// Whether the wand's motion data is arriving. Its button may work either way.
    Motion(Result<(), MotionFault>),
}

/// Why a wand's motion data is not arriving.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
pub enum MotionFault {
    #[error("its packets are cut to {found} of {needed} bytes, as the link's MTU is too small")]
    Cut { found: usize, needed: usize },
    #[error("it feels a grip but sends no motion, perhaps as the link's MTU is too small")]
    Absent,
}

impl MotionFault {
    pub const REMEDY: &str = "raise or remove `ExchangeMTU` in /etc/bluetooth/main.conf (the wand needs 235), \
                              then run `sudo systemctl restart bluetooth`";
}

/// The feedback and the commands that a wand can be given, whatever its make.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Feedback {
    /// Makes a wand that has connected, or dozed, ready to draw.
    Start,
    KeepAwake,
    Pressed,
    Tapped,
    Connected,
    /// The cast was recognised, and set off an action.
    Recognised,
    /// The stroke was taken as a lesson's example.
    Noted,
    Missed,
    /// Shows a steady colour, or turns the light off. This ends any flash.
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
