//! Events as MQTT messages.

use super::{
    link::Message,
    topics::{Branch, OFFLINE, ONLINE, Topics},
};
use crate::{
    event::{Event, Gesture, Timed},
    name::Name,
};
use serde_json::json;

/// The `event_type` of a stroke that matched nothing. No spell's name can hold a hyphen.
pub const NOT_RECOGNISED: &str = "not-recognised";

/// The states of a battery.
pub const LOW: &str = "low";
pub const GOOD: &str = "good";

pub fn gesture(topics: &Topics, gesture: &Gesture, time: f64) -> Message {
    let mut payload = json!(gesture);
    payload["event_type"] = gesture.gesture.as_ref().map_or(NOT_RECOGNISED, Name::as_str).into();
    payload["score"] = ((f64::from(gesture.score) * 1000.0).round() / 1000.0).into();
    payload["controller"] = json!(topics.controller);
    payload["time"] = time.into();
    // Random, not counted, so that a controller that restarts repeats none.
    payload["id"] = format!("{:016x}", rand::random::<u64>()).into();
    Message::fleeting(topics.state(Branch::Gesture, &gesture.device), payload)
}

pub fn state(topics: &Topics, Timed { event, time }: &Timed) -> Option<Message> {
    let (branch, name, payload) = match event {
        Event::Reading { device, value, unit } => {
            (Branch::Reading, device, json!({"value": value, "unit": unit, "time": time}).to_string())
        }
        Event::Device { device, connected } => {
            (Branch::Presence, device, if *connected { ONLINE } else { OFFLINE }.into())
        }
        Event::Battery { device, low } => (Branch::Battery, device, if *low { LOW } else { GOOD }.into()),
        Event::Relay { relay, on, .. } => (Branch::Relay, relay, if *on { "ON" } else { "OFF" }.into()),
        _ => return None,
    };
    Some(Message::retained(topics.state(branch, name), payload))
}
