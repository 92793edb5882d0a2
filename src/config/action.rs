//! Whether an action can be done in this home.

use super::{
    bridge::Bridge,
    device::{Device, Kind},
    problem::Findings,
    relay::{Interlock, Relay},
    servo::{Servo, validate_move},
};
use crate::{
    common::{colour::Rgb, name::Name, text::parse_hex, values::Span},
    devices::node::MAX_LINE_BYTES,
    rules::{Action, Timing},
};
use std::{collections::BTreeMap, ops::RangeInclusive};

/// How long a relay or a lamp can be changed for, or a show can wait.
pub(super) const LENGTHS: RangeInclusive<Span> = Span::millis(10)..=Span::seconds(24 * 3600);
/// What API v1 can count to, in tenths of a second.
const LONGEST_FADE: Span = Span::millis(6_553_500);

/// What there is for actions to act on.
pub struct Targets<'a> {
    pub devices: &'a BTreeMap<Name, Device>,
    pub relays: &'a BTreeMap<Name, Relay>,
    pub interlocks: &'a [Interlock],
    pub servos: &'a BTreeMap<Name, Servo>,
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
            Self::Servo { servo, degrees, fade } => validate_move(targets.servos, servo, *degrees, *fade, findings),
            Self::Buzz { device: Some(wand), .. } | Self::Led { device: Some(wand), .. } => {
                targets.check_device(wand, "wand", Kind::is_wand, findings);
            }
            Self::Send { device, text, .. } => {
                targets.check_device(device, "writable node", Kind::takes_text, findings);
                check_size("text", text.as_bytes(), findings);
            }
            Self::SendBytes { device, hex, .. } => {
                targets.check_device(device, "writable node", Kind::takes_text, findings);
                match parse_hex(hex) {
                    Ok(bytes) => check_size("hex", &bytes, findings),
                    Err(error) => findings.add("hex", error),
                }
            }
            Self::Colour { colour, .. } | Self::Toggle { colour: Some(colour), .. }
                if colour.tint.rgb() == Rgb([0; 3]) =>
            {
                findings.add("colour", "a lamp cannot shine black; use do = \"off\"");
            }
            Self::Sound { which, .. } if which.clip().is_none() => {
                findings.add("do", "there is nothing to play; add a `sound`, such as \"chime\", or a `file`")
            }
            Self::Sound { which, .. } | Self::SoundOff { which } => which.validate(findings),
            Self::Publish(_) if !targets.mqtt => {
                findings.add("do", "there is no broker to publish to; add an [mqtt] section")
            }
            Self::Publish(publish) => publish.validate(findings),
            Self::Webhook(webhook) => webhook.validate(findings),
            _ => {}
        }
        match self {
            Self::RelayPulse { length, .. } | Self::Wait { length } => findings.range("length", *length, LENGTHS),
            Self::Sound { volume, .. } => findings.range("volume", *volume, 0..=100),
            _ => {}
        }
    }
}

/// Checks that these bytes are few enough to send to a node.
fn check_size(key: &'static str, bytes: &[u8], findings: &mut Findings) {
    if bytes.len() > MAX_LINE_BYTES {
        findings.add(key, format!("this is over {MAX_LINE_BYTES} bytes; send less at a time"));
    }
}

impl Timing {
    fn validate(self, findings: &mut Findings) {
        if let Some(fade) = self.fade {
            findings.range("fade", fade, Span::millis(0)..=LONGEST_FADE);
        }
        if let Some(length) = self.length {
            findings.range("length", length, LENGTHS);
        }
    }
}
