//! What lamp actions share: which lamps they are for, what those are to do, and how slowly.

use crate::common::{
    colour::Colour,
    name::Name,
    values::{Label, List, Span},
};
use serde::{Deserialize, Deserializer, Serialize, de};

/// What lamps are to do.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum LampWish {
    Colour(Colour),
    On,
    Off,
    /// Lamps that light take the colour, if one is given.
    Toggle(Option<Colour>),
    /// Sets the brightness, in percent of the whole range.
    Brightness(u8),
    /// Changes the brightness, in percent of the whole range. A negative step dims.
    Brighten(i16),
    /// Turns a dial by so many degrees clockwise, since its last turn.
    Turn(Knob, f32),
}

/// What a dial sets.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Knob {
    Brightness,
    Hue,
    White,
}

/// The lamps that an action is for. With no lights and no rooms, they are those that the bridge's section lists.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Lamps {
    /// Without it, the action goes to every bridge.
    pub bridge: Option<Name>,
    #[serde(deserialize_with = "at_least_one", skip_serializing_if = "<[_]>::is_empty")]
    pub lights: List<Label>,
    /// Rooms or zones.
    #[serde(deserialize_with = "at_least_one", skip_serializing_if = "<[_]>::is_empty")]
    pub rooms: List<Label>,
}

/// Refuses an empty list. It would mean every listed lamp, which its writer hardly wanted.
fn at_least_one<'de, D: Deserializer<'de>>(deserializer: D) -> Result<List<Label>, D::Error> {
    let list = Some(List::deserialize(deserializer)?).filter(|list| !list.is_empty());
    list.ok_or_else(|| de::Error::custom("a list of lights or rooms is empty; name one, or leave the key out for all"))
}

/// How slowly lamps change, and for how long.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Timing {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub fade: Option<Span>,
    /// How long the change lasts. The lamps then go back to what they showed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub length: Option<Span>,
}
