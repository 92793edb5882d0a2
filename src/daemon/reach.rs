//! Answers the rules' questions about the actuators.

use super::Daemon;
use crate::{
    common::name::Name,
    mqtt::ConnectionState,
    rules::{Action, Actuators, HubStatus, Lamps, Now, Operation, Rules},
};

impl Daemon {
    /// Runs the rules, with the time and with a view of the actuators.
    pub(super) fn decide<T>(&mut self, with: impl FnOnce(&mut Rules, &Now, &dyn Actuators) -> T) -> T {
        let now = self.now();
        // The rules are taken out meanwhile, so that the rest of the service can be borrowed.
        let mut rules = std::mem::take(&mut self.rules);
        let decision = with(&mut rules, &now, self);
        self.rules = rules;
        decision
    }

    pub(super) fn broker(&self) -> ConnectionState {
        self.mqtt.as_ref().map_or(ConnectionState::Down, |mqtt| mqtt.connection())
    }
}

impl Actuators for Daemon {
    fn hubs_for(&self, operation: Operation) -> Vec<HubStatus> {
        self.lighting.hubs_for(operation)
    }

    fn is_any_lit(&self, lamps: &Lamps) -> Option<bool> {
        self.lighting.is_any_lit(lamps)
    }

    fn is_closed(&self, relay: &Name) -> Option<bool> {
        self.relays.state(relay)
    }

    fn can_reach(&self, action: &Action) -> bool {
        self.is_within_reach(action)
    }

    fn has_open_page(&self) -> bool {
        self.control.events.has_trail_listener()
    }

    fn publishes_gestures(&self) -> bool {
        self.broker() == ConnectionState::Up
    }
}
