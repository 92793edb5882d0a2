//! The key `field`: picks one value, by its position or its label, from a line such as `612,877,45`, `temp=21.5 hum=40`
//! or `{"temp": 21.5}`.

use super::{
    line::{self, Item},
    units,
};
use serde::Deserialize;
use std::fmt;

/// Words that change a label's meaning. For example, `max temp` does not match the label `temp`.
const QUALIFIERS: &str = "max min maximum minimum avg average mean peak high low highest lowest \
                          set target desired last previous delta raw";

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(untagged, expecting = "this is no field; write its place, from 1, or its label in quotes")]
pub enum Field {
    /// The value's position in the line, counted from 1.
    Place(u8),
    Label(String),
}

impl Field {
    /// Returns the field's value. Returns `None` if there is none, or if several match and `unit` does not tell them
    /// apart.
    pub(super) fn pick<'a>(&self, line: &'a str, unit: Option<&str>) -> Option<Item<'a>> {
        let mut found = self.candidates(line, unit);
        if let Some(unit) = unit.filter(|_| found.len() > 1) {
            found.retain(|item| item.number(Some(unit), false).is_some());
        }
        found.pop().filter(|item| found.is_empty() && !item.value.is_empty())
    }

    pub(super) fn candidates<'a>(&self, line: &'a str, unit: Option<&str>) -> Vec<Item<'a>> {
        let at = |place: u8| {
            Vec::from_iter(place.checked_sub(1).and_then(|index| places(line, unit).into_iter().nth(index.into())))
        };
        match self {
            Self::Place(place) => at(*place),
            Self::Label(label) => match (labelled(line, label, unit), label.trim().parse()) {
                // A label such as "2" is taken as a position, unless the line has such a label.
                (found, Ok(place)) if found.is_empty() => at(place),
                (found, _) => found,
            },
        }
    }
}

impl Item<'_> {
    /// Returns the value as a number. Returns `None` if it is printed in a unit other than `unit`, unless `is_scaled`
    /// says that the configuration converts it.
    pub(super) fn number(&self, unit: Option<&str>, is_scaled: bool) -> Option<f64> {
        let is_other = self.unit.zip(unit).is_some_and(|(printed, wanted)| !units::agree(printed, wanted));
        // A comma before exactly three digits may be a thousands separator.
        let is_decimal = |(_, rest): (_, &str)| rest.bytes().take_while(u8::is_ascii_digit).count() != 3;
        let has_decimal_comma = self.value.split_once(',').is_some_and(is_decimal);
        let value = if has_decimal_comma { self.value.replace(',', ".") } else { self.value.into() };
        number(&value, unit).filter(|_| is_scaled || !is_other)
    }

    /// Returns the value with its unit, as the node printed it.
    pub(super) fn text(&self) -> String {
        self.unit.map_or_else(|| self.value.into(), |unit| format!("{} {unit}", self.value))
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

/// Splits a line into its values, by position. An empty value keeps its position, so that the next is not mistaken for
/// it.
fn places<'a>(line: &'a str, unit: Option<&str>) -> Vec<Item<'a>> {
    let mut parts = line::split(line, line::has_decimal_commas(line), unit);
    if let [items] = &mut parts[..] {
        // The words in `T 21.5 H 40` are labels, but the word in `21.5 ERR 40` is a value.
        let has_labels = matches!(&items[..], [a, b, c, ..] if a.is_word() && b.is_number() && c.is_word());
        return if has_labels { with_spaced_labels(items) } else { std::mem::take(items) };
    }
    let place = |items: Vec<Item<'a>>| match with_spaced_labels(&items) {
        items if items.iter().any(|item| !item.label.is_empty()) => items,
        items => match (items.first(), items.last()) {
            (Some(first), Some(last)) if items.len() > 1 => {
                vec![Item { value: span(line, first.value, last.value), ..Item::default() }]
            }
            (only, _) => vec![only.cloned().unwrap_or_default()],
        },
    };
    parts.into_iter().flat_map(place).collect()
}

/// Returns the part of `line` from `first` to `last`, which must both be slices of it.
fn span<'a>(line: &'a str, first: &str, last: &str) -> &'a str {
    let start = |word: &str| word.as_ptr().addr().saturating_sub(line.as_ptr().addr());
    line.get(start(first)..start(last) + last.len()).unwrap_or_default()
}

/// Joins each unlabelled number with the words before it, which become its label.
fn with_spaced_labels<'a>(items: &[Item<'a>]) -> Vec<Item<'a>> {
    let join = |run: &[Item<'a>]| match run {
        [words @ .., last] if last.label.is_empty() && last.is_number() => {
            vec![Item { label: words.iter().map(|word| word.value).collect(), ..last.clone() }]
        }
        _ => run.into(),
    };
    items.split_inclusive(|item| !item.is_word()).flat_map(join).collect()
}

/// Returns the items that have exactly this label. If there are none, returns those whose label ends in it, as `Sensor
/// temp` ends in `temp`.
fn labelled<'a>(line: &'a str, label: &str, unit: Option<&str>) -> Vec<Item<'a>> {
    let mut items: Vec<_> = line::split(line, true, unit).iter().flat_map(|part| with_spaced_labels(part)).collect();
    for item in items.iter_mut().filter(|item| item.label.is_empty()) {
        // The tokeniser takes `1:21.5` for a time of day, but here it is a label and a value.
        if let Some((label, value)) = item.value.split_once(':') {
            item.label = vec![label];
            item.value = value;
        }
    }
    let wanted = words([label]);
    let is_exact =
        |item: &Item| [None, item.unit].iter().any(|unit| words(item.label.iter().chain(unit).copied()) == wanted);
    let is_ending = |item: &Item| {
        let qualifies = |word: &String| QUALIFIERS.split(' ').any(|it| it == word.trim_end_matches('.'));
        words(item.label.iter().copied()).strip_suffix(&wanted[..]).is_some_and(|before| !before.iter().any(qualifies))
    };
    let has_exact = items.iter().any(is_exact);
    items.retain(|item| if has_exact { is_exact(item) } else { is_ending(item) });
    items
}

fn words<'a>(label: impl IntoIterator<Item = &'a str>) -> Vec<String> {
    let words = label.into_iter().flat_map(|text| text.split(|c: char| !c.is_alphanumeric() && !"_-.".contains(c)));
    words.filter(|word| !word.is_empty()).map(str::to_lowercase).collect()
}

/// Parses a finite number, which may be followed by `unit`. If no unit is set, degrees and percent are accepted.
pub fn number(text: &str, unit: Option<&str>) -> Option<f64> {
    let is_unit = |suffix: &str| match unit {
        Some(unit) => units::agree(suffix, unit),
        None => ["C", "F", "%"].iter().any(|unit| units::agree(suffix, unit)),
    };
    let (digits, suffix) = text.split_at(text.find(|c: char| !"0123456789+-.".contains(c)).unwrap_or(text.len()));
    let number = text.parse().ok().or_else(|| digits.parse().ok().filter(|_| is_unit(suffix)));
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
            ("T = 21.5 H = 40", Some("40")),
            ("T 21.5 H 40", Some("40")),
            ("T 21.5, H 40", Some("40")),
            ("A 1 C 2 F 3", Some("2")),
            ("X:\t1\tY:\t2", Some("2")),
            ("Temp: 21.5 C Hum: 40 %", Some("40")),
            ("21.5 C 40 %", Some("40")),
            ("21,5 40,2", Some("40,2")),
            ("Sensor: t=1 h=2", Some("2")),
            ("DATA:612,877,45;", Some("877")),
            ("2026-01-01 12:00,21", Some("21")),
            ("1,too hot,3", Some("too hot")),
            ("21.5 nan 40", Some("nan")),
            ("21.5 ERR 40", Some("ERR")),
            ("612,,45", None),
            ("612", None),
        ] {
            assert_eq!(Field::Place(2).pick(line, None).map(|item| item.value), second, "{line}");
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
            assert_eq!(Field::Label("temp".into()).pick(line, None).map(|item| item.value), value, "{line}");
        }
    }

    #[test]
    fn a_labelled_number_is_right_or_none() {
        for (line, celsius) in [
            ("temp=18,9;hum=40", Some(18.9)),
            ("T=21,5 temp=-0,8", Some(-0.8)),
            ("temp=21.5,40", Some(21.5)),
            ("hum=40 max temp=30 temp=21", Some(21.0)),
            ("Temp:\t21.5\tHum:\t40", Some(21.5)),
            ("Temp (C): 21.5, Temp (F): 70.7", Some(21.5)),
            ("Sensor temp: 21.5 *C", Some(21.5)),
            ("DHT22 temp: 21.5 OK", Some(21.5)),
            ("hum=40&temp=21.5&on=1", Some(21.5)),
            ("temp=21.5℃", Some(21.5)),
            ("{'temp': 21.5}", Some(21.5)),
            ("temp: 70.7 F", None),
            ("temp: 70.7 ° F", None),
            ("Temp [°F]: 70.7", None),
            ("temp=1,234", None),
            ("temp=1,2,3", None),
            ("Max temp: 30", None),
            ("inside temp=21 outside temp=5", None),
            (r#"{"in":{"temp":1},"out":{"temp":2}}"#, None),
        ] {
            let item = Field::Label("temp".into()).pick(line, Some("°C"));
            assert_eq!(item.and_then(|item| item.number(Some("°C"), false)), celsius, "{line}");
        }
    }

    #[test]
    fn only_its_unit_may_follow_a_number() {
        assert_eq!(["21.5", "21.5C", "+21.5 °C", "2.15e1"].map(|text| number(text, Some("°C"))), [Some(21.5); 4]);
        assert_eq!(["70 F", "404 not found", "21,5", "1-2", "nan", ""].map(|text| number(text, Some("°C"))), [None; 6]);
    }
}
