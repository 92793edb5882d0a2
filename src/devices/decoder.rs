//! Payloads of any characteristic or beacon, read as the configuration describes them.

use super::{PayloadError, node::clean_text};
use crate::event::Reading;
use serde::Deserialize;

/// A number is `raw × scale + offset`.
#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Decoder {
    pub format: Format,
    /// Bytes to pass over first.
    pub skip: u8,
    pub scale: f64,
    pub offset: f64,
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
    U32Le,
    U32Be,
    I32Le,
    I32Be,
    F32Le,
    F32Be,
    Text,
    Hex,
}

impl Default for Decoder {
    fn default() -> Self {
        Self { format: Format::Hex, skip: 0, scale: 1.0, offset: 0.0, unit: None }
    }
}

impl Decoder {
    pub fn decode(&self, payload: &[u8]) -> Result<Reading, PayloadError> {
        let rest = || payload.get(self.skip.into()..).ok_or_else(|| self.too_short(payload, 0));
        let raw: f64 = match self.format {
            Format::Text => return Ok(Reading::Text(clean_text(rest()?))),
            Format::Hex => return Ok(Reading::Text(hex::encode(rest()?))),
            Format::U8 => u8::from_le_bytes(self.field(payload)?).into(),
            Format::I8 => i8::from_le_bytes(self.field(payload)?).into(),
            Format::U16Le => u16::from_le_bytes(self.field(payload)?).into(),
            Format::U16Be => u16::from_be_bytes(self.field(payload)?).into(),
            Format::I16Le => i16::from_le_bytes(self.field(payload)?).into(),
            Format::I16Be => i16::from_be_bytes(self.field(payload)?).into(),
            Format::U32Le => u32::from_le_bytes(self.field(payload)?).into(),
            Format::U32Be => u32::from_be_bytes(self.field(payload)?).into(),
            Format::I32Le => i32::from_le_bytes(self.field(payload)?).into(),
            Format::I32Be => i32::from_be_bytes(self.field(payload)?).into(),
            Format::F32Le => as_printed(f32::from_le_bytes(self.field(payload)?)),
            Format::F32Be => as_printed(f32::from_be_bytes(self.field(payload)?)),
        };
        // Rounded, so that 2351 × 0.01 equals 23.51.
        let value = ((raw * self.scale + self.offset) * 1e9).round() / 1e9;
        value.is_finite().then_some(Reading::Number(value)).ok_or_else(|| PayloadError::Value(payload.into()))
    }

    fn field<const N: usize>(&self, payload: &[u8]) -> Result<[u8; N], PayloadError> {
        let field = payload.get(self.skip.into()..).and_then(<[u8]>::first_chunk);
        field.copied().ok_or_else(|| self.too_short(payload, N))
    }

    fn too_short(&self, payload: &[u8], width: usize) -> PayloadError {
        PayloadError::Length { found: payload.len(), expected: usize::from(self.skip) + width }
    }
}

/// Widening 21.3 would give 21.299999237.
fn as_printed(float: f32) -> f64 {
    float.to_string().parse().unwrap_or(f64::NAN)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn decode(settings: &str, payload: &str) -> Result<Reading, PayloadError> {
        toml::from_str::<Decoder>(&settings.replace(", ", "\n")).unwrap().decode(&hex::decode(payload).unwrap())
    }

    #[test]
    fn numbers_in_either_byte_order() {
        for (settings, payload, value) in [
            ("format = 'i16le', scale = 0.01", "2f09", 23.51),
            ("format = 'i16be', skip = 1", "00fffe", -2.0),
            ("format = 'u32be'", "ffffffff", 4294967295.0),
            ("format = 'u8', scale = 0.5, offset = -40", "c8ff", 60.0),
            ("format = 'f32le'", "6666aa41", 21.3),
        ] {
            assert_eq!(decode(settings, payload), Ok(Reading::Number(value)), "{settings}");
        }
    }

    #[test]
    fn text_and_hex() {
        assert_eq!(decode("format = 'text'", "6f6e0d0a00"), Ok(Reading::Text("on".into())));
        assert_eq!(decode("skip = 1", "00004B"), Ok(Reading::Text("004b".into())));
    }

    #[test]
    fn a_short_payload_or_a_nan_is_no_reading() {
        assert_eq!(decode("format = 'u16le', skip = 1", "0102"), Err(PayloadError::Length { found: 2, expected: 3 }));
        assert!(decode("format = 'f32be'", "7fc00000").is_err());
    }
}
