//! How a bridge is to be treated, which is all that a planner knows of its kind.

use crate::config::{Bridge, BridgeKind};
use std::time::Duration;

#[derive(Clone, Copy)]
pub struct Manners {
    /// Commands in any second.
    pub rate: usize,
    /// For a hub that answers only when the lamp has: the time within which it has a command, answered or not.
    pub arrives_within: Option<Duration>,
    /// How long switching off is tried while the hub fails, where that is less than usual.
    pub patience: Option<Duration>,
    /// A scene of its may do anything, so only one that a binding names is recalled.
    pub guards_scenes: bool,
}

impl Manners {
    pub fn of(settings: &Bridge) -> Self {
        let rate = settings.commands_a_second();
        match settings.kind {
            BridgeKind::Hue => Self { rate, arrives_within: None, patience: None, guards_scenes: false },
            BridgeKind::HomeAssistant => Self {
                rate,
                arrives_within: Some(Duration::from_millis(300)),
                patience: Some(Duration::from_secs(3)),
                guards_scenes: true,
            },
        }
    }
}
