//! Checks the examples of a spell before it is taught.

use super::spell::reach;
use super::trace::{Readings, Trace};
use super::{Rejection, Spellbook, Stroke, matching::Matcher};
use crate::ground::name::Name;
use thiserror::Error;

/// How many examples make a dependable spell.
pub const EXAMPLES_WANTED: usize = 3;

/// Examples agree within this multiple of a shape's reach: some variety is what they are for.
const AGREEMENT: f32 = 1.25;
/// Within this share of another spell's reach, a shape is a twin of it and not merely a neighbour.
const LIKENESS: f32 = 0.8;

/// A reason to think twice before teaching. Examples are numbered from 1.
#[derive(Clone, Debug, PartialEq, Eq, Error)]
pub enum Warning {
    #[error("example {0} is of no use ({1})")]
    Unusable(usize, Rejection),
    #[error("the examples disagree: example {0} is unlike the others; draw the same shape each time")]
    Disagrees(usize),
    #[error("the shape is too like {0}, and the two would be confused; choose another shape")]
    TooLike(Name),
}

impl Spellbook {
    /// What is doubtful about teaching these examples under this name.
    pub fn review(&self, name: &Name, examples: &[Stroke]) -> Vec<Warning> {
        let mut warnings = Vec::new();
        let mut usable = Vec::new();
        for (number, example) in (1..).zip(examples) {
            match example.flaw() {
                Some(flaw) => warnings.push(Warning::Unusable(number, flaw.clone())),
                None => usable.push((number, example)),
            }
        }
        let shapes: Vec<Trace> = usable.iter().map(|(_, example)| Readings::of(example).whole).collect();
        for (number, example) in &usable {
            let mut matcher = Matcher::new(example);
            // An example is like itself, so it must be like half of the others to pass.
            let alike = shapes.iter().filter(|shape| matcher.cost(shape) <= AGREEMENT * reach(shape)).count();
            if 2 * alike <= shapes.len() {
                warnings.push(Warning::Disagrees(*number));
            }
        }
        let rivals: Vec<&Name> = usable.iter().filter_map(|(_, example)| self.rival(name, example)).collect();
        warnings.extend(self.spells().filter_map(|spell| {
            let taken = rivals.iter().filter(|rival| ***rival == spell.name).count();
            (taken > 0 && 2 * taken >= usable.len()).then(|| Warning::TooLike(spell.name.clone()))
        }));
        warnings
    }

    /// The other spell that this example would pass for.
    fn rival(&self, name: &Name, example: &Stroke) -> Option<&Name> {
        let fits = self.nearest(example);
        let fit = fits.iter().find(|fit| fit.spell.enabled)?;
        (fit.spell.name != *name && fit.cost <= LIKENESS * fit.reach).then_some(&fit.spell.name)
    }
}
