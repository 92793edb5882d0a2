//! Tracks this controller's retained topics: announces those that it should have, and clears the others. The broker
//! itself says what it holds, so things removed while swish was stopped are cleared too, with no state file.

use super::{
    discovery,
    link::Message,
    report,
    topics::{Branch, OFFLINE, Topics},
};
use crate::{
    common::{event::Events, name::Name},
    config::Kind,
    control::Setup,
    rules::PHONE,
};
use serde_json::Value;
use std::collections::{BTreeMap, BTreeSet};

/// The most leftover topics that are cleared at a time. Any more are left for the next connection.
const MAX_LEFTOVERS: usize = 512;

#[derive(Default)]
pub struct RetainedTopics {
    /// The topics that belong on the broker, as of the last announcement.
    wanted: BTreeSet<String>,
    /// The topic prefixes of BTHome devices, whose readings are known only once they arrive.
    bthome_prefixes: Vec<String>,
    /// The topics that the broker was found to retain, and that have yet to be kept or cleared.
    found: BTreeSet<String>,
}

impl RetainedTopics {
    pub fn wants(&self, topic: &str) -> bool {
        self.wanted.contains(topic) || self.bthome_prefixes.iter().any(|start| topic.starts_with(start))
    }

    pub fn found(&mut self, topic: String) {
        if self.found.len() < MAX_LEFTOVERS {
            self.found.insert(topic);
        }
    }

    pub fn found_index(&mut self, topics: &Topics, payload: &[u8]) {
        self.found(topics.index());
        let listed: Vec<String> = serde_json::from_slice(payload).unwrap_or_default();
        for topic in listed.into_iter().filter(|topic| topics.is_document(topic)) {
            self.found(topic);
        }
    }

    /// Returns the messages that clear the topics no longer wanted, followed by every discovery document and every
    /// state.
    pub fn announce(&mut self, topics: &Topics, setup: &Setup, events: &Events, discovery: bool) -> Vec<Message> {
        let mut states = BTreeMap::new();
        self.bthome_prefixes.clear();
        let phone = setup.config.phone.as_ref().map(|_| Name::lossy(PHONE));
        for name in setup.config.devices.keys().chain(&phone) {
            let presence = topics.state(Branch::Presence, name);
            states.insert(presence.clone(), Some(Message::retained(presence, OFFLINE)));
        }
        for (name, device) in &setup.config.devices {
            if device.kind.is_wand() {
                states.insert(topics.state(Branch::Battery, name), None);
            }
            let heard = setup.heard.get(name).into_iter().flat_map(BTreeMap::keys).cloned().map(Some);
            let readings = device.kind.readings().map(|(reading, _)| reading).chain(heard);
            states.extend(readings.map(|reading| (topics.reading(name, reading.as_ref()), None)));
            if let Kind::Bthome(_) = device.kind {
                self.bthome_prefixes.push(topics.reading(name, None) + "/");
            }
        }
        states.extend(setup.config.relays.keys().map(|name| (topics.state(Branch::Relay, name), None)));
        states.extend(setup.config.servos.keys().map(|name| (topics.state(Branch::Servo, name), None)));
        for message in
            events.present().iter().filter_map(|timed| report::state(topics, timed)).filter(|message| message.retain)
        {
            states.entry(message.topic.clone()).and_modify(|state| *state = Some(message));
        }
        let mut documents = Vec::new();
        if discovery {
            documents = discovery::documents(topics, setup);
            let index: Value = documents.iter().map(|document| document.topic.as_str()).collect();
            // The index goes first, so that the broker never holds a document that the index does not list.
            let index = Message::retained(topics.index(), index);
            documents.splice(..0, [index].into_iter().chain(discovery::retractions(topics, setup)));
        }

        self.found.append(&mut self.wanted);
        self.wanted = states.keys().chain(documents.iter().map(|document| &document.topic)).cloned().collect();
        self.clear_unwanted().into_iter().chain(documents).chain(states.into_values().flatten()).collect()
    }

    /// Returns the messages that clear the topics that were found and are not wanted.
    pub fn clear_unwanted(&mut self) -> Vec<Message> {
        let found = std::mem::take(&mut self.found);
        found.difference(&self.wanted).map(|topic| Message::retained(topic.clone(), "")).collect()
    }

    /// Returns the messages that clear all of this controller's retained topics.
    pub fn withdraw(&mut self) -> Vec<Message> {
        self.found.append(&mut self.wanted);
        self.clear_unwanted()
    }
}
