//! Hue lamps, on any number of bridges.

use crate::{
    colour::Colour,
    config::{Bridge, Label, Lamps},
    event::Events,
    name::Name,
    storage::StateDir,
};
use std::collections::BTreeMap;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Wish {
    Colour(Colour),
    On,
    Off,
    Toggle(Option<Colour>),
    /// In percent of the whole range; negative dims.
    Brighten(i16),
}

pub struct Hue;

impl Hue {
    pub fn start(_bridges: &BTreeMap<Name, Bridge>, _state: &StateDir, _events: &Events) -> Self {
        Self
    }

    pub fn wish(&self, _lamps: &Lamps, _wish: Wish) {}

    pub fn recall(&self, _scene: &Label, _room: Option<&Label>, _bridge: Option<&Name>) {}

    /// Whether any wand is connected.
    pub fn set_wand_present(&self, _present: bool) {}

    /// Waits, for a limited time, until every bridge is known and every wish has been sent.
    pub async fn settled(&self) {}

    /// Puts the lamps back, where that is configured.
    pub async fn stop(self) {}
}
