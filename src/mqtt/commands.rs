//! Parses the payloads of MQTT commands into actions. An ambiguous payload is refused, never guessed at.

use super::topics::Branch;
use crate::{
    common::{
        colour::{Colour, Rgb},
        name::{Name, snake_case},
        text::parse_switch,
        values::List,
    },
    rules::Action,
};
use serde::Deserialize;
use std::collections::BTreeMap;

#[derive(Debug, PartialEq, thiserror::Error)]
pub enum CommandError {
    #[error("there is no such command; use relay, servo, buzz, led or send")]
    Unknown,
    #[error("the message is empty or not text; send UTF-8")]
    Text,
    #[error("that is no state for a relay; send ON, OFF or TOGGLE")]
    Relay,
    #[error("that is no place for a servo; send a number of degrees, or REST")]
    Servo,
    #[error("that is no pattern; send regular, short, burst, long, short_long, short_short or big_pause")]
    Buzz,
    #[error("that is no state for an LED; send ON, OFF, a colour such as teal or #008080, or Home Assistant's JSON")]
    Led,
}

/// The parser of commands. It remembers each wand's LED, since a command may leave out the colour or the brightness.
#[derive(Default)]
pub struct Commands {
    leds: BTreeMap<Name, LedState>,
}

/// The last colour and brightness of a wand's LED. Home Assistant sends only what changes.
#[derive(Clone, Copy)]
struct LedState {
    colour: [u8; 3],
    brightness: u8,
}

#[derive(Deserialize)]
struct LightJson {
    state: String,
    color: Option<Channels>,
    brightness: Option<u8>,
}

#[derive(Deserialize)]
struct Channels {
    r: u8,
    g: u8,
    b: u8,
}

impl Commands {
    pub fn read(&mut self, branch: &str, target: Name, payload: &[u8]) -> Result<Action, CommandError> {
        let text = str::from_utf8(payload).ok().filter(|text| !text.is_empty()).ok_or(CommandError::Text)?;
        match branch.parse() {
            Ok(Branch::Relay) => {
                let relay = List(vec![target]);
                match parse_switch(text) {
                    Some(true) => Ok(Action::RelayOn { relay }),
                    Some(false) => Ok(Action::RelayOff { relay }),
                    None if text.trim().eq_ignore_ascii_case("toggle") => Ok(Action::RelayToggle { relay }),
                    None => Err(CommandError::Relay),
                }
            }
            Ok(Branch::Servo) => {
                let degrees = (!text.trim().eq_ignore_ascii_case("rest")).then(|| text.trim().parse());
                let degrees = degrees.transpose().map_err(|_| CommandError::Servo)?;
                Ok(Action::Servo { servo: target, degrees, fade: None })
            }
            Ok(Branch::Buzz) => {
                let pattern = serde_json::from_value(snake_case(text).into()).map_err(|_| CommandError::Buzz)?;
                Ok(Action::Buzz { device: Some(target), pattern })
            }
            Ok(Branch::Led) => Ok(Action::Led { colour: self.led(&target, text)?, device: Some(target) }),
            Ok(Branch::Send) => Ok(Action::Send { device: target, text: text.into(), aim: Default::default() }),
            _ => Err(CommandError::Unknown),
        }
    }

    /// Forgets the LEDs of the wands that are no longer configured.
    pub fn forget_unless(&mut self, exists: impl Fn(&Name) -> bool) {
        self.leds.retain(|wand, _| exists(wand));
    }

    fn led(&mut self, wand: &Name, text: &str) -> Result<Option<Rgb>, CommandError> {
        let mut led = self.leds.get(wand).copied().unwrap_or(LedState { colour: [255; 3], brightness: 255 });
        let on = if let Ok(LightJson { state, color, brightness }) = serde_json::from_str(text) {
            led.colour = color.map_or(led.colour, |Channels { r, g, b }| [r, g, b]);
            led.brightness = brightness.unwrap_or(led.brightness);
            parse_switch(&state)
        } else if let Ok(colour) = text.parse::<Colour>() {
            led = LedState { colour: colour.tint.rgb().0, brightness: 255 };
            Some(true)
        } else {
            parse_switch(text)
        };
        let on = on.ok_or(CommandError::Led)?;
        self.leds.insert(wand.clone(), led);
        Ok(on.then(|| Rgb(led.colour.map(|level| (u16::from(level) * u16::from(led.brightness) / 255) as u8))))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_led_keeps_what_a_command_leaves_unsaid() {
        let mut commands = Commands::default();
        for (payload, shines) in [
            ("ON", Some([255, 255, 255])),
            (r#"{"state":"ON","color":{"r":200,"g":0,"b":100}}"#, Some([200, 0, 100])),
            (r#"{"state":"ON","brightness":51}"#, Some([40, 0, 20])),
            (r#"{"state":"OFF"}"#, None),
            ("on\n", Some([40, 0, 20])),
            ("Teal", Some([0, 128, 128])),
        ] {
            assert_eq!(commands.led(&Name::lossy("wand"), payload), Ok(shines.map(Rgb)), "{payload}");
        }
    }

    #[test]
    fn a_relay_is_switched_by_no_doubtful_payload() {
        for payload in [&b""[..], b" ", b"only", b"ON OFF", b"10", b"-1", b"{\"state\":\"ON\"", b"ON\0", b"\xff"] {
            assert!(Commands::default().read("relay", Name::lossy("fan"), payload).is_err(), "{payload:?}");
        }
    }
}
