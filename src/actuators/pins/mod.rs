//! The header's pins, real or simulated. This file is the only code that knows rppal.

mod error;

pub use error::PinError;

use crate::{common::lock::Lock, config::Pin};
use error::gap_before_header;
use rppal::{
    gpio::{self, Gpio, Mode, OutputPin},
    pwm::{self, Polarity, Pwm},
};
use std::{
    fs,
    io::ErrorKind,
    path::{Path, PathBuf},
    time::Duration,
};

/// Between two tries for pins that cannot be had.
pub const RETRY_PAUSE: Duration = Duration::from_secs(2);
/// From one of a servo's pulses to the next.
pub const PULSE_PERIOD: Duration = Duration::from_millis(20);
const MODEL: &str = "/sys/firmware/devicetree/base/model";
const PWM_CHIPS: &str = "/sys/class/pwm";

/// A pin's BCM number, the mode in which it carries hardware PWM, and the channel.
type Route = (u8, Mode, u8);
/// By the end of the device's name, since chips' numbers differ between kernels, and a Pi 5's fan has a chip too.
const PWM_ROUTES: [(&str, &[Route]); 2] = [("1f00098000.pwm", &PI_5_ROUTES), ("20c000.pwm", &EARLIER_ROUTES)];
const PI_5_ROUTES: [Route; 6] = [
    (12, Mode::Alt0, 0),
    (13, Mode::Alt0, 1),
    (14, Mode::Alt0, 2),
    (15, Mode::Alt0, 3),
    (18, Mode::Alt3, 2),
    (19, Mode::Alt3, 3),
];
const EARLIER_ROUTES: [Route; 4] = [(12, Mode::Alt0, 0), (13, Mode::Alt0, 1), (18, Mode::Alt5, 0), (19, Mode::Alt5, 1)];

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

/// A servo's signal.
pub enum Pulses {
    Hardware { pwm: Pwm, _claim: Claim, _channel: Lock },
    Software(Output),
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

    /// With no pulse yet. It can block for a second, while udev hands the channel over.
    pub fn pulses(self) -> Result<Pulses, PinError> {
        // Two pins can be given one channel, and the second must not follow the first.
        let alone = |(chip, channel)| Some((chip, channel, Lock::take(&format!("pwm/{channel}"), &[]).ok()??));
        let Some((chip, channel, lock)) = self.pin.as_ref().and_then(pwm_channel).and_then(alone) else {
            return Ok(Pulses::Software(self.drive(false)));
        };
        let pwm = Pwm::with_pwmchip(chip, channel)?;
        // A width that was left behind must fit the new period; a new channel refuses any until it has a period.
        pwm.set_pulse_width(Duration::ZERO).ok();
        pwm.set_period(PULSE_PERIOD)?;
        pwm.set_polarity(Polarity::Normal)?;
        pwm.enable()?;
        Ok(Pulses::Hardware { pwm, _claim: self, _channel: lock })
    }
}

impl Pulses {
    /// A width of zero ends the pulses, without cutting the last one short.
    pub fn set(&mut self, width: Duration) -> Result<(), PinError> {
        match self {
            Self::Hardware { pwm, .. } => pwm.set_pulse_width(width)?,
            Self::Software(Output { pin: Some(pin), .. }) if width.is_zero() => pin.clear_pwm()?,
            Self::Software(Output { pin: Some(pin), .. }) => pin.set_pwm(PULSE_PERIOD, width)?,
            Self::Software(_) => {}
        }
        Ok(())
    }

    pub fn source(&self) -> &'static str {
        match self {
            Self::Hardware { .. } => "hardware PWM",
            Self::Software(Output { pin: Some(_), .. }) => "software, so it may twitch",
            Self::Software(_) => "a simulation",
        }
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
            gpio::Error::UnknownModel
                if fs::read_to_string(MODEL).is_ok_and(|model| model.contains("Raspberry Pi")) =>
            {
                Self::UnknownPi
            }
            gpio::Error::UnknownModel => Self::NoPi,
            gpio::Error::PermissionDenied(_) => Self::Denied,
            gpio::Error::Io(cause) if cause.kind() == ErrorKind::PermissionDenied => Self::Denied,
            other => gap_before_header().unwrap_or_else(|| Self::Other(other.to_string())),
        }
    }
}

impl From<pwm::Error> for PinError {
    fn from(error: pwm::Error) -> Self {
        Self::Pwm(error.to_string())
    }
}

/// The chip and channel, if an overlay has given them to this pin.
fn pwm_channel(pin: &gpio::Pin) -> Option<(u8, u8)> {
    fs::read_dir(PWM_CHIPS).ok()?.flatten().find_map(|chip| {
        let device = fs::read_link(chip.path().join("device")).ok()?;
        let (_, routes) = PWM_ROUTES.iter().find(|(end, _)| device.to_string_lossy().ends_with(end))?;
        let (.., channel) = routes.iter().find(|&&(bcm, mode, _)| (bcm, mode) == (pin.pin(), pin.mode()))?;
        Some((chip.file_name().to_str()?.strip_prefix("pwmchip")?.parse().ok()?, *channel))
    })
}
