//! What a binding can do.

mod lamps;

pub use lamps::{Knob, Lamps, Timing};

use super::{
    bridge::Bridge,
    device::{Device, Kind},
    outbound::{Publish, Webhook},
    problem::Findings,
    relay::{Interlock, Relay},
    values::{Label, List, Span},
};
use crate::{
    colour::{Colour, Rgb},
    devices::{node::MAX_LINE_BYTES, source::Aim, wand::Buzz},
    name::Name,
    text::parse_hex,
};
use serde::{Deserialize, Serialize};
use std::{collections::BTreeMap, ops::RangeInclusive};

/// How long a relay or a lamp can be changed for.
const LENGTHS: RangeInclusive<Span> = Span::millis(10)..=Span::seconds(24 * 3600);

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
    Publish(Publish),
    Webhook(Webhook),
}

fn default_step() -> u8 {
    20
}

/// What there is for actions to act on.
pub struct Targets<'a> {
    pub devices: &'a BTreeMap<Name, Device>,
    pub relays: &'a BTreeMap<Name, Relay>,
    pub interlocks: &'a [Interlock],
    pub bridges: &'a BTreeMap<Name, Bridge>,
    pub mqtt: bool,
}

impl Targets<'_> {
    pub(super) fn check_device(&self, name: &Name, what: &str, fits: fn(&Kind) -> bool, findings: &mut Findings) {
        let fitting = self.devices.iter().filter(|(_, device)| fits(&device.kind));
        findings.one_of("device", what, name, fitting.map(|(name, _)| name));
    }

    fn check_relays(&self, relays: &[Name], may_close: bool, findings: &mut Findings) {
        if relays.is_empty() {
            findings.add("relay", "the list of relays is empty; name one, or remove the action");
        }
        relays.iter().for_each(|relay| findings.one_of("relay", "relay", relay, self.relays.keys()));
        for interlock in self.interlocks.iter().filter(|_| may_close) {
            if let [one, other, ..] =
                interlock.relays.iter().filter(|member| relays.contains(member)).collect::<Vec<_>>()[..]
            {
                findings.add(
                    "relay",
                    format!("`{one}` and `{other}` are interlocked, so both cannot close; name one of them"),
                );
            }
        }
    }

    /// The first thing wrong with an action that came from outside the file.
    pub fn check(&self, action: &Action) -> Result<(), String> {
        if let Action::Dial { .. } = action {
            return Err(r#"a dial needs a wand to turn it; bind it with when = "twists" in the configuration"#.into());
        }
        let findings = Findings::gather(|findings| action.validate(self, findings));
        findings.into_iter().next().map_or(Ok(()), |finding| Err(finding.message))
    }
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

    pub(super) fn validate(&self, targets: &Targets, findings: &mut Findings) {
        let bridge = match self {
            Self::Scene { bridge, .. } => bridge.as_ref(),
            _ => self.lamps().and_then(|lamps| lamps.bridge.as_ref()),
        };
        if let Some(bridge) = bridge {
            findings.one_of("bridge", "bridge", bridge, targets.bridges.keys());
        }
        self.timing().validate(findings);
        match self {
            Self::Brightness { percent: 0, .. } => {
                findings.add("percent", "a lamp cannot shine at 0 percent; use 1 to 100, or do = \"off\"")
            }
            Self::Brightness { percent, .. } | Self::Brighter { percent, .. } | Self::Dimmer { percent, .. } => {
                findings.range("percent", *percent, 1..=100)
            }
            Self::RelayOn { relay }
            | Self::RelayOff { relay }
            | Self::RelayToggle { relay }
            | Self::RelayPulse { relay, .. } => {
                targets.check_relays(relay, !matches!(self, Self::RelayOff { .. }), findings);
            }
            Self::Buzz { device: Some(wand), .. } | Self::Led { device: Some(wand), .. } => {
                targets.check_device(wand, "wand", Kind::is_wand, findings);
            }
            Self::Send { device, text, .. } | Self::SendBytes { device, hex: text, .. } => {
                targets.check_device(device, "writable node", Kind::takes_text, findings);
                if text.len() > MAX_LINE_BYTES {
                    findings.add("text", format!("this is over {MAX_LINE_BYTES} bytes; send less at a time"));
                }
            }
            Self::Colour { colour, .. } | Self::Toggle { colour: Some(colour), .. }
                if colour.tint.rgb() == Rgb([0; 3]) =>
            {
                findings.add("colour", "a lamp cannot shine black; use do = \"off\"");
            }
            Self::Publish(_) if !targets.mqtt => {
                findings.add("do", "there is no broker to publish to; add an [mqtt] section")
            }
            Self::Publish(publish) => publish.validate(findings),
            Self::Webhook(webhook) => webhook.validate(findings),
            _ => {}
        }
        match self {
            Self::RelayPulse { length, .. } => findings.range("length", *length, LENGTHS),
            Self::SendBytes { hex, .. } => {
                parse_hex(hex).err().into_iter().for_each(|error| findings.add("hex", error))
            }
            _ => {}
        }
    }
}

/// What set an action off. Its text can use `{controller}`, `{device}`, `{gesture}`, `{reading}` and `{value}`.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub struct Cause {
    pub controller: Option<Name>,
    pub device: Option<Name>,
    pub gesture: Option<Name>,
    pub value: Option<crate::event::Reading>,
    /// The name of the reading, if it has one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reading: Option<Name>,
    /// How far a dial has turned since it last set something off, in degrees clockwise.
    #[serde(skip)]
    pub turn: Option<f32>,
}

impl Cause {
    /// Fills the placeholders in one pass, so that a value is never read as one. `encode` makes each
    /// value safe for where it is going.
    pub fn fill(&self, template: &str, encode: impl Fn(&str) -> String) -> String {
        let name = |name: &Option<Name>| name.as_ref().map(Name::to_string);
        let mut pieces = template.split('{');
        let mut filled = pieces.next().unwrap_or_default().to_owned();
        for piece in pieces {
            let (value, rest) = match piece.split_once('}') {
                Some(("controller", rest)) => (name(&self.controller), rest),
                Some(("device", rest)) => (name(&self.device), rest),
                Some(("gesture", rest)) => (name(&self.gesture), rest),
                Some(("reading", rest)) => (name(&self.reading), rest),
                Some(("value", rest)) => (self.value.as_ref().map(ToString::to_string), rest),
                _ => {
                    filled.extend(["{", piece]);
                    continue;
                }
            };
            filled.extend([&encode(&value.unwrap_or_default()), rest]);
        }
        filled
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::event::Reading;

    #[test]
    fn a_value_is_never_read_as_a_placeholder() {
        let cause = Cause {
            device: Some(Name::lossy("door")),
            value: Some(Reading::Text("{device}".into())),
            ..Cause::default()
        };
        let filled = cause.fill(r#"{"a":{value},"b":{device}{gesture}}"#, |value| format!("<{value}>"));
        assert_eq!(filled, r#"{"a":<{device}>,"b":<door><>}"#);
    }
}
