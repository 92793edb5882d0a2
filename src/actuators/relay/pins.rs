//! Output pins, real or simulated. The only code that knows rppal.

use crate::{config::Pin, ground::lock::Lock};
use rppal::gpio::{self, Gpio, OutputPin};
use std::path::{Path, PathBuf};

#[derive(Debug, thiserror::Error)]
pub enum PinError {
    #[error(
        "this machine is no Raspberry Pi that rppal knows, so it has no relay pins; set `simulated = true` under [gpio] (`swish init --simulated-relays`), or remove the relays"
    )]
    NoPi,
    #[error("permission to use the GPIO pins was denied; run `sudo usermod -aG gpio $USER`, then log in again")]
    Denied,
    #[error("pin BCM {} is held by another swish; stop that one first (`sudo systemctl stop swish`)", .0.bcm)]
    Held(Pin),
    #[error("cannot use the GPIO pins: {0}; `swish doctor` checks them")]
    Other(String),
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Board {
    Real,
    /// Each configuration file, named here, has a simulated board of its own.
    Simulated(PathBuf),
}

/// A pin that no other swish can take, and that is not yet driven.
pub struct Claim {
    pin: Option<gpio::Pin>,
    lock: Lock,
}

pub struct Output {
    pin: Option<OutputPin>,
    _lock: Lock,
}

impl Board {
    pub fn new(settings: &crate::config::Gpio, config_path: &Path) -> Self {
        match settings.simulated {
            true => Self::Simulated(config_path.into()),
            false => Self::Real,
        }
    }

    /// Whether pins could be taken, without taking any.
    pub fn probe(&self) -> Result<(), PinError> {
        self.open().map(drop)
    }

    pub fn claim(&self, pin: Pin) -> Result<Claim, PinError> {
        let gpio = self.open()?;
        let lock = match self {
            Self::Real => Lock::take(&format!("gpio/{}", pin.bcm), &[]),
            Self::Simulated(file) => Lock::take(&format!("simulated/{}", pin.bcm), &[file]),
        };
        let lock = lock.map_err(|error| PinError::Other(error.to_string()))?.ok_or(PinError::Held(pin))?;
        Ok(Claim { pin: gpio.map(|gpio| gpio.get(pin.bcm)).transpose()?, lock })
    }

    fn open(&self) -> Result<Option<Gpio>, PinError> {
        Ok((*self == Self::Real).then(Gpio::new).transpose()?)
    }
}

impl Claim {
    /// Sets the level before the pin becomes an output, so the relay never twitches.
    pub fn drive(self, high: bool) -> Output {
        let pin = self.pin.map(|pin| {
            let mut output = if high { pin.into_output_high() } else { pin.into_output_low() };
            // Turned back into an input, the pin would follow its pull resistor and might close the relay.
            output.set_reset_on_drop(false);
            output
        });
        Output { pin, _lock: self.lock }
    }
}

impl Output {
    pub fn set(&mut self, high: bool) {
        if let Some(pin) = &mut self.pin {
            pin.write(high.into());
        }
    }
}

impl From<gpio::Error> for PinError {
    fn from(error: gpio::Error) -> Self {
        match error {
            gpio::Error::UnknownModel => Self::NoPi,
            gpio::Error::PermissionDenied(_) => Self::Denied,
            other => Self::Other(other.to_string()),
        }
    }
}
