//! What is remembered of a device, and whether a sealed packet is new by its counter and its tag.

use crate::common::name::Name;
use serde::{Deserialize, Serialize};
use std::collections::{BTreeMap, VecDeque};

/// pvvx thermometers seal two payloads under one counter.
const MAX_TAGS: usize = 16;
const MAX_SPENT: usize = 256;

/// How a device's counter moves.
#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Counter {
    #[default]
    Rises,
    /// From 65,535 to 0.
    Wraps,
    /// At each wake, so that a new packet can be the very same as an old one.
    Restarts,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Freshness {
    New,
    /// One of the latest, each of which is advertised many times.
    Repeated,
    Old,
    /// Old, unless the counter has wrapped.
    PerhapsWrapped,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Seal {
    pub counter: u32,
    pub tag: u32,
}

/// What must be known of one device after a restart.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct BthomeState {
    /// The latest that was accepted, and a digest of the key and battery under which it was.
    pub counter: Option<(u32, String)>,
    /// Of the packets that were accepted under that counter.
    pub tags: Vec<u32>,
    /// The tags of its latest presses and changes of state, which stay refused when the counter starts again.
    pub spent: VecDeque<u32>,
    /// The press in its latest plain packet, which it may go on advertising.
    pub pressed: Option<String>,
    /// It has been heard with no press to tell of.
    pub chatters: bool,
    /// Each reading that it has given, and its unit.
    pub readings: BTreeMap<Name, Option<String>>,
}

impl BthomeState {
    /// `life` stands for the key and the battery.
    pub fn freshness(&self, Seal { counter, tag }: Seal, epoch: &str, moves: Counter) -> Freshness {
        let fresh = if self.spent.contains(&tag) { Freshness::Old } else { Freshness::New };
        let Some(latest) = self.latest(epoch) else { return fresh };
        if counter == latest {
            // A file with no tags does not say which packets the counter has been used for.
            return match self.tags.len() {
                _ if self.tags.contains(&tag) => Freshness::Repeated,
                0 => Freshness::Repeated,
                MAX_TAGS.. => Freshness::Old,
                _ => fresh,
            };
        }
        let short = u16::try_from(counter).ok().zip(u16::try_from(latest).ok());
        match short.map(|(counter, latest)| counter.wrapping_sub(latest).cast_signed() > 0) {
            Some(true) if moves == Counter::Wraps => fresh,
            Some(false) if moves == Counter::Wraps => Freshness::Old,
            _ if counter > latest => fresh,
            Some(true) => Freshness::PerhapsWrapped,
            _ => Freshness::Old,
        }
    }

    /// An eventful packet stays refused even when the counter starts again.
    pub fn accept(&mut self, Seal { counter, tag }: Seal, epoch: &str, is_eventful: bool) {
        if self.latest(epoch) != Some(counter) || self.tags.len() >= MAX_TAGS {
            self.tags.clear();
        }
        self.counter = Some((counter, epoch.into()));
        if !self.tags.contains(&tag) {
            self.tags.push(tag);
        }
        if is_eventful && !self.spent.contains(&tag) {
            self.spent.push_back(tag);
        }
        self.spent.drain(..self.spent.len().saturating_sub(MAX_SPENT));
    }

    fn latest(&self, epoch: &str) -> Option<u32> {
        self.counter.as_ref().filter(|(_, its)| its == epoch).map(|&(counter, _)| counter)
    }
}
