//! `between` and `[place]`.

use super::problem::Findings;
use crate::rules::{Hours, Moment, Place};
use jiff::civil::Time;
use serde::Deserialize;
use toml::Value;

#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(try_from = "Value")]
pub(super) struct Between(Moment, Moment);

impl TryFrom<Value> for Between {
    type Error = &'static str;

    fn try_from(value: Value) -> Result<Self, Self::Error> {
        let Some([from, to]) = value.as_array().map(Vec::as_slice) else {
            return Err(r#"`between` is a start and an end; write it like ["22:00", "06:00"]"#);
        };
        match moment(from).zip(moment(to)) {
            None => Err(r#"this is no time of day; write "22:00" on the 24-hour clock, "sunset" or "sunrise""#),
            Some((from, to)) if from == to => Err("the hours end where they begin; for all day, leave `between` out"),
            Some((from, to)) => Ok(Self(from, to)),
        }
    }
}

fn moment(value: &Value) -> Option<Moment> {
    let text = value.as_str().map_or_else(|| value.to_string(), |text| text.trim().to_lowercase());
    let numbers: Option<Vec<i8>> = text.split(':').map(|number| number.parse().ok()).collect();
    match (text.as_str(), numbers.as_deref()) {
        ("sunrise", _) => Some(Moment::Sunrise),
        ("sunset", _) => Some(Moment::Sunset),
        (_, Some([24, 0] | [24, 0, 0])) => Some(Moment::Clock(Time::MIN)),
        (_, Some(&[hour, minute])) => Time::new(hour, minute, 0, 0).ok().map(Moment::Clock),
        (_, Some(&[hour, minute, second])) => Time::new(hour, minute, second, 0).ok().map(Moment::Clock),
        _ => None,
    }
}

impl Between {
    pub(super) fn at(self, place: Option<Place>) -> Hours {
        Hours { from: self.0, to: self.1, place }
    }

    pub(super) fn validate(self, place: Option<Place>, findings: &mut Findings) {
        if place.is_none() && !matches!(self, Self(Moment::Clock(_), Moment::Clock(_))) {
            findings.add("between", "the sun's hours depend on the place; add [place] with `latitude` and `longitude`");
        }
    }
}

pub(super) fn validate_place(place: Place, findings: &mut Findings) {
    findings.range("latitude", place.latitude, -90.0..=90.0);
    findings.range("longitude", place.longitude, -180.0..=180.0);
}
