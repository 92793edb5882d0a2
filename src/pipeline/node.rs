//! The sessions of home-made nodes and beacons: packets to readings.

use super::{Codec, Outcome, Output};
use crate::{
    config,
    devices::{
        Packet, PayloadError,
        decoder::Decoder,
        node::{self, Lines, Thermometer},
    },
    event::Reading,
};
use std::time::Duration;

pub struct Uart {
    settings: config::Uart,
    lines: Lines,
    tell_time_at: Option<Duration>,
}

impl Uart {
    pub fn new(settings: &config::Uart) -> Self {
        Self { settings: settings.clone(), lines: Lines::default(), tell_time_at: None }
    }
}

impl Codec for Uart {
    fn receive(&mut self, _: Duration, packet: &Packet, out: &mut Vec<Output>) -> Outcome {
        let mut outcome = Ok(());
        for line in packet.bytes.iter().filter_map(|&byte| self.lines.push(byte)) {
            match line {
                Ok(text) => out.push(Output::Reading { value: Reading::Text(text), unit: None, fresh: true }),
                Err(error) => outcome = Err(error),
            }
        }
        outcome
    }

    fn connected(&mut self, at: Duration, _: &mut Vec<Output>) {
        self.tell_time_at = self.settings.time_every.and(Some(at));
    }

    fn disconnected(&mut self, _: &mut Vec<Output>) {
        *self = Self::new(&self.settings);
    }

    fn deadline(&self) -> Option<Duration> {
        self.tell_time_at
    }

    fn tick(&mut self, at: Duration, out: &mut Vec<Output>) {
        if self.tell_time_at.is_some_and(|due| due <= at) {
            self.tell_time_at = self.settings.time_every.map(|interval| at + interval.0);
            out.push(Output::TellTime(self.settings.time_format.clone()));
        }
    }
}

pub struct Hm10 {
    reply: Option<u8>,
    thermometer: Thermometer,
}

impl Hm10 {
    pub fn new(settings: &config::Hm10) -> Self {
        Self { reply: settings.reply, thermometer: Thermometer::default() }
    }
}

impl Codec for Hm10 {
    fn receive(&mut self, at: Duration, packet: &Packet, out: &mut Vec<Output>) -> Outcome {
        // The module may put both bytes in one notification. More is its own chatter, such as `OK+WAKE`.
        if packet.bytes.len() > 2 || packet.bytes == b"OK" {
            return Err(PayloadError::Value(packet.bytes.clone()));
        }
        for celsius in packet.bytes.iter().filter_map(|&byte| self.thermometer.push(at, byte)) {
            out.push(Output::Reading { value: Reading::Number(celsius), unit: Some("°C".into()), fresh: true });
            out.extend(self.reply.map(|byte| Output::Write(Packet { uuid: node::HM10_DATA, bytes: vec![byte] })));
        }
        Ok(())
    }

    fn disconnected(&mut self, _: &mut Vec<Output>) {
        self.thermometer = Thermometer::default();
    }
}

impl Codec for config::Gatt {
    fn receive(&mut self, _: Duration, packet: &Packet, out: &mut Vec<Output>) -> Outcome {
        out.push(reading(&self.decode, &packet.bytes, true)?);
        Ok(())
    }

    fn disconnected(&mut self, _: &mut Vec<Output>) {}
}

pub struct Beacon {
    settings: config::Beacon,
    /// Kept through any absence: a beacon that comes back into range has said nothing new.
    last: Option<Vec<u8>>,
}

impl Beacon {
    /// A chip that filters duplicates passes one advertisement in about ten seconds.
    const SILENCE: Duration = Duration::from_secs(60);

    pub fn new(settings: &config::Beacon) -> Self {
        Self { settings: settings.clone(), last: None }
    }
}

impl Codec for Beacon {
    fn receive(&mut self, _: Duration, packet: &Packet, out: &mut Vec<Output>) -> Outcome {
        let Some(payload) = packet.bytes.strip_prefix(&self.settings.company.to_le_bytes()) else { return Ok(()) };
        if self.last.as_deref() != Some(payload) {
            out.push(reading(&self.settings.decode, payload, self.last.is_some() || self.settings.trust_first)?);
            self.last = Some(payload.into());
        }
        Ok(())
    }

    fn disconnected(&mut self, _: &mut Vec<Output>) {}

    fn silence(&self) -> Option<Duration> {
        Some(Self::SILENCE)
    }
}

fn reading(decoder: &Decoder, payload: &[u8], fresh: bool) -> Result<Output, PayloadError> {
    Ok(Output::Reading { value: decoder.decode(payload)?, unit: decoder.unit.clone(), fresh })
}
