//! Lenient parsing of the JSON values that bulbs and emulators give. An invalid value counts as absent, so that it does
//! not hide the others.

use crate::actuators::lamps::{
    abilities::USUAL_WHITES,
    chromaticity::{Gamut, Gradient},
};
use glam::DVec2;
use serde_json::Value;

pub fn items(list: &Value) -> impl Iterator<Item = &Value> {
    list.as_array().into_iter().flatten()
}

pub fn text(value: &Value) -> Option<String> {
    match value {
        Value::String(text) if !text.is_empty() => Some(text.clone()),
        Value::Number(number) => Some(number.to_string()),
        _ => None,
    }
}

/// Reads a white in mirek. A bulb that does not know its white gives 0 or 65535.
pub fn mirek(value: &Value) -> Option<u16> {
    value.as_f64().filter(|mirek| (50.0..=1000.0).contains(mirek)).map(|mirek| mirek as u16)
}

pub fn whites(coolest: Option<u16>, warmest: Option<u16>) -> (u16, u16) {
    let (coolest, warmest) = (coolest.unwrap_or(USUAL_WHITES.0), warmest.unwrap_or(USUAL_WHITES.1));
    if coolest < warmest { (coolest, warmest) } else { USUAL_WHITES }
}

/// Reads a point that is written as `[x, y]` or as `{x, y}`.
fn point(value: &Value) -> Option<DVec2> {
    let part = |index: usize, key| value.get(index).or(value.get(key))?.as_f64().filter(|it| (0.0..=1.0).contains(it));
    Some(DVec2::new(part(0, "x")?, part(1, "y")?))
}

/// Reads an xy colour. The origin is no colour, and counts as absent.
pub fn xy(value: &Value) -> Option<DVec2> {
    point(value).filter(|&xy| xy != DVec2::ZERO)
}

/// Reads a gamut's three corners, from a list or by name.
pub fn gamut(value: &Value) -> Option<Gamut> {
    Gamut::new(
        [(0, "red"), (1, "green"), (2, "blue")].map(|(index, name)| point(value.get(index).or(value.get(name))?)),
    )
}

pub fn gradient<'a>(points: impl Iterator<Item = &'a Value>, style: &Value) -> Option<Gradient> {
    Gradient::new(points.map(xy).collect::<Option<_>>()?, style.as_str())
}

/// Whether a maker is Hue's; `None` if none is named.
pub fn is_hue(maker: &Value) -> Option<bool> {
    text(maker).map(|maker| ["signify", "philips"].iter().any(|name| maker.to_lowercase().contains(name)))
}
