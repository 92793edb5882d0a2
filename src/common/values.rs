//! Configuration values that may be written in more than one way: durations, lists and labels.

use serde::{Deserialize, Deserializer, Serialize, de};
use serde_json::Value;
use std::{fmt, ops::Deref, time::Duration};

/// A length of time with its unit: `"100ms"`, `"2s"`, `"1h 30m"`.
#[derive(Clone, Copy, PartialEq, PartialOrd, Serialize, Deserialize)]
#[serde(try_from = "Value", into = "String")]
pub struct Span(pub Duration);

impl Span {
    /// The longest time that is accepted. It is far beyond any use, and far from overflowing a clock.
    pub const LONGEST: Self = Self::seconds(366 * 24 * 3600);

    pub const fn millis(millis: u64) -> Self {
        Self(Duration::from_millis(millis))
    }

    pub const fn seconds(seconds: u64) -> Self {
        Self(Duration::from_secs(seconds))
    }
}

impl TryFrom<Value> for Span {
    type Error = String;

    fn try_from(value: Value) -> Result<Self, String> {
        let text = if value == 0 { "0s" } else { value.as_str().unwrap_or_default() };
        // The text is put in lower case, since humantime would take `M` for months.
        match humantime::parse_duration(&text.to_lowercase()).map(Self) {
            Ok(span) if span <= Self::LONGEST => Ok(span),
            Ok(_) => Err(format!("{value} is out of range; use at most a year")),
            Err(_) => Err(format!(r#"{value} is not a time with a unit; write it like "500ms", "2s" or "3m""#)),
        }
    }
}

impl From<Span> for String {
    fn from(span: Span) -> Self {
        humantime::format_duration(span.0).to_string()
    }
}

impl fmt::Debug for Span {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        String::from(*self).fmt(f)
    }
}

/// A list, which may also be written as its only item without the brackets.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct List<T>(pub Vec<T>);

impl<T> Default for List<T> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<T> Deref for List<T> {
    type Target = [T];

    fn deref(&self) -> &[T] {
        &self.0
    }
}

impl<'de, T: de::DeserializeOwned> Deserialize<'de> for List<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        match Value::deserialize(deserializer)? {
            list @ Value::Array(_) => Vec::deserialize(list),
            item => T::deserialize(item).map(|item| vec![item]),
        }
        .map(Self)
        .map_err(de::Error::custom)
    }
}

/// A light, room or scene: its name in its hub's app or its id, as text or as a number.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Value")]
pub struct Label(pub String);

impl TryFrom<Value> for Label {
    type Error = String;

    fn try_from(value: Value) -> Result<Self, String> {
        match value {
            Value::String(text) if !text.trim().is_empty() => Ok(Self(text.trim().into())),
            Value::Number(id) if id.is_u64() => Ok(Self(id.to_string())),
            other => Err(format!("{other} is neither a name nor an id; `swish lights` shows both")),
        }
    }
}
