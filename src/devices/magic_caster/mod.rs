//! The Harry Potter Magic Caster wand: four pads on its handle, and a raw gyro and accelerometer.

mod bias;
mod fusion;
mod grip;

use super::{
    Packet, PayloadError, exactly,
    identity::short_uuid,
    wand::{self, Blindness, Feedback, Model, Protocol, Sensed},
};
use crate::common::colour::Rgb;
use bias::SAMPLE_RATE;
use fusion::{Fusion, Sample};
use grip::Grip;
use std::time::Duration;
use uuid::Uuid;

pub(super) const MODEL: Model = Model {
    kind: "magic_caster",
    title: "Magic Caster wand",
    // The wand's charging box also advertises, as `MCB-`.
    name_prefix: "MCW-",
    service: None,
    notifications: &[&[REPORTS]],
    extras: &[BATTERY],
    is_calibration,
    protocol: || Box::<MagicCaster>::default(),
};

pub const COMMANDS: Uuid = Uuid::from_u128(0x57420002_587e_48a0_974c_544d6163c577);
pub const REPORTS: Uuid = Uuid::from_u128(0x57420003_587e_48a0_974c_544d6163c577);
pub const BATTERY: Uuid = short_uuid(0x2a19);

const PADS: u8 = 0x10;
const SAMPLES: u8 = 0x2c;

const START: &[u8] = &[0x30, 0x00, 0x80];
const STOP: &[u8] = &[0x31];
const KEEP_ALIVE: &[u8] = &[0x01];
const STOP_MACRO: &[u8] = &[0x60];
const LIGHTS_OUT: &[u8] = &[0x40];
const LIGHT: u8 = 0x42;
const MACRO: &[u8] = &[0x68];
/// A step of a macro. The wand has one buzz, of most of a second, whatever length is asked.
const BUZZ: &[u8] = &[0x50, 0x64, 0x00];
const TIP: u8 = 0;
const HANDLE: u8 = 2;
const GRIPPED: Rgb = Rgb([90, 60, 160]);

/// One lost packet of 19 samples is bridged. More could hide a corner.
const MOST_BRIDGED: u16 = 19;
/// Of the 226 poses a second, a hand's path needs a quarter.
const THINNING: u16 = 4;
/// The stream is absent if nothing of it follows a grip for this long.
const LONGEST_PACKET_GAP: Duration = Duration::from_millis(700);
/// A stream that a grip has started must be there within this time, or the stroke's beginning is missing.
const LONGEST_START: Duration = Duration::from_millis(400);
/// After such a pause the stream was stopped, and will count from 0 again.
const STREAM_OVER: Duration = Duration::from_secs(2);
/// A packet is dated by the wand's own clock, lest a late one shift its samples across a press. That clock may run
/// this much slower than expected, and is believed up to this long before the packet's arrival.
const CLOCK_SLACK: f32 = 1.05;
const LONGEST_DELAY: Duration = Duration::from_secs(1);
const LONGER_THAN_A_TAP: Duration = Duration::from_millis(400);

/// The percentage wanders by ten either way, so it is smoothed, and must rise well clear to count as charged.
const BATTERY_SMOOTHING: f32 = 0.25;
const LOW_PERCENT: f32 = 20.0;
const CHARGED_PERCENT: f32 = 35.0;

/// Whether writing these bytes would unlock or redo the factory's calibration.
fn is_calibration(packet: &Packet) -> bool {
    packet.uuid == COMMANDS && matches!(packet.bytes[..], [0xfb | 0xfc | 0xfe, ..])
}

#[derive(Default)]
pub struct MagicCaster {
    fusion: Fusion,
    grip: Grip,
    last: Option<Batch>,
    /// The last batch before the grip, with the grip's time.
    gripped: Option<Batch>,
    /// The earliest grip since which no motion has been heard.
    blind_since: Option<Duration>,
    battery: Option<(f32, bool)>,
    is_dozing: bool,
}

/// A packet of samples.
#[derive(Clone, Copy)]
struct Batch {
    at: Duration,
    index: u16,
    count: u16,
}

impl Batch {
    /// When something that has just arrived was sent, given that at most so many samples were taken since this batch.
    fn date(self, arrival: Duration, samples: u16) -> Duration {
        let latest = self.at + Duration::from_secs_f32(CLOCK_SLACK * f32::from(samples) / SAMPLE_RATE);
        latest.clamp(arrival.saturating_sub(LONGEST_DELAY), arrival)
    }
}

impl MagicCaster {
    fn pads(&mut self, at: Duration, mask: u8, sensed: &mut Vec<Sensed>) {
        let was_held = self.grip.is_held();
        if self.last.take_if(|last| !was_held && (self.is_dozing || at > last.at + STREAM_OVER)).is_some() {
            self.fusion.forget_pose();
        }
        if mask != 0 {
            self.is_dozing = false;
            sensed.push(Sensed::Touch(at));
        }
        let at = self.last.map_or(at, |last| last.date(at, last.count));
        let at = if was_held { at.max(self.held_until().unwrap_or(at)) } else { at };
        self.grip.touch(at, mask, sensed);
        if !was_held && self.grip.is_held() {
            self.gripped = self.last.map(|last| Batch { at, ..last });
            self.blind_since.get_or_insert(at);
        }
        if self.blind_since.is_some_and(|since| at > since + LONGEST_PACKET_GAP) {
            sensed.push(Sensed::Motion(Err(Blindness::Absent)));
        }
    }

    /// The earliest end that the grip's samples allow, lest packets that arrive in a bunch make a tap of it.
    fn held_until(&self) -> Option<Duration> {
        let (first, last) = self.gripped.zip(self.last)?;
        let counted = Duration::from_secs_f32(f32::from(last.index.wrapping_sub(first.index)) / SAMPLE_RATE);
        Some(first.at + counted.min(LONGER_THAN_A_TAP))
    }

    fn samples(&mut self, mut batch: Batch, bytes: &[u8], sensed: &mut Vec<Sensed>) {
        batch.at = self.last.map_or(batch.at, |last| last.date(batch.at, batch.index.wrapping_sub(last.index)));
        let last = self.last.replace(batch);
        if last.is_some_and(|last| last.index == batch.index) {
            return;
        }
        let samples = bytes.as_chunks().0.iter().map(Sample::decode);
        let lost = last.map(|last| batch.index.wrapping_sub(last.index).wrapping_sub(last.count));
        match (lost, samples.clone().next()) {
            (Some(lost @ ..=MOST_BRIDGED), Some(next)) => self.fusion.bridge(lost, next),
            (Some(_), _) => {
                self.fusion.forget_pose();
                self.grip.lose_motion(batch.at, sensed);
            }
            (None, _) => {}
        }
        // The pads are told at once, but samples only when a packet is full: they date from since the last one.
        let usual = Duration::from_secs_f32(f32::from(batch.count) / SAMPLE_RATE);
        let span = last.map_or(usual, |last| batch.at.saturating_sub(last.at)).min(2 * usual);
        for (sample, number) in samples.zip(1..=batch.count) {
            let at = batch.at.saturating_sub(span * u32::from(batch.count - number) / u32::from(batch.count));
            self.fusion.push(sample, self.grip.is_held());
            if batch.index.wrapping_add(number) % THINNING == 0 && self.grip.is_held() {
                self.grip.pose(at, self.fusion.pose(), sensed);
            }
        }
        self.grip.count(batch.count.into(), sensed);
    }

    fn battery_is_low(&mut self, percent: f32) -> bool {
        let (level, was_low) = self.battery.unwrap_or((percent, false));
        let level = level + BATTERY_SMOOTHING * (percent - level);
        let is_low = level < if was_low { CHARGED_PERCENT } else { LOW_PERCENT };
        self.battery = Some((level, is_low));
        is_low
    }
}

impl Protocol for MagicCaster {
    fn hear(&mut self, at: Duration, packet: &Packet, sensed: &mut Vec<Sensed>) -> Result<(), PayloadError> {
        match (packet.uuid, &packet.bytes[..]) {
            (BATTERY, bytes) => match exactly(bytes)? {
                [percent @ ..=100] => sensed.push(Sensed::BatteryLow(self.battery_is_low(percent.into()))),
                _ => return Err(PayloadError::Value(bytes.into())),
            },
            (REPORTS, bytes @ [PADS, ..]) => self.pads(at, exactly::<2>(bytes)?[1], sensed),
            (REPORTS, whole @ &[SAMPLES, low, high, count @ 1..=u8::MAX, ref bytes @ ..]) => {
                let found = whole.len();
                let needed = 4 + usize::from(count) * Sample::BYTES;
                let is_late = self.blind_since.take().is_some_and(|since| at > since + LONGEST_START);
                if is_late && self.last.is_none() {
                    self.grip.lose_motion(at, sensed);
                }
                if found > needed {
                    return Err(PayloadError::Length { found, expected: needed });
                } else if found < needed {
                    sensed.push(Sensed::Motion(Err(Blindness::Cut { found, needed })));
                    self.grip.lose_motion(at, sensed);
                    self.grip.count(count.into(), sensed);
                } else {
                    sensed.push(Sensed::Motion(Ok(())));
                    let batch = Batch { at, index: u16::from_le_bytes([low, high]), count: count.into() };
                    self.samples(batch, bytes, sensed);
                }
            }
            // Replies, and the few spells that its firmware knows.
            _ => {}
        }
        Ok(())
    }

    /// Each command fits the smallest MTU, since the rest of one that was split could read as a calibration.
    fn encode_feedback(&mut self, feedback: Feedback) -> Vec<Packet> {
        let fade = |group, Rgb([red, green, blue])| [0x22, group, red, green, blue, 50, 0];
        let show = |steps: &[&[u8]]| vec![STOP_MACRO.into(), LIGHTS_OUT.into(), [MACRO, &steps.concat()].concat()];
        let commands: Vec<Vec<u8>> = match feedback {
            Feedback::Start => vec![START.into()],
            // The first request for the stream may have been lost.
            Feedback::KeepAwake if self.blind_since.is_some() && self.last.is_none() => vec![START.into()],
            Feedback::KeepAwake => vec![KEEP_ALIVE.into()],
            Feedback::Pressed => vec![STOP_MACRO.into(), [MACRO, &fade(HANDLE, GRIPPED)].concat()],
            Feedback::Tapped => vec![],
            Feedback::Connected => show(&[BUZZ, &fade(TIP, wand::CONNECTED)]),
            Feedback::Recognised => show(&[BUZZ, &fade(TIP, wand::RECOGNISED)]),
            Feedback::Noted => show(&[BUZZ, &fade(TIP, wand::NOTED)]),
            // With one buzz only, a miss would feel like a hit.
            Feedback::Missed => show(&[&fade(TIP, wand::MISSED)]),
            Feedback::Light(colour) => {
                let tip = colour.map(|Rgb([red, green, blue])| vec![LIGHT, TIP, red, green, blue]);
                [STOP_MACRO.into(), LIGHTS_OUT.into()].into_iter().chain(tip).collect()
            }
            Feedback::Buzz(_) => vec![STOP_MACRO.into(), [MACRO, BUZZ].concat()],
        };
        commands.into_iter().map(|bytes| Packet { uuid: COMMANDS, bytes }).collect()
    }

    /// It may never sleep while it is linked, and its pads work without the stream.
    fn doze(&mut self) -> Option<Vec<Packet>> {
        self.is_dozing = true;
        self.grip = Grip::Open;
        self.blind_since = None;
        Some([LIGHTS_OUT, STOP].map(|bytes| Packet { uuid: COMMANDS, bytes: bytes.into() }).into())
    }

    fn can_dial(&self) -> bool {
        self.fusion.knows_bias()
    }

    fn deadline(&self) -> Option<Duration> {
        self.grip.deadline()
    }

    fn flush(&mut self, sensed: &mut Vec<Sensed>) {
        self.grip.release(sensed);
    }

    /// The gyro's bias is the wand's own, and is kept.
    fn reset(&mut self) {
        self.fusion.forget_pose();
        *self = Self { fusion: std::mem::take(&mut self.fusion), ..Self::default() };
    }
}
