//! How bulbs of each kind treat a command.

use crate::actuators::lamps::{
    abilities::{Abilities, USUAL_WHITES},
    chromaticity::{Chromaticity, Gradient},
    state::{DIMMEST, NO_EFFECT, State},
};
use std::time::Duration;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Bulb {
    Colour,
    Ambiance,
    /// It ignores hue and saturation, has fewer whites than it states, and fades one thing at a time.
    OtherMake,
    /// It runs an effect, and takes no colour with or during one.
    Candle,
    Strip,
}

impl Bulb {
    pub const ALL: [Self; 5] = [Self::Colour, Self::Ambiance, Self::OtherMake, Self::Candle, Self::Strip];

    pub fn abilities(self) -> Abilities {
        Abilities {
            dims: true,
            whites: Some(USUAL_WHITES),
            xy: self != Self::Ambiance,
            hue_and_sat: self == Self::Colour,
            is_accurate: self != Self::OtherMake,
            ..Abilities::default()
        }
    }

    /// Neighbours differ in colour mode, and every third is off.
    pub fn as_found(self, index: usize) -> State {
        let chromaticities =
            [Chromaticity::Xy([0.5, 0.3].into()), Chromaticity::Mirek(300), Chromaticity::HueSat(44000, 180)];
        let points = vec![[0.5, 0.3].into(), [0.2, 0.6].into()];
        State {
            on: Some(index % 3 != 2),
            bri: Some(40.0),
            chromaticity: Some(chromaticities[index % 3])
                .filter(|chromaticity| self.abilities().takes(chromaticity))
                .or(Some(chromaticities[1])),
            effect: (self == Self::Candle).then(|| "candle".into()),
            gradient: Gradient::new(points, None).filter(|_| self == Self::Strip),
        }
    }

    /// Returns what the bulb shows for a colour that it takes.
    pub fn shows(self, chromaticity: Chromaticity) -> Chromaticity {
        match (self, chromaticity) {
            (Self::OtherMake, Chromaticity::Mirek(mirek)) => Chromaticity::Mirek(mirek.clamp(250, 454)),
            (_, Chromaticity::Xy(_)) => chromaticity.within(None),
            _ => chromaticity,
        }
    }

    pub fn obey(self, state: &mut State, change: &State, fade: Option<Duration>) {
        if change.on.or(state.on) != Some(true) {
            let has_faded = state.is_on() && fade.is_some();
            return state.apply(&State { bri: has_faded.then_some(DIMMEST), ..State::switched(false) });
        }
        let is_too_much = self == Self::OtherMake && change.bri.is_some() && fade != Some(Duration::ZERO);
        let is_lost = is_too_much || state.has_effect() || change.effect.is_some();
        let chromaticity = change.chromaticity.filter(|chromaticity| self.abilities().takes(chromaticity) && !is_lost);
        let effect = change.effect.clone().filter(|effect| effect == NO_EFFECT || change.chromaticity.is_none());
        let gradient = change.gradient.clone().filter(|_| change.chromaticity.is_none());
        state.apply(&State {
            chromaticity: chromaticity.map(|chromaticity| self.shows(chromaticity)),
            effect,
            gradient,
            ..change.clone()
        });
    }
}
