//! Colours: parsing the forms that users write, and converting between RGB, hue and saturation, and colour temperature.

use color::{Hwb, LinearSrgb, OpaqueColor, Rgba8, Srgb};
use serde::{
    Deserialize, Deserializer, Serialize,
    de::{self, MapAccess, value::MapAccessDeserializer},
};
use std::{fmt, ops::RangeInclusive, str::FromStr};

const KELVIN: RangeInclusive<u16> = 1000..=20000;

/// A colour with an optional brightness. It is written `"teal"`, `"#008080"`, `"2700K"`, or as a table: `{ hue = 7676,
/// sat = 199, bri = 144 }`, `{ kelvin = 2700, bri = 100 }` or `{ rgb = "teal", bri = 100 }`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Colour {
    #[serde(flatten)]
    pub tint: Tint,
    /// The brightness on Hue's scale, 1 to 254. Without it a lamp keeps its brightness.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub bri: Option<u8>,
}

/// A colour apart from its brightness, in the form in which it was written.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(untagged)]
pub enum Tint {
    Rgb {
        rgb: Rgb,
    },
    /// A colour on Hue's scales: `hue` is 0 to 65535, and `sat` is 0 to 254.
    HueSat {
        hue: u16,
        sat: u8,
    },
    White {
        kelvin: u16,
    },
}

/// An sRGB colour, written `#rrggbb`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Rgb(pub [u8; 3]);

#[derive(Debug, PartialEq, thiserror::Error)]
pub enum ColourError {
    #[error(
        "{0:?} is not a colour; use a CSS name such as \"teal\", \"#rrggbb\", \"2700K\" or {{ hue = 0, sat = 254 }}"
    )]
    Unknown(String),
    #[error("{key} = {value} is out of range; use {} to {}", .range.start(), .range.end())]
    Range { key: &'static str, value: i64, range: RangeInclusive<u16> },
    #[error("a colour takes one of: `hue` with `sat`, `kelvin`, or `rgb`")]
    Form,
}

impl Tint {
    /// Returns the colour as a screen or an LED shows it.
    pub fn rgb(self) -> Rgb {
        match self {
            Self::Rgb { rgb } => rgb,
            Self::HueSat { hue, sat } => {
                let whiteness = 100.0 * (1.0 - f32::from(sat) / 254.0);
                Rgb::of(OpaqueColor::<Hwb>::new([f32::from(hue) / 65535.0 * 360.0, whiteness, 0.0]).to_rgba8())
            }
            // This interpolates linearly between candlelight, neutral white and sky blue, which is near enough for a
            // swatch.
            Self::White { kelvin } => {
                let channels = match 1e6 / f32::from(kelvin) - 154.0 {
                    warmth @ 0.0.. => [1.0, 1.0 - warmth / 750.0, 1.0 - warmth / 360.0],
                    warmth => [1.0 + warmth / 300.0, 1.0 + warmth / 450.0, 1.0],
                };
                Rgb::of(OpaqueColor::<Srgb>::new(channels).to_rgba8())
            }
        }
    }
}

impl Rgb {
    fn of(Rgba8 { r, g, b, .. }: Rgba8) -> Self {
        Self([r, g, b])
    }

    fn colour(self) -> OpaqueColor<Srgb> {
        let [red, green, blue] = self.0;
        OpaqueColor::from_rgb8(red, green, blue)
    }

    /// Makes a colour from linear RGB, with each channel from 0 to 1.
    pub fn from_light(light: [f32; 3]) -> Self {
        Self::of(OpaqueColor::<LinearSrgb>::new(light).to_rgba8())
    }

    /// Returns the colour as linear RGB, with each channel from 0 to 1.
    pub fn light(self) -> [f32; 3] {
        self.colour().convert::<LinearSrgb>().components
    }

    /// Returns the hue in degrees, and the saturation from 0 to 1.
    pub fn hue_and_saturation(self) -> (f32, f32) {
        let [hue, whiteness, blackness] = self.colour().convert::<Hwb>().components;
        (hue, if blackness < 100.0 { (1.0 - whiteness / (100.0 - blackness)).max(0.0) } else { 0.0 })
    }
}

impl FromStr for Rgb {
    type Err = ColourError;

    fn from_str(text: &str) -> Result<Self, ColourError> {
        // CSS has both spellings of grey, and the crate only one.
        let word = crate::common::name::snake_case(text).replace('_', "").replace("grey", "gray");
        let is_name_or_hex = match word.strip_prefix('#') {
            Some(digits) => matches!(digits.len(), 3 | 6),
            None => word.bytes().all(|c| c.is_ascii_alphabetic()) && word != "transparent",
        };
        let colour = color::parse_color(&word).ok().filter(|_| is_name_or_hex);
        let colour = colour.ok_or_else(|| ColourError::Unknown(text.into()))?;
        Ok(Self::of(colour.to_alpha_color::<Srgb>().to_rgba8()))
    }
}

impl TryFrom<String> for Rgb {
    type Error = ColourError;

    fn try_from(text: String) -> Result<Self, ColourError> {
        text.parse()
    }
}

impl From<Rgb> for String {
    fn from(rgb: Rgb) -> Self {
        format!("#{}", hex::encode(rgb.0))
    }
}

impl FromStr for Colour {
    type Err = ColourError;

    fn from_str(text: &str) -> Result<Self, ColourError> {
        let tint = match text.trim().strip_suffix(['k', 'K']).and_then(|digits| digits.trim().parse().ok()) {
            Some(kelvin) => Tint::White { kelvin: within("kelvin", kelvin, KELVIN)? },
            None => Tint::Rgb { rgb: text.parse()? },
        };
        Ok(Self { tint, bri: None })
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Table {
    hue: Option<i64>,
    sat: Option<i64>,
    kelvin: Option<i64>,
    rgb: Option<Rgb>,
    bri: Option<i64>,
}

impl TryFrom<Table> for Colour {
    type Error = ColourError;

    fn try_from(table: Table) -> Result<Self, ColourError> {
        let tint = match (table.hue, table.sat, table.kelvin, table.rgb) {
            (Some(hue), Some(sat), None, None) => {
                Tint::HueSat { hue: within("hue", hue, 0..=65535)?, sat: within("sat", sat, 0..=254)? }
            }
            (None, None, Some(kelvin), None) => Tint::White { kelvin: within("kelvin", kelvin, KELVIN)? },
            (None, None, None, Some(rgb)) => Tint::Rgb { rgb },
            _ => return Err(ColourError::Form),
        };
        Ok(Self { tint, bri: table.bri.map(|bri| within("bri", bri, 1..=254)).transpose()? })
    }
}

fn within<T: TryFrom<u16>>(key: &'static str, value: i64, range: RangeInclusive<u16>) -> Result<T, ColourError> {
    let fitting = u16::try_from(value).ok().filter(|value| range.contains(value));
    fitting.and_then(|value| value.try_into().ok()).ok_or(ColourError::Range { key, value, range })
}

// This is written by hand, because an untagged enum would answer every mistake with "matches no variant".
impl<'de> Deserialize<'de> for Colour {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct TextOrTable;

        impl<'de> de::Visitor<'de> for TextOrTable {
            type Value = Colour;

            fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
                f.write_str("a colour such as \"teal\", \"#rrggbb\", \"2700K\" or { hue = 0, sat = 254 }")
            }

            fn visit_str<E: de::Error>(self, text: &str) -> Result<Colour, E> {
                text.parse().map_err(E::custom)
            }

            fn visit_map<A: MapAccess<'de>>(self, map: A) -> Result<Colour, A::Error> {
                Table::deserialize(MapAccessDeserializer::new(map))?.try_into().map_err(de::Error::custom)
            }
        }

        deserializer.deserialize_any(TextOrTable)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use serde_json::{from_value, json, to_value};

    #[test]
    fn every_form_is_read_and_written_back() {
        for (written, looks) in [
            (json!("Light Blue"), [173, 216, 230]),
            (json!("slate grey"), [112, 128, 144]),
            (json!("#FF8000"), [255, 128, 0]),
            (json!("6494 K"), [255, 255, 255]),
            (json!({"hue": 21845, "sat": 254, "bri": 1}), [0, 255, 0]),
            (json!({"rgb": "red", "bri": 254}), [255, 0, 0]),
        ] {
            let colour: Colour = from_value(written).unwrap();
            assert_eq!(colour.tint.rgb(), Rgb(looks));
            assert_eq!(from_value::<Colour>(to_value(colour).unwrap()).unwrap(), colour);
        }
    }

    #[test]
    fn only_names_and_opaque_hex_are_colours() {
        assert_eq!("#f80".parse(), Ok(Rgb([255, 136, 0])));
        for text in ["transparent", "#f808", "#ff800080", "#ff800g", "rgb(1,2,3)", "/**/red", "rgb", "#", ""] {
            assert_eq!(text.parse::<Rgb>(), Err(ColourError::Unknown(text.into())));
        }
    }

    #[test]
    fn a_value_out_of_range_is_named_with_its_range() {
        let error = from_value::<Colour>(json!({"hue": 0, "sat": 255})).unwrap_err();
        assert_eq!(error.to_string(), "sat = 255 is out of range; use 0 to 254");
    }
}
