//! What a binding can do.

use super::{Knob, Lamps, Publish, Sound, Timing, Webhook, sound::full_volume};
use crate::{
    common::{
        colour::{Colour, Rgb},
        event::Event,
        name::Name,
        sound::Clip,
        values::{Label, List, Span},
    },
    devices::{source::Aim, wand::Buzz},
};
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "do", rename_all = "snake_case", deny_unknown_fields)]
pub enum Action {
    Colour {
        colour: Colour,
        #[serde(flatten)]
        lamps: Lamps,
        #[serde(flatten)]
        timing: Timing,
    },
    On {
        #[serde(flatten)]
        lamps: Lamps,
        #[serde(flatten)]
        timing: Timing,
    },
    Off {
        #[serde(flatten)]
        lamps: Lamps,
        #[serde(flatten)]
        timing: Timing,
    },
    /// Lamps that light take the colour, if one is given.
    Toggle {
        colour: Option<Colour>,
        #[serde(flatten)]
        lamps: Lamps,
        #[serde(flatten)]
        timing: Timing,
    },
    Brightness {
        percent: u8,
        #[serde(flatten)]
        lamps: Lamps,
        #[serde(flatten)]
        timing: Timing,
    },
    Brighter {
        #[serde(default = "default_step")]
        percent: u8,
        #[serde(flatten)]
        lamps: Lamps,
        #[serde(flatten)]
        timing: Timing,
    },
    Dimmer {
        #[serde(default = "default_step")]
        percent: u8,
        #[serde(flatten)]
        lamps: Lamps,
        #[serde(flatten)]
        timing: Timing,
    },
    /// The lamps follow a twist of the wand.
    Dial {
        sets: Knob,
        #[serde(flatten)]
        lamps: Lamps,
    },
    /// `room` tells apart scenes of one name.
    Scene {
        scene: Label,
        room: Option<Label>,
        bridge: Option<Name>,
        #[serde(flatten)]
        timing: Timing,
    },
    RelayOn {
        relay: List<Name>,
    },
    RelayOff {
        relay: List<Name>,
    },
    RelayToggle {
        relay: List<Name>,
    },
    RelayPulse {
        relay: List<Name>,
        length: Span,
    },
    /// Without `degrees`, to its place of rest.
    Servo {
        servo: Name,
        degrees: Option<f64>,
        fade: Option<Span>,
    },
    /// Without a `device`, every wand.
    Buzz {
        device: Option<Name>,
        #[serde(default)]
        pattern: Buzz,
    },
    /// Without a `colour`, the LED goes out.
    Led {
        device: Option<Name>,
        colour: Option<Rgb>,
    },
    Send {
        device: Name,
        text: String,
        #[serde(flatten)]
        aim: Aim,
    },
    SendBytes {
        device: Name,
        hex: String,
        #[serde(flatten)]
        aim: Aim,
    },
    Sound {
        #[serde(flatten)]
        which: Sound,
        /// In percent.
        #[serde(default = "full_volume")]
        volume: u8,
    },
    /// If it names no sound, it stops all.
    SoundOff {
        #[serde(flatten)]
        which: Sound,
    },
    /// Puts off the actions after it.
    Wait {
        length: Span,
    },
    Publish(Publish),
    Webhook(Webhook),
}

fn default_step() -> u8 {
    20
}

impl Action {
    pub fn lamps(&self) -> Option<&Lamps> {
        match self {
            Self::Colour { lamps, .. }
            | Self::On { lamps, .. }
            | Self::Off { lamps, .. }
            | Self::Toggle { lamps, .. }
            | Self::Brightness { lamps, .. }
            | Self::Brighter { lamps, .. }
            | Self::Dimmer { lamps, .. }
            | Self::Dial { lamps, .. } => Some(lamps),
            _ => None,
        }
    }

    pub fn works_lamps(&self) -> bool {
        self.lamps().is_some() || matches!(self, Self::Scene { .. })
    }

    /// Empty for an action that is not for lamps.
    pub fn timing(&self) -> Timing {
        match self {
            Self::Colour { timing, .. }
            | Self::On { timing, .. }
            | Self::Off { timing, .. }
            | Self::Toggle { timing, .. }
            | Self::Brightness { timing, .. }
            | Self::Brighter { timing, .. }
            | Self::Dimmer { timing, .. }
            | Self::Scene { timing, .. } => *timing,
            _ => Timing::default(),
        }
    }

    /// The colour that it gives lamps.
    pub fn colour(&self) -> Option<Rgb> {
        match self {
            Self::Colour { colour, .. } | Self::Toggle { colour: Some(colour), .. } => Some(colour.tint.rgb()),
            _ => None,
        }
    }

    pub fn plays(&self) -> Option<Clip> {
        if let Self::Sound { which, .. } = self { which.clip() } else { None }
    }

    /// The event that has the pages start or stop a sound.
    pub fn cue(&self) -> Option<Event> {
        match self {
            Self::Sound { which, volume } => Some(Event::Sound { clip: which.clip()?, volume: *volume }),
            Self::SoundOff { which } => Some(Event::SoundOff { clip: which.clip() }),
            _ => None,
        }
    }

    pub fn is_wait(&self) -> bool {
        matches!(self, Self::Wait { .. })
    }

    /// Whether all that it can do is to switch something off.
    pub fn switches_off(&self) -> bool {
        match self {
            Self::Off { .. } | Self::RelayOff { .. } | Self::SoundOff { .. } | Self::Led { colour: None, .. } => true,
            Self::Publish(message) => message.opens_a_relay(),
            _ => false,
        }
    }

    pub(super) fn relays_mut(&mut self) -> Option<&mut List<Name>> {
        match self {
            Self::RelayOn { relay }
            | Self::RelayOff { relay }
            | Self::RelayToggle { relay }
            | Self::RelayPulse { relay, .. } => Some(relay),
            _ => None,
        }
    }

    /// The relays that it names.
    pub fn relays(&self) -> &[Name] {
        if let Self::RelayOff { relay } = self { relay } else { self.may_close() }
    }

    pub fn may_close(&self) -> &[Name] {
        match self {
            Self::RelayOn { relay } | Self::RelayToggle { relay } | Self::RelayPulse { relay, .. } => relay,
            _ => &[],
        }
    }

    pub fn may_open(&self) -> &[Name] {
        match self {
            Self::RelayOff { relay } | Self::RelayToggle { relay } | Self::RelayPulse { relay, .. } => relay,
            _ => &[],
        }
    }

    /// With no wildcard, so that a new action is not open to guests by oversight.
    pub fn risk(&self) -> Risk {
        match self {
            Self::RelayOn { .. }
            | Self::RelayOff { .. }
            | Self::RelayToggle { .. }
            | Self::RelayPulse { .. }
            | Self::Servo { .. }
            | Self::Send { .. }
            | Self::SendBytes { .. }
            | Self::Publish(_)
            | Self::Webhook(_) => Risk::Dangerous,
            Self::Scene { .. } => Risk::DependsOnHub,
            Self::Colour { .. }
            | Self::On { .. }
            | Self::Off { .. }
            | Self::Toggle { .. }
            | Self::Brightness { .. }
            | Self::Brighter { .. }
            | Self::Dimmer { .. }
            | Self::Dial { .. }
            | Self::Buzz { .. }
            | Self::Led { .. }
            | Self::Sound { .. }
            | Self::SoundOff { .. }
            | Self::Wait { .. } => Risk::Harmless,
        }
    }
}

/// What an action can do in a guest's hand.
#[derive(PartialEq)]
pub enum Risk {
    /// It is only seen or heard.
    Harmless,
    /// It is a scene. A Hue bridge's holds only lamps, but one of Home Assistant's may hold a lock.
    DependsOnHub,
    /// It works a relay or a servo, or tells something else that may open a door.
    Dangerous,
}
