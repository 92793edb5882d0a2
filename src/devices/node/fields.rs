//! The values in a line of text: `612,877,45`, `temp=21.5 hum=40`, `{"temp": 21.5}`.

use serde::Deserialize;
use std::fmt;

/// The first of these that a line holds parts its values. With none, spaces do.
const SEPARATORS: [char; 4] = [';', '\t', '|', ','];
const LABEL_ENDS: [char; 2] = [':', '='];

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(untagged, expecting = "this is no field; write its place, from 1, or its label in quotes")]
pub enum Field {
    /// From 1.
    Place(u8),
    Label(String),
}

impl Field {
    pub fn pick<'a>(&self, line: &'a str) -> Option<&'a str> {
        let value = match self {
            Self::Place(place) => at_place(line, usize::from(*place).checked_sub(1)?),
            // A number in quotes is a place too, unless the line has such a label.
            Self::Label(label) => labelled(line, label.trim().trim_end_matches(LABEL_ENDS))
                .or_else(|| Self::Place(label.trim().parse().ok()?).pick(line)),
        };
        value.map(|value| value.trim_matches(is_wrapping)).filter(|value| !value.is_empty())
    }
}

impl fmt::Display for Field {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Place(place) => place.fmt(f),
            Self::Label(label) => write!(f, "{label:?}"),
        }
    }
}

fn is_wrapping(c: char) -> bool {
    c.is_whitespace() || "\"'{}[]()<>".contains(c)
}

/// An empty value keeps its place, lest the next be taken for it.
fn at_place(line: &str, index: usize) -> Option<&str> {
    let piece = match SEPARATORS.into_iter().find(|&separator| line.contains(separator)) {
        Some(separator) => line.split(separator).nth(index),
        None => line.split_whitespace().filter(|word| !word.ends_with(LABEL_ENDS)).nth(index),
    }?;
    // A time of day has a colon too, but no letter before it.
    let after_label = piece.split_once(LABEL_ENDS).filter(|(label, _)| label.contains(char::is_alphabetic));
    Some(after_label.map_or(piece, |(_, value)| value))
}

fn labelled<'a>(line: &'a str, label: &str) -> Option<&'a str> {
    let value_at = |(start, _): (usize, char)| {
        let (before, rest) = line.split_at(start);
        let (word, after) = rest.split_at_checked(label.len())?;
        if word.to_lowercase() != label.to_lowercase() || !begins_label(before) {
            return None;
        }
        let spaced = after.trim_start_matches(['"', '\'', ' ']);
        let value = match spaced.strip_prefix(LABEL_ENDS) {
            Some(value) => value.trim_start_matches(' '),
            None if after.starts_with(' ') && spaced.starts_with(|c: char| c.is_ascii_digit() || c == '-') => spaced,
            None => return None,
        };
        match value.strip_prefix('"') {
            Some(quoted) => quoted.split('"').next(),
            None => value.split(|c| SEPARATORS.contains(&c) || c == ' ' || c == '}').next(),
        }
    };
    line.char_indices().find_map(value_at)
}

/// `temp` is no label in `max_temp=30` or `max temp: 30`, but it is in `40 RH temp: 21`.
fn begins_label(before: &str) -> bool {
    let since_separator = before.rsplit(SEPARATORS).next().unwrap_or_default();
    let follows_value = since_separator.contains(|c: char| c.is_ascii_digit() || LABEL_ENDS.contains(&c));
    !before.ends_with(|c: char| c.is_alphanumeric() || "_-.".contains(c))
        && (follows_value || !since_separator.contains(char::is_alphabetic))
}

/// A finite number, alone or before its `unit`. Where none is set, degrees and percent will do.
pub fn number(text: &str, unit: Option<&str>) -> Option<f64> {
    let plain = |unit: &str| unit.replace(['°', 'º', '*', ' '], "").to_lowercase();
    let is_unit = |suffix: &str| match unit {
        _ if suffix.is_empty() => true,
        Some(unit) => suffix == plain(unit),
        None => ["c", "f", "%"].contains(&suffix),
    };
    let (digits, suffix) = text.split_at(text.find(|c: char| !"0123456789+-.".contains(c)).unwrap_or(text.len()));
    let number = text.parse().ok().or_else(|| digits.parse().ok().filter(|_| is_unit(&plain(suffix))));
    number.filter(|number: &f64| number.is_finite())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_value_is_found_by_its_place() {
        for (line, second) in [
            ("612,877,45", Some("877")),
            ("612 ; 8,5; 45", Some("8,5")),
            ("612   877 45", Some("877")),
            ("T: 21.5 H: 40", Some("40")),
            ("t=21.5,h=40", Some("40")),
            ("[1, 2]", Some("2")),
            ("1,12:30", Some("12:30")),
            ("612,,45", None),
            ("612", None),
        ] {
            assert_eq!(Field::Place(2).pick(line), second, "{line}");
        }
    }

    #[test]
    fn a_value_is_found_by_its_whole_label() {
        for (line, value) in [
            ("hum=40,temp=21.5", Some("21.5")),
            ("Humidity: 40 RH  Temp : -2 C", Some("-2")),
            ("max temp: 30, max_temp=31, temp2=32, temp 21", Some("21")),
            (r#"{"é":1,"temp":21.5}"#, Some("21.5")),
            (r#"{"temp": "too hot"}"#, Some("too hot")),
            ("temperature=21", None),
            ("temp=,hum=40", None),
            ("temp sensor ready", None),
        ] {
            assert_eq!(Field::Label("temp".into()).pick(line), value, "{line}");
        }
    }

    #[test]
    fn only_its_unit_may_follow_a_number() {
        assert_eq!(["21.5", "21.5C", "+21.5 °C", "2.15e1"].map(|text| number(text, Some("°C"))), [Some(21.5); 4]);
        assert_eq!(["70 F", "404 not found", "21,5", "1-2", "nan", ""].map(|text| number(text, Some("°C"))), [None; 6]);
    }
}
