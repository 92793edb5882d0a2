//! A lamp's state: on or off, brightness, colour, effect and gradient.

use super::chromaticity::{Chromaticity, Gradient};
use crate::common::colour::Colour;
use serde::{Deserialize, Serialize};

/// Brightness is on the configuration's scale, with fractions so that a hub's own values return exactly.
pub const DIMMEST: f64 = 1.0;
pub const BRIGHTEST: f64 = 254.0;
pub const NO_EFFECT: &str = "none";

/// What a lamp shows, or a change to that. A field is `None` if the lamp lacks it, or if the change leaves it alone.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct State {
    pub on: Option<bool>,
    pub bri: Option<f64>,
    #[serde(rename = "shade")]
    pub chromaticity: Option<Chromaticity>,
    pub effect: Option<String>,
    /// The colours along a strip. They hide the plain colour, and a new plain colour ends them.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub gradient: Option<Gradient>,
}

impl State {
    pub fn switched(on: bool) -> Self {
        Self { on: Some(on), ..Self::default() }
    }

    pub fn lit_in(colour: Option<Colour>) -> Self {
        let (bri, chromaticity) = (colour.and_then(|colour| colour.bri), colour.map(|colour| colour.tint.into()));
        Self { on: Some(true), bri: bri.map(f64::from), chromaticity, ..Self::default() }
    }

    pub fn is_empty(&self) -> bool {
        *self == Self::default()
    }

    pub fn is_on(&self) -> bool {
        self.on == Some(true)
    }

    pub fn has_effect(&self) -> bool {
        self.effect.as_ref().is_some_and(|effect| effect != NO_EFFECT)
    }

    pub fn ends_effect(&self) -> bool {
        self.effect.is_some() && !self.has_effect()
    }

    pub fn apply(&mut self, change: &Self) {
        self.on = change.on.or(self.on);
        self.bri = change.bri.or(self.bri);
        self.chromaticity = change.chromaticity.or(self.chromaticity);
        self.effect = change.effect.clone().or(self.effect.take());
        self.gradient = change.gradient.clone().or(self.gradient.take().filter(|_| change.chromaticity.is_none()));
    }

    /// Returns the fields of this state that differ from `other`.
    pub fn beyond(&self, other: &Self) -> Self {
        Self {
            on: self.on.filter(|_| self.on != other.on),
            bri: self.bri.filter(|_| self.bri != other.bri),
            chromaticity: self.chromaticity.filter(|_| self.chromaticity != other.chromaticity),
            effect: self.effect.clone().filter(|_| self.effect != other.effect),
            gradient: self.gradient.clone().filter(|_| self.gradient != other.gradient),
        }
    }
}
