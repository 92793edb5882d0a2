//! From a wand's presses and poses to a spell's name: [`Caster`] makes strokes and [`Spellbook`] judges them.

mod alignment;
mod caster;
mod grip;
mod manner;
mod matching;
pub mod path;
pub mod picture;
mod poster;
mod review;
mod ring;
mod settings;
mod signal;
mod spell;
mod spellbook;
mod stroke;
mod trace;
mod track;
mod twist;
mod verdict;

pub use caster::{Caster, Release};
pub use poster::builtin_names;
pub use review::{EXAMPLES_WANTED, Warning};
pub use settings::Settings;
pub use signal::{Pose, Signal};
pub use spell::{Spell, TaughtSpell};
pub use spellbook::Spellbook;
pub use stroke::Stroke;
pub use verdict::{Rejection, Verdict};
