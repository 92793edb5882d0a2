//! The Bluetooth protocol of the Kano coding wand: its button, its two kinds of orientation, its buzz and its LED.

use super::{
    Packet, PayloadError, exactly,
    wand::{self, Buzz, Feedback, Model, Protocol, WandEvent},
};
use crate::{
    common::colour::Rgb,
    gesture::{Pose, Signal},
};
use glam::{EulerRot, Quat, Vec3};
use std::time::Duration;
use uuid::Uuid;

pub(super) const MODEL: Model = Model {
    kind: "wand",
    title: "Kano wand",
    name_prefix: "Kano-Wand",
    service: Some(SERVICE),
    notifications: &[&[MOTION, POSITION], &[BUTTON]],
    extras: &[BATTERY],
    is_calibration: |_| false,
    protocol: || Box::<Kano>::default(),
};

pub const SERVICE: Uuid = uuid(0x12);
pub const BUTTON: Uuid = uuid(0x0d);
pub const POSITION: Uuid = uuid(0x02);
pub const MOTION: Uuid = uuid(0x0c);
pub const BATTERY: Uuid = uuid(0x07);
pub const VIBRATE: Uuid = uuid(0x08);
pub const LED: Uuid = uuid(0x09);
pub const KEEP_ALIVE: Uuid = uuid(0x0f);
pub const RECENTRE: Uuid = uuid(0x04);

pub const fn uuid(number: u8) -> Uuid {
    Uuid::from_u128(0x64a70000_f691_4b93_a6f4_0968f5b648f8 | (number as u128) << 96)
}

/// One decoded notification of the wand.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Frame {
    /// The button's state, which is true while it is held.
    Button(bool),
    /// The wand's rotation since it was last recentred. At that moment X pointed right, Y up and the tip along −Z.
    Position(Quat),
    Motion(Attitude),
}

/// The wand's orientation relative to gravity, which does not depend on how it was held when it was recentred.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Attitude {
    pub gravity: Vec3,
    /// The yaw falls as the tip moves right, and wraps at ±180°.
    pub yaw: Degrees,
    /// The pitch rises with the tip.
    pub pitch: Degrees,
    /// The roll falls as the holder turns the wand clockwise.
    pub roll: Degrees,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Degrees(pub f32);

/// The integer that stands for 1.0 in the wand's quaternions and gravity vectors.
const UNIT: f32 = 1000.0;

impl Frame {
    /// Decodes a notification. Returns `None` for a characteristic that plays no part in a gesture.
    pub fn decode(packet: &Packet) -> Result<Option<Self>, PayloadError> {
        let bytes = &packet.bytes;
        Ok(Some(match packet.uuid {
            BUTTON => match exactly(bytes)? {
                [state @ (0 | 1)] => Self::Button(state == 1),
                _ => return Err(PayloadError::Code(bytes.clone())),
            },
            POSITION => {
                let turn = Quat::from_array(words(bytes)?);
                if turn.length() < UNIT / 2.0 {
                    return Err(PayloadError::Value(bytes.clone()));
                }
                Self::Position(turn.normalize())
            }
            MOTION => {
                let [_, _, _, x, y, z, yaw, pitch, roll] = words(bytes)?;
                let [yaw, pitch, roll] = [yaw, pitch, roll].map(|tenths| Degrees(tenths / 10.0));
                Self::Motion(Attitude { gravity: Vec3::new(x, y, z) / UNIT, yaw, pitch, roll })
            }
            _ => return Ok(None),
        }))
    }

    pub fn encode(self) -> Packet {
        let pack = |words: &[f32]| words.iter().flat_map(|word| (word.round() as i16).to_le_bytes()).collect();
        match self {
            Self::Button(held) => Packet { uuid: BUTTON, bytes: vec![held.into()] },
            Self::Position(turn) => Packet { uuid: POSITION, bytes: pack(&(turn * UNIT).to_array()) },
            Self::Motion(Attitude { gravity, yaw, pitch, roll }) => {
                let angles = [yaw, pitch, roll].map(|angle| angle.0 * 10.0);
                Packet { uuid: MOTION, bytes: pack([[0.0; 3], (gravity * UNIT).to_array(), angles].as_flattened()) }
            }
        }
    }
}

impl From<Frame> for Signal {
    fn from(frame: Frame) -> Self {
        match frame {
            Frame::Button(held) => Self::Button(held),
            Frame::Position(turn) => Self::Pose(Pose::Relative(turn)),
            Frame::Motion(Attitude { yaw, pitch, roll, .. }) => {
                let [yaw, pitch, roll] = [yaw, pitch, roll].map(|angle| angle.0.to_radians());
                Self::Pose(Pose::Level(Quat::from_euler(EulerRot::YXZ, yaw, pitch, roll)))
            }
        }
    }
}

fn words<const N: usize>(bytes: &[u8]) -> Result<[f32; N], PayloadError> {
    if bytes.len() != 2 * N {
        return Err(PayloadError::Length { found: bytes.len(), expected: 2 * N });
    }
    Ok(std::array::from_fn(|i| i16::from_le_bytes([bytes[2 * i], bytes[2 * i + 1]]).into()))
}

#[derive(Default)]
pub struct Kano {
    held: bool,
}

impl Protocol for Kano {
    fn receive(&mut self, at: Duration, packet: &Packet, sensed: &mut Vec<WandEvent>) -> Result<(), PayloadError> {
        if packet.uuid == BATTERY {
            sensed.push(WandEvent::BatteryLow(exactly(&packet.bytes)? == [1]));
        } else if let Some(frame) = Frame::decode(packet)? {
            if let Frame::Button(held) = frame {
                self.held = held;
            }
            sensed.push(WandEvent::Signal(at, frame.into()));
        }
        Ok(())
    }

    fn encode_feedback(&mut self, feedback: Feedback) -> Vec<Packet> {
        let order = |uuid| vec![Packet { uuid, bytes: vec![1] }];
        match feedback {
            // Recentring during a stroke would put a jump in the stroke.
            Feedback::Start | Feedback::Tapped if !self.held => order(RECENTRE),
            Feedback::Start | Feedback::Tapped | Feedback::Pressed => vec![],
            Feedback::KeepAwake => order(KEEP_ALIVE),
            Feedback::Connected => vec![buzz(Buzz::Regular), led(Some(wand::CONNECTED))],
            Feedback::Recognised => vec![buzz(Buzz::Short), led(Some(wand::RECOGNISED))],
            Feedback::Noted => vec![buzz(Buzz::Short), led(Some(wand::NOTED))],
            Feedback::Missed => vec![buzz(Buzz::ShortShort), led(Some(wand::MISSED))],
            Feedback::Light(colour) => vec![led(colour)],
            Feedback::Buzz(pattern) => vec![buzz(pattern)],
        }
    }

    fn reset(&mut self) {
        self.held = false;
    }
}

/// Encodes a buzz. The wand numbers its patterns from 1, in the order of [`Buzz`].
fn buzz(pattern: Buzz) -> Packet {
    Packet { uuid: VIBRATE, bytes: vec![pattern as u8 + 1] }
}

fn led(colour: Option<Rgb>) -> Packet {
    let [red, green, blue] = colour.map_or([0; 3], |Rgb(rgb)| rgb.map(u16::from));
    let [high, low] = ((red >> 3) << 11 | (green >> 2) << 5 | blue >> 3).to_be_bytes();
    Packet { uuid: LED, bytes: vec![colour.is_some().into(), high, low] }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn decode(uuid: Uuid, hex: &str) -> Result<Option<Frame>, PayloadError> {
        Frame::decode(&Packet { uuid, bytes: hex::decode(hex).unwrap() })
    }

    #[test]
    fn the_scalar_comes_last() {
        assert_eq!(decode(POSITION, "000000000000e703"), Ok(Some(Frame::Position(Quat::IDENTITY))));
    }

    #[test]
    fn motion_ends_in_tenths_of_a_degree() {
        let Ok(Some(Frame::Motion(attitude))) = decode(MOTION, "00000000000000000000e803f8f80f000000") else {
            panic!("not motion");
        };
        assert_eq!((attitude.gravity, attitude.yaw, attitude.pitch), (Vec3::Z, Degrees(-180.0), Degrees(1.5)));
    }

    #[test]
    fn nonsense_is_an_error() {
        assert_eq!(decode(MOTION, "00"), Err(PayloadError::Length { found: 1, expected: 18 }));
        assert!(decode(POSITION, "0000000000000000").is_err());
        assert!(decode(BUTTON, "02").is_err());
    }

    #[test]
    fn the_led_takes_rgb565_high_byte_first() {
        assert_eq!(led(Some(Rgb([255, 0, 0]))).bytes, [0x01, 0xf8, 0x00]);
        assert_eq!(led(Some(Rgb([0, 255, 0]))).bytes, [0x01, 0x07, 0xe0]);
    }
}
