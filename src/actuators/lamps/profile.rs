//! The hub profile: the rate limit and the few other things in which the planner treats kinds of hub differently.

use crate::config::{Bridge, BridgeKind};
use std::time::Duration;

#[derive(Clone, Copy)]
pub struct HubProfile {
    /// The rate limit, in commands in any second. `plan/rate_limit.rs` counts against it.
    pub rate: usize,
    /// The time within which the hub receives a command. It is set for a hub that answers only once the lamp has
    /// obeyed.
    pub arrives_within: Option<Duration>,
    /// How long switching off is retried while the hub is failing, if that is shorter than usual.
    pub off_timeout: Option<Duration>,
    /// Whether the hub's scenes can work more than lamps, so that only one that a binding names is recalled.
    pub guards_scenes: bool,
}

impl HubProfile {
    pub fn of(settings: &Bridge) -> Self {
        let rate = settings.commands_a_second();
        match settings.kind {
            BridgeKind::Hue => Self { rate, arrives_within: None, off_timeout: None, guards_scenes: false },
            BridgeKind::HomeAssistant => Self {
                rate,
                arrives_within: Some(Duration::from_millis(300)),
                off_timeout: Some(Duration::from_secs(3)),
                guards_scenes: true,
            },
        }
    }
}
