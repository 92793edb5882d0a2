//! The errors of GPIO and PWM, each with its remedy.

use crate::config::Pin;
use std::{fs, path::Path};

const CHIPS: &str = "/sys/bus/gpio/devices";

#[derive(Debug, thiserror::Error)]
#[error("{}; {}", self.problem(), self.remedy())]
pub enum PinError {
    NoPi,
    UnknownPi,
    Denied,
    Held(Pin),
    /// The gpiochip numbers have a gap before the header's chip, and rppal stops looking at the first missing number.
    BeyondGap {
        missing: u8,
        header: u8,
    },
    Pwm(String),
    Other(String),
}

impl PinError {
    /// Whether the error may go away by itself, as the machine is at fault and not the configuration. If so, swish runs
    /// without the pins and retries.
    pub fn is_temporary(&self) -> bool {
        !matches!(self, Self::NoPi | Self::Held(_))
    }

    pub fn problem(&self) -> String {
        match self {
            Self::NoPi => "this machine is no Raspberry Pi that rppal knows, so it has no pins".into(),
            Self::UnknownPi => "this Raspberry Pi is newer than the models that rppal knows".into(),
            Self::Denied => "permission to use the GPIO pins was denied".into(),
            Self::Held(pin) => format!("pin BCM {} is held by another swish", pin.bcm),
            Self::BeyondGap { missing, header } => {
                format!("the header's pins are on gpiochip{header}, which cannot be found with no gpiochip{missing}")
            }
            Self::Pwm(cause) => format!("cannot use hardware PWM: {cause}"),
            Self::Other(cause) => format!("cannot use the GPIO pins: {cause}"),
        }
    }

    pub fn remedy(&self) -> String {
        match self {
            Self::NoPi => {
                "set `simulated = true` under [gpio] (`swish init --simulated-relays`), or remove the relays and servos"
                    .into()
            }
            Self::UnknownPi => "upgrade swish, or set `simulated = true` under [gpio]".into(),
            Self::Denied => "run `sudo usermod -aG gpio $USER`, then log in again".into(),
            Self::Held(_) => "stop that one first (`sudo systemctl stop swish`)".into(),
            Self::BeyondGap { missing, header } => format!(
                "run `sudo ln -s gpiochip{header} /dev/gpiochip{missing}`; the swish package does that at every boot"
            ),
            Self::Pwm(_) => {
                "let the group gpio write in /sys/class/pwm, as Raspberry Pi OS does, or remove the pwm overlay".into()
            }
            Self::Other(_) => "check that /dev/gpiomem* and /dev/gpiochip* exist, as on Raspberry Pi OS".into(),
        }
    }
}

/// Returns the error for a gap in the gpiochip numbers that hides the header's chip from rppal, if there is one.
pub(super) fn gap_before_header() -> Option<PinError> {
    let is_header = |number: &u8| {
        let driver = fs::read_link(format!("{CHIPS}/gpiochip{number}/../driver"));
        driver.is_ok_and(|driver| driver.ends_with("pinctrl-rp1") || driver.ends_with("pinctrl-bcm2835"))
    };
    let header = (0..=u8::MAX).find(is_header)?;
    let missing = (0..header).find(|number| !Path::new(&format!("/dev/gpiochip{number}")).exists())?;
    let is_linked = |number| fs::read_link(format!("/dev/gpiochip{number}")).is_ok();
    (!(0..missing).any(is_linked)).then_some(PinError::BeyondGap { missing, header })
}
