//! Telling the configured devices from strangers, by address and by name.

use super::{
    ear::Range,
    facts::{Facts, Properties, property},
};
use crate::{config::Device, devices::identity::Address};
use std::collections::{BTreeSet, VecDeque};

/// A device may change its address, so the least recently heard are forgotten.
const MAX_NAMESAKES: usize = 256;

pub struct Roster {
    addresses: BTreeSet<Address>,
    by_name: Vec<Device>,
    /// Those whose names match. BlueZ signals a name once, and not with each advertisement.
    namesakes: VecDeque<(Address, String)>,
}

impl Roster {
    pub fn new<'a>(devices: impl Iterator<Item = &'a Device> + Clone) -> Self {
        Self {
            addresses: devices.clone().filter_map(|device| device.address).collect(),
            by_name: devices.filter(|device| device.name.is_some()).cloned().collect(),
            namesakes: VecDeque::new(),
        }
    }

    pub fn range(&self) -> Range {
        if self.by_name.is_empty() { Range::Only(self.addresses.clone()) } else { Range::Everyone }
    }

    /// Whether a device may be one of ours, given the name that has just come with it.
    pub fn admits(&mut self, address: Address, name: Option<&str>) -> bool {
        let known = self.namesakes.iter().position(|(namesake, _)| *namesake == address);
        let known = known.and_then(|index| self.namesakes.remove(index));
        let namesake = match name {
            Some(name) => self.by_name.iter().any(|device| device.goes_by(name)).then(|| (address, name.into())),
            None => known,
        };
        let Some(namesake) = namesake else { return self.addresses.contains(&address) };
        self.namesakes.truncate(MAX_NAMESAKES - 1);
        self.namesakes.push_front(namesake);
        true
    }

    /// The facts of a device that may be ours. They always hold its name, if that is what matches.
    pub fn sift(&mut self, address: Address, properties: Properties) -> Option<Facts> {
        self.admits(address, property(properties, "Name")).then(|| Facts {
            name: self.namesakes.front().filter(|(latest, _)| *latest == address).map(|(_, name)| name.clone()),
            ..Facts::read(properties)
        })
    }
}
