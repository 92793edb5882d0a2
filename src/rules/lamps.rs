//! The keys that lamp actions share.

use crate::common::{
    name::Name,
    values::{Label, List, Span},
};
use serde::{Deserialize, Deserializer, Serialize, de};

/// What a dial sets.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Knob {
    Brightness,
    Hue,
    White,
}

/// The lamps that an action is for. With no lights and no rooms, those listed under the bridge.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Lamps {
    /// Without it, every bridge.
    pub bridge: Option<Name>,
    #[serde(deserialize_with = "at_least_one", skip_serializing_if = "<[_]>::is_empty")]
    pub lights: List<Label>,
    /// Rooms or zones.
    #[serde(deserialize_with = "at_least_one", skip_serializing_if = "<[_]>::is_empty")]
    pub rooms: List<Label>,
}

/// An empty list would mean every listed lamp, which its writer hardly wanted.
fn at_least_one<'de, D: Deserializer<'de>>(deserializer: D) -> Result<List<Label>, D::Error> {
    let list = Some(List::deserialize(deserializer)?).filter(|list| !list.is_empty());
    list.ok_or_else(|| de::Error::custom("a list of lights or rooms is empty; name one, or leave the key out for all"))
}

/// How slowly lamps change, and for how long.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Timing {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub fade: Option<Span>,
    /// After it, they go back to what they showed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub length: Option<Span>,
}
