//! The dial's arithmetic: the brightness, hue or white that a turn takes one lamp to.

use crate::{
    actuators::lamps::{
        abilities::{Abilities, USUAL_WHITES},
        chromaticity::Chromaticity,
        state::{BRIGHTEST, DIMMEST, State},
    },
    rules::Knob,
};

/// The degrees of turn from dimmest to brightest, and from warmest to coolest. A wrist turns this far with ease.
const SWEEP: f64 = 120.0;
/// The degrees of turn that go once round the hue circle.
const HUE_SWEEP: f64 = 180.0;
const HUE_CIRCLE: f64 = 65536.0;
/// The least saturation while the hue is turned. Anything paler, such as a white, would hardly show the turn.
const PALEST: u8 = 200;

/// Where a turn has set a lamp. It keeps the exact value, so that rounding and the gamut lose nothing before the next
/// turn.
#[derive(Clone, Debug)]
pub struct DialSetting {
    knob: Knob,
    /// The unrounded brightness, hue or mirek.
    exact: f64,
    sat: u8,
    pub change: State,
}

impl DialSetting {
    /// Returns the setting after a turn. It starts from `last` if the lamp still shows that, and otherwise from
    /// `shown`.
    pub fn turned(last: Option<&Self>, knob: Knob, degrees: f64, shown: &State, able: &Abilities) -> Self {
        let last = last.filter(|last| last.knob == knob && able.fit(&last.change).beyond(shown).is_empty());
        let (from, sat) = last.map_or_else(|| reading(knob, shown), |last| (last.exact, last.sat));
        let with_colour = |chromaticity| State { chromaticity: Some(chromaticity), ..State::default() };
        let (exact, change) = match knob {
            Knob::Brightness => {
                let from = if shown.is_on() { from } else { DIMMEST };
                let bri = (from + degrees / SWEEP * (BRIGHTEST - DIMMEST)).clamp(DIMMEST, BRIGHTEST);
                (bri, State { bri: Some(bri.round()), ..State::default() })
            }
            Knob::Hue => {
                let hue = (from + degrees / HUE_SWEEP * HUE_CIRCLE).rem_euclid(HUE_CIRCLE);
                (hue, with_colour(Chromaticity::HueSat(hue.round() as u16, sat)))
            }
            Knob::White => {
                let (coolest, warmest) = able.whites.unwrap_or(USUAL_WHITES);
                let (coolest, warmest) = (f64::from(coolest), f64::from(warmest));
                let within = |mirek: f64| mirek.max(coolest).min(warmest);
                let mirek = within(within(from) - degrees / SWEEP * (warmest - coolest));
                (mirek, with_colour(Chromaticity::Mirek(mirek.round() as u16)))
            }
        };
        Self { knob, exact, sat, change }
    }
}

/// Returns the dial's value for what a lamp shows, and for a hue, the saturation to keep.
fn reading(knob: Knob, shown: &State) -> (f64, u8) {
    match (knob, shown.chromaticity.unwrap_or(Chromaticity::WARM_WHITE)) {
        (Knob::Brightness, _) => (shown.bri.unwrap_or(BRIGHTEST), 0),
        (Knob::White, chromaticity) => (chromaticity.mirek().into(), 0),
        (Knob::Hue, chromaticity) => {
            let (hue, sat) = chromaticity.hue_and_sat();
            (hue.into(), sat.max(PALEST))
        }
    }
}
