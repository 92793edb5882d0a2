//! What a node's keys cannot mean, and which of them will have no effect.

use super::{Decode, Ends, Family, Node};
use crate::{
    common::{name::Name, text::suggest, values::Span},
    config::problem::Findings,
    devices::{
        bthome::{
            Counter,
            objects::{self, Shape},
        },
        node::{decoder::Format, framing::Framing},
        source::{Aim, Endpoint, Source},
    },
};

const MAX_READINGS: usize = 32;
const DAY: Span = Span::seconds(24 * 3600);

/// The kinds that take each key.
fn kinds_with(key: &str) -> &'static [&'static str] {
    match key {
        "characteristic" | "write" | "poll" | "ends" | "pause" | "reply" | "time_every" | "time_format" => {
            &["uart", "hm10", "gatt"]
        }
        "company" | "trust_first" => &["beacon"],
        "key" | "battery_changed" | "counter" => &["bthome"],
        _ => &["uart", "hm10", "gatt", "beacon"],
    }
}

fn check_keys(family: Family, keys: &[(&str, bool)], findings: &mut Findings) {
    for (key, _) in keys.iter().filter(|&&(key, given)| given && !kinds_with(key).contains(&family.word())) {
        let kinds = kinds_with(key).join(", ");
        findings.add(key, format!("unknown key `{key}` for the kind {}; it goes with {kinds}", family.word()));
    }
    if keys.iter().filter(|&&(key, given)| given && ["company", "service"].contains(&key)).count() > 1 {
        findings.add("service", "`company` and `service` are different data; keep the one that `swish scan` shows");
    }
}

fn check_intervals(intervals: &[(&str, Option<Span>)], findings: &mut Findings) {
    for &(key, interval) in intervals {
        findings.range(key, interval.unwrap_or(DAY), Span::millis(200)..=DAY);
    }
}

/// Runs a check within the table of one reading.
fn at_reading(name: Option<&Name>, findings: &mut Findings, check: impl FnOnce(&mut Findings)) {
    match name {
        Some(name) => check(&mut findings.within("readings").within(name)),
        None => check(&mut findings.within("decode")),
    }
}

/// Whether one packet could be taken for both.
fn overlap(one: &Source, other: &Source) -> bool {
    let alike = |a: &Endpoint, b: &Endpoint| a.uuid == b.uuid && a.service.zip(b.service).is_none_or(|(a, b)| a == b);
    one.endpoints().iter().any(|a| other.endpoints().iter().any(|b| alike(a, b)))
}

impl Node {
    pub(in crate::config) fn validate(&self, family: Family, findings: &mut Findings) {
        if self.readings.len() > MAX_READINGS {
            return findings.add("readings", format!("there are more than {MAX_READINGS} readings; keep fewer"));
        }
        let keys = [
            ("service", self.service.is_some()),
            ("characteristic", self.characteristic.is_some()),
            ("write", self.write.is_some()),
            ("company", self.company.is_some()),
            ("poll", self.poll.is_some()),
            ("ends", self.ends.is_some()),
            ("pause", self.pause.is_some()),
            ("decode", self.decode.is_some()),
            ("reply", self.reply.is_some()),
            ("time_every", self.time_every.is_some()),
            ("time_format", self.time_format.is_some()),
            ("trust_first", self.trust_first.is_some()),
            ("key", self.key.is_some()),
            ("battery_changed", self.battery_changed.is_some()),
            ("counter", self.counter.is_some()),
        ];
        check_keys(family, &keys, findings);
        check_intervals(&[("time_every", self.time_every), ("poll", self.poll)], findings);
        self.pause.into_iter().for_each(|pause| findings.range("pause", pause, Span::millis(20)..=Span::seconds(60)));
        if let Err(error) = jiff::fmt::strtime::format(self.time_format(), &jiff::ZonedDateTime::default()) {
            findings.add("time_format", format!("{error}; use strftime codes, such as %H:%M:%S"));
        }
        if self.key.is_some() && self.key().is_none() {
            findings.add("key", "this is not a key of 16 bytes; write its 32 hex digits");
        }
        for (name, decode) in self.entries(family) {
            at_reading(name, findings, |findings| self.validate_reading(family, name, &decode, findings));
        }
    }

    fn validate_reading(&self, family: Family, name: Option<&Name>, decode: &Decode, findings: &mut Findings) {
        check_keys(family, &decode.keys(), findings);
        check_intervals(&[("poll", decode.poll)], findings);
        if family == Family::Bthome {
            if let Some(name) = name.filter(|name| !matches!(objects::shape_of(name), Some(Shape::Number { .. }))) {
                findings
                    .add("", format!("BTHome has no number `{name}`; {}", suggest(name.as_str(), objects::names())));
            }
            return decode.validate(Format::U8, findings);
        }
        if name.is_some_and(|name| name.as_str() == "set") {
            findings.add("", "`set` ends the topics of commands; choose another name");
        }
        let format = self.decoder(family, name, decode).format;
        decode.validate(format, findings);
        let Some(source) = self.source(family, decode) else {
            return findings.add(
                "",
                match family.is_beacon() {
                    true => "the key `company` is missing; add it, or `service` for service data",
                    false => "the key `characteristic` is missing; add it",
                },
            );
        };
        for (other_name, other) in self.entries(family).into_iter().take_while(|(other, _)| *other != name) {
            let Some(its_source) = self.source(family, &other).filter(|its| overlap(its, &source)) else { continue };
            let called = other_name.map_or("decode", Name::as_str);
            let is_paired = self.decoder(family, other_name, &other).format == Format::Degrees;
            if its_source != source || decode.ends.zip(other.ends).is_some_and(|(own, its)| own != its) {
                let remedy = "give both the same `service`, `poll` and `ends`";
                findings.add("", format!("`{called}` reads this characteristic in another way; {remedy}"));
            } else if is_paired && format == Format::Text {
                findings.add("", format!("`{called}` reads two bytes of temperature, not text; give it a `format`"));
            }
        }
        if format.width().is_some() && self.ends(family, decode) == Some(Ends::Newline) {
            findings.add("format", "a binary number may hold a newline; use ends = \"pause\", or format = \"text\"");
        }
    }

    pub(in crate::config) fn advise(&self, family: Family, findings: &mut Findings) {
        let channels = self.channels(family);
        let mut entries = self.entries(family).into_iter();
        let takes_nothing = self.inlets(family, Aim::default()).is_empty();
        let pauses = |framing| matches!(framing, Framing::Lines(Some(_)) | Framing::Bursts(_));
        for (key, is_idle, needs) in [
            ("time_format", self.time_format.is_some() && self.time_every.is_none(), "`time_every`"),
            ("battery_changed", self.battery_changed.is_some() && self.key.is_none(), "a `key`"),
            ("counter", self.counter == Some(Counter::Wraps) && self.key.is_none(), "a `key`"),
            ("pause", self.pause.is_some() && !channels.iter().any(|it| pauses(it.framing)), "ends = \"pause\""),
            ("ends", self.ends.is_some() && entries.all(|(_, it)| self.ends(family, &it) != self.ends), "a reading"),
            ("poll", self.poll.is_some() && channels.is_empty(), "a `characteristic`"),
            ("reply", self.reply.is_some() && takes_nothing, "`write`"),
            ("time_every", self.time_every.is_some() && takes_nothing, "`write`"),
        ] {
            if is_idle {
                findings.add(key, format!("`{key}` has no effect without {needs}; add that, or remove this"));
            }
        }
        for (name, decode) in self.entries(family).into_iter().filter(|_| family != Family::Bthome) {
            if decode.is_scaled() && self.decoder(family, name, &decode).format == Format::Hex {
                let advice = "`scale` and `offset` have no effect on hex; give a `format` such as \"u8\"";
                at_reading(name, findings, |findings| findings.add("", advice));
            }
        }
    }
}
