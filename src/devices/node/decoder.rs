//! Decodes one reading from a frame, as a binary number, text or hex, as the configuration describes.

use super::{
    clean_text,
    fields::{self, Field},
    line::Item,
    quoted, thermometer,
};
use crate::{common::event::Reading, devices::PayloadError};
use serde::Deserialize;

/// The limit of a thermometer's signed byte, which stands for "not available". A DS18B20's library gives -127 when the
/// sensor is unplugged.
const SENTINEL_DEGREES: f64 = 127.0;

/// How to decode one reading. A number's value is `raw × scale + offset`.
#[derive(Clone, Debug, PartialEq)]
pub struct Decoder {
    pub format: Format,
    /// How many bytes at the frame's start are ignored.
    pub skip: usize,
    pub packing: Packing,
    pub field: Option<Field>,
    pub text_as: TextAs,
    pub scale: f64,
    pub offset: f64,
    pub range: Option<[f64; 2]>,
    pub unit: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Format {
    U8,
    I8,
    U16Le,
    U16Be,
    I16Le,
    I16Be,
    U24Le,
    U24Be,
    I24Le,
    I24Be,
    U32Le,
    U32Be,
    I32Le,
    I32Be,
    F32Le,
    F32Be,
    Text,
    Hex,
    /// An HM-10 thermometer's two bytes.
    #[serde(skip)]
    Degrees,
}

/// Which bits of an integer hold the value.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Packing {
    pub mask: Option<u32>,
    /// The position of a separate sign bit, where 0 is the lowest. When that bit is set, the value is negative.
    pub sign_bit: Option<u8>,
    pub modulo: Option<u32>,
}

/// Whether a text value is read as text or as a number.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum TextAs {
    Text,
    /// The value is a number if it parses as one, and otherwise text.
    Either,
    Number,
}

impl Format {
    /// Returns the size in bytes, if the format is a binary number.
    pub fn width(self) -> Option<usize> {
        match self {
            Self::U8 | Self::I8 => Some(1),
            Self::U16Le | Self::U16Be | Self::I16Le | Self::I16Be | Self::Degrees => Some(2),
            Self::U24Le | Self::U24Be | Self::I24Le | Self::I24Be => Some(3),
            Self::U32Le | Self::U32Be | Self::I32Le | Self::I32Be | Self::F32Le | Self::F32Be => Some(4),
            Self::Text | Self::Hex => None,
        }
    }

    pub fn is_whole(self) -> bool {
        !matches!(self, Self::F32Le | Self::F32Be | Self::Text | Self::Hex | Self::Degrees)
    }

    pub fn is_signed(self) -> bool {
        matches!(self, Self::I8 | Self::I16Le | Self::I16Be | Self::I24Le | Self::I24Be | Self::I32Le | Self::I32Be)
    }

    pub(super) fn is_float(self) -> bool {
        matches!(self, Self::F32Le | Self::F32Be)
    }

    fn is_high_first(self) -> bool {
        matches!(self, Self::U16Be | Self::I16Be | Self::U24Be | Self::I24Be | Self::U32Be | Self::I32Be | Self::F32Be)
    }
}

impl Decoder {
    pub fn gives_numbers(&self) -> bool {
        self.format.width().is_some() || (self.format, self.text_as) == (Format::Text, TextAs::Number)
    }

    /// Whether the settings allow only two values, as for a switch. A number in text is assumed to be an integer.
    pub fn is_two_state(&self) -> bool {
        let is_one_bit = self.packing.mask.is_some_and(u32::is_power_of_two) || self.packing.modulo == Some(2);
        let is_stepped = self.format.is_whole() || self.format == Format::Text;
        let has_one_step = self.range.is_some_and(|[least, most]| rounded(most - least) == self.scale.abs());
        (is_one_bit && self.packing.sign_bit.is_none()) || (is_stepped && has_one_step)
    }

    /// Returns how many of a frame's bytes the decoder reads or skips. Text and hex take all of them.
    pub(super) fn bytes_used(&self) -> usize {
        self.format.width().map_or(usize::MAX, |width| self.skip + width)
    }

    pub(super) fn lacks_label(&self, frame: &[u8]) -> bool {
        let line = || clean_text(frame.get(self.skip..).unwrap_or_default());
        matches!(&self.field, Some(label @ Field::Label(_)) if label.candidates(&line(), self.unit.as_deref()).is_empty())
    }

    /// Returns the text that the frame has in place of a number, such as `ERR`.
    pub(super) fn stray_text(&self, frame: &[u8]) -> Option<Reading> {
        let line = clean_text(frame.get(self.skip..).filter(|_| self.format == Format::Text && self.gives_numbers())?);
        let (item, number) = self.value_in(&line).ok()?;
        number.is_none().then(|| Reading::Text(item.text()))
    }

    pub(super) fn decode(&self, frame: &[u8]) -> Result<Reading, PayloadError> {
        let width = self.format.width();
        let expected = self.skip + width.unwrap_or_default();
        let Some(bytes) = frame.get(self.skip..width.map_or(frame.len(), |_| expected)) else {
            let what = PayloadError::Length { found: frame.len(), expected };
            return Err(PayloadError::mismatch(what, "check `format` and `skip`; if it comes in pieces, set `ends`"));
        };
        let append = |word: u32, &byte: &u8| word << 8 | u32::from(byte);
        let word =
            if self.format.is_high_first() { bytes.iter().fold(0, append) } else { bytes.iter().rfold(0, append) };
        match self.format {
            Format::Text => self.text(&clean_text(bytes)),
            Format::Hex => Ok(Reading::Text(hex::encode(bytes))),
            Format::Degrees => {
                let degrees = bytes.try_into().ok().and_then(thermometer::degrees).unwrap_or(f64::NAN);
                self.measured(degrees, degrees.abs() >= SENTINEL_DEGREES)
            }
            _ if self.format.is_float() => {
                let float = f32::from_bits(word);
                // The float is converted through text, since widening 21.3 to `f64` would give 21.299999237.
                self.measured(float.to_string().parse().unwrap_or(f64::NAN), float.abs() == f32::MAX)
            }
            _ => {
                let signed = self.format.is_signed();
                let is_sentinel = self.packing.is_sentinel(word, bytes.len(), signed);
                self.measured(self.packing.unpack(word, bytes.len(), signed), is_sentinel)
            }
        }
    }

    /// Scales and checks a number like [`Self::number`]. A sentinel value means "not available", unless a `range`
    /// includes it.
    pub fn measured(&self, raw: f64, is_sentinel: bool) -> Result<Reading, PayloadError> {
        let number = self.number(raw);
        if is_sentinel && (self.range.is_none() || number.is_err()) {
            return Err(PayloadError::NotAvailable(rounded(raw * self.scale + self.offset).to_string()));
        }
        number
    }

    fn value_in<'a>(&self, line: &'a str) -> Result<(Item<'a>, Option<f64>), PayloadError> {
        let unit = self.unit.as_deref();
        let Some(field) = &self.field else {
            return Ok((Item { value: line, ..Item::default() }, fields::number(line, unit)));
        };
        let item = field.pick(line, unit).ok_or_else(|| {
            let count = if field.candidates(line, unit).len() > 1 { "more than one" } else { "no" };
            PayloadError::mismatch(format!("{}, which has {count} field {field}", quoted(line)), "check `field`")
        })?;
        let number = item.number(unit, (self.scale, self.offset) != (1.0, 0.0));
        Ok((item, number))
    }

    fn text(&self, line: &str) -> Result<Reading, PayloadError> {
        let (item, number) = self.value_in(line)?;
        match (self.text_as, number) {
            (TextAs::Text, _) | (TextAs::Either, None) => Ok(Reading::Text(item.text())),
            (_, Some(raw)) => self.number(raw),
            (TextAs::Number, None) => Err(PayloadError::mismatch(
                format!(
                    "{}, which is no number{}",
                    quoted(&item.text()),
                    self.unit.as_ref().map(|unit| format!(" of {unit}")).unwrap_or_default()
                ),
                "check the sensor, and `format`, `field` and `unit`",
            )),
        }
    }

    /// Scales a raw number, and checks that it is finite and within the range.
    fn number(&self, raw: f64) -> Result<Reading, PayloadError> {
        let value = rounded(raw * self.scale + self.offset);
        match self.range {
            _ if !value.is_finite() => {
                Err(PayloadError::mismatch("bytes that are no number", "check `format` and `skip`"))
            }
            Some([least, most]) if !(least..=most).contains(&value) => Err(PayloadError::mismatch(
                format!("{value}, which is outside range = [{least}, {most}]"),
                "check the sensor, and `format`, `scale` and `range`",
            )),
            _ => Ok(Reading::Number(value)),
        }
    }
}

/// Rounds away floating-point error, so that 2351 × 0.01 equals 23.51. It also turns −0 into 0.
pub fn rounded(value: f64) -> f64 {
    0.0 + if value.abs() < 1e6 { (value * 1e9).round() / 1e9 } else { (value * 1e6).round() / 1e6 }
}

impl Packing {
    /// Extracts the value from an integer of `width` bytes. The masked bits are shifted down to bit 0, and in a signed
    /// format their top bit is the sign.
    pub fn unpack(self, word: u32, width: usize, signed: bool) -> f64 {
        let sign = self.sign_bit.and_then(|bit| 1u64.checked_shl(bit.into())).unwrap_or_default();
        let mask = self.mask.map_or((1 << (8 * width)) - 1, u64::from) & !sign;
        let lower = |bits: u64| bits.checked_shr(mask.trailing_zeros()).unwrap_or_default();
        let kept = lower(u64::from(word) & mask);
        let span = (lower(mask) + 1).next_power_of_two();
        let whole = if signed && kept * 2 >= span { kept as f64 - span as f64 } else { kept as f64 };
        let part = self.modulo.map_or(whole, |modulo| whole % f64::from(modulo));
        if u64::from(word) & sign == 0 { part } else { -part }
    }
}
