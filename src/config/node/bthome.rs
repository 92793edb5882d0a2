//! The keys of a device whose `kind` is `bthome`, and their checks.

use super::{
    BTHOME,
    checks::{check_keys, check_reading_count, warn_of_unused_keys},
    decode::Decode,
};
use crate::{
    common::{
        name::Name,
        secret::Secret,
        text::{parse_hex, suggest},
    },
    config::problem::Findings,
    devices::{
        bthome::{
            Counter, Key,
            objects::{self, Shape},
        },
        node::decoder::{Decoder, Format, TextAs},
    },
};
use serde::Deserialize;
use std::collections::BTreeMap;

#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Bthome {
    /// The encryption key, in hex.
    key: Option<Secret>,
    /// Giving this any new value lets the device's packet counter start again.
    pub battery_changed: Option<toml::Value>,
    pub counter: Counter,
    /// Corrections to the device's numbers, by the reading's name.
    readings: BTreeMap<Name, Decode>,
}

impl Bthome {
    pub fn key(&self) -> Option<Key> {
        parse_hex(self.key.as_ref()?.expose()).ok()?.try_into().ok()
    }

    /// Returns a decoder for each corrected reading. Only its scale, offset, range and unit are of use.
    pub fn adjustments(&self) -> BTreeMap<Name, Decoder> {
        let adjustment = |(name, decode): (&Name, &Decode)| (name.clone(), decode.decoder(Format::U8, TextAs::Text));
        self.readings.iter().map(adjustment).collect()
    }

    pub(in crate::config) fn validate(&self, findings: &mut Findings) {
        if !check_reading_count(self.readings.len(), findings) {
            return;
        }
        if self.key.is_some() && self.key().is_none() {
            findings.add("key", "this is not a key of 16 bytes; write its 32 hex digits");
        }
        let mut findings = findings.within("readings");
        for (name, decode) in &self.readings {
            check_keys(BTHOME, &decode.keys(), &mut findings.within(name));
            if !matches!(objects::shape_of(name), Some(Shape::Number { .. })) {
                let suggestion = suggest(name.as_str(), objects::names());
                findings.add(name, format!("BTHome has no number `{name}`; {suggestion}"));
            }
            decode.validate(Format::U8, &mut findings.within(name));
        }
    }

    pub(in crate::config) fn advise(&self, findings: &mut Findings) {
        let keys = [
            ("battery_changed", self.battery_changed.is_some() && self.key.is_none(), "a `key`"),
            ("counter", self.counter == Counter::Wraps && self.key.is_none(), "a `key`"),
        ];
        warn_of_unused_keys(&keys, findings);
    }
}
