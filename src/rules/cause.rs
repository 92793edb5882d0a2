//! What set an action off, and how that fills the placeholders in the action's text.

use crate::common::{
    event::{CastId, Reading},
    name::Name,
};
use serde::Serialize;

/// What set an action off. Its text can use `{controller}`, `{device}`, `{gesture}`, `{reading}` and `{value}`.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub struct Cause {
    pub controller: Option<Name>,
    pub device: Option<Name>,
    pub gesture: Option<Name>,
    pub value: Option<Reading>,
    /// The name of the reading, if it has one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reading: Option<Name>,
    /// How far a dial has turned since it last set something off, in degrees clockwise.
    #[serde(skip)]
    pub turn: Option<f32>,
    /// The id of the phone that cast, as its own controller knows it.
    #[serde(skip)]
    pub phone: Option<u32>,
    /// The history's entry for the cast, if it was one that was made here.
    #[serde(skip)]
    pub cast: Option<CastId>,
    /// Whether a guest set it off through a binding that does not trust guests. A scene then goes to Hue bridges only.
    #[serde(skip)]
    pub restricted: bool,
    /// The sensor whose reading crossed a level, if that is what happened.
    #[serde(skip)]
    pub sensor: Option<Sensor>,
}

/// One reading of one device.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Sensor {
    pub device: Name,
    pub reading: Option<Name>,
}

impl Cause {
    /// A cause with a harmless value for every placeholder, with which to validate a template.
    pub fn sample() -> Self {
        let name = Some(Name::lossy("x"));
        let value = Some(Reading::Number(1.0));
        Self {
            controller: name.clone(),
            device: name.clone(),
            gesture: name.clone(),
            reading: name,
            value,
            ..Self::default()
        }
    }

    /// Fills the placeholders in one pass, so that a value is never read as one. `encode` makes each
    /// value safe for where it is going.
    pub fn fill(&self, template: &str, encode: impl Fn(&str) -> String) -> String {
        let name = |name: &Option<Name>| name.as_ref().map(Name::to_string);
        let mut pieces = template.split('{');
        let mut filled = pieces.next().unwrap_or_default().to_owned();
        for piece in pieces {
            let (value, rest) = match piece.split_once('}') {
                Some(("controller", rest)) => (name(&self.controller), rest),
                Some(("device", rest)) => (name(&self.device), rest),
                Some(("gesture", rest)) => (name(&self.gesture), rest),
                Some(("reading", rest)) => (name(&self.reading), rest),
                Some(("value", rest)) => (self.value.as_ref().map(ToString::to_string), rest),
                _ => {
                    filled.extend(["{", piece]);
                    continue;
                }
            };
            filled.extend([&encode(&value.unwrap_or_default()), rest]);
        }
        filled
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_value_is_never_read_as_a_placeholder() {
        let cause = Cause {
            device: Some(Name::lossy("door")),
            value: Some(Reading::Text("{device}".into())),
            ..Cause::default()
        };
        let filled = cause.fill(r#"{"a":{value},"b":{device}{gesture}}"#, |value| format!("<{value}>"));
        assert_eq!(filled, r#"{"a":<{device}>,"b":<door><>}"#);
    }
}
