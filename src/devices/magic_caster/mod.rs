//! The Bluetooth protocol of the Harry Potter Magic Caster wand, which has four touch pads on its handle and sends raw
//! gyro and accelerometer samples.

mod bias;
mod fusion;
mod grip;

use super::{
    Packet, PayloadError, exactly,
    identity::short_uuid,
    wand::{self, Feedback, Model, MotionFault, Protocol, WandEvent},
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
/// The macro step that buzzes. The wand always buzzes for most of a second, whatever length is asked for.
const BUZZ: &[u8] = &[0x50, 0x64, 0x00];
const TIP: u8 = 0;
const HANDLE: u8 = 2;
const GRIPPED: Rgb = Rgb([90, 60, 160]);

/// The most lost samples that are filled in, which is one packet. A longer gap could hide a stroke's corner.
const MOST_BRIDGED: u16 = 19;
/// Only one pose in this many is passed on, as a stroke does not need 226 a second.
const THINNING: u16 = 4;
/// Motion is reported as absent if no samples arrive for this long after a grip.
const LONGEST_PACKET_GAP: Duration = Duration::from_millis(700);
/// When a grip wakes the wand, samples must arrive within this time, or the stroke's beginning is missing.
const LONGEST_START: Duration = Duration::from_millis(400);
/// A pause this long means that the stream was stopped, and that its sample index will restart from 0.
const STREAM_OVER: Duration = Duration::from_secs(2);
/// Packets are dated by the wand's sample count, so that a late packet cannot shift its samples across a press. The
/// wand's clock may run slower than expected by this factor.
const CLOCK_SLACK: f32 = 1.05;
/// A packet is never dated more than this long before its arrival.
const LONGEST_DELAY: Duration = Duration::from_secs(1);
const LONGER_THAN_A_TAP: Duration = Duration::from_millis(400);

/// The weight of each new battery reading. The percentage wanders by ten either way, so it is smoothed, and must rise
/// well above `LOW_PERCENT` to count as charged.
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
    /// The last batch before the grip began, with its time replaced by the grip's.
    gripped: Option<Batch>,
    /// The time of the earliest grip after which no samples have arrived.
    blind_since: Option<Duration>,
    /// The smoothed battery percentage, and whether it counts as low.
    battery: Option<(f32, bool)>,
    is_dozing: bool,
}

/// The time of a packet of samples, the index of its first sample, and the number of its samples.
#[derive(Clone, Copy)]
struct Batch {
    at: Duration,
    index: u16,
    count: u16,
}

impl Batch {
    /// Estimates when a packet that has just arrived was sent, given that at most `samples` were taken since this
    /// batch.
    fn date(self, arrival: Duration, samples: u16) -> Duration {
        let latest = self.at + Duration::from_secs_f32(CLOCK_SLACK * f32::from(samples) / SAMPLE_RATE);
        latest.clamp(arrival.saturating_sub(LONGEST_DELAY), arrival)
    }
}

impl MagicCaster {
    fn pads(&mut self, at: Duration, mask: u8, sensed: &mut Vec<WandEvent>) {
        let was_held = self.grip.is_held();
        if self.last.take_if(|last| !was_held && (self.is_dozing || at > last.at + STREAM_OVER)).is_some() {
            self.fusion.forget_pose();
        }
        if mask != 0 {
            self.is_dozing = false;
            sensed.push(WandEvent::Touch(at));
        }
        let at = self.last.map_or(at, |last| last.date(at, last.count));
        let at = if was_held { at.max(self.held_until().unwrap_or(at)) } else { at };
        self.grip.touch(at, mask, sensed);
        if !was_held && self.grip.is_held() {
            self.gripped = self.last.map(|last| Batch { at, ..last });
            self.blind_since.get_or_insert(at);
        }
        if self.blind_since.is_some_and(|since| at > since + LONGEST_PACKET_GAP) {
            sensed.push(WandEvent::Motion(Err(MotionFault::Absent)));
        }
    }

    /// Returns the earliest time at which the grip can have ended, judged by its sample count. Without this, packets
    /// that arrive in a burst would make a stroke look like a tap.
    fn held_until(&self) -> Option<Duration> {
        let (first, last) = self.gripped.zip(self.last)?;
        let counted = Duration::from_secs_f32(f32::from(last.index.wrapping_sub(first.index)) / SAMPLE_RATE);
        Some(first.at + counted.min(LONGER_THAN_A_TAP))
    }

    fn samples(&mut self, mut batch: Batch, bytes: &[u8], sensed: &mut Vec<WandEvent>) {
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
        // The wand sends samples only when a packet is full, so their times are spread out since the last packet.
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
    fn receive(&mut self, at: Duration, packet: &Packet, sensed: &mut Vec<WandEvent>) -> Result<(), PayloadError> {
        match (packet.uuid, &packet.bytes[..]) {
            (BATTERY, bytes) => match exactly(bytes)? {
                [percent @ ..=100] => sensed.push(WandEvent::BatteryLow(self.battery_is_low(percent.into()))),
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
                    sensed.push(WandEvent::Motion(Err(MotionFault::Cut { found, needed })));
                    self.grip.lose_motion(at, sensed);
                    self.grip.count(count.into(), sensed);
                } else {
                    sensed.push(WandEvent::Motion(Ok(())));
                    let batch = Batch { at, index: u16::from_le_bytes([low, high]), count: count.into() };
                    self.samples(batch, bytes, sensed);
                }
            }
            // Other reports are ignored: replies to commands, and the few spells that the wand's firmware recognises.
            _ => {}
        }
        Ok(())
    }

    /// Encodes feedback as commands. Each fits the smallest MTU, since the tail of a split command could be read as a
    /// calibration command.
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
            // A miss has no buzz. The wand has only one pattern, so a miss would feel like a hit.
            Feedback::Missed => show(&[&fade(TIP, wand::MISSED)]),
            Feedback::Light(colour) => {
                let tip = colour.map(|Rgb([red, green, blue])| vec![LIGHT, TIP, red, green, blue]);
                [STOP_MACRO.into(), LIGHTS_OUT.into()].into_iter().chain(tip).collect()
            }
            Feedback::Buzz(_) => vec![STOP_MACRO.into(), [MACRO, BUZZ].concat()],
        };
        commands.into_iter().map(|bytes| Packet { uuid: COMMANDS, bytes }).collect()
    }

    /// Stops the stream of samples. The wand may never sleep while it is connected, and its pads work without the
    /// stream.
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

    fn flush(&mut self, sensed: &mut Vec<WandEvent>) {
        self.grip.release(sensed);
    }

    /// Forgets everything but the gyro's bias, which belongs to the wand and not to the connection.
    fn reset(&mut self) {
        self.fusion.forget_pose();
        *self = Self { fusion: std::mem::take(&mut self.fusion), ..Self::default() };
    }
}
