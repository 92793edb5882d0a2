//! From a wand's presses and poses to a spell's name: [`Caster`] makes strokes, or [`Segmenter`] where there is no
//! button, and [`Spellbook`] judges them.

mod alignment;
mod bundle;
mod caster;
mod catalogue;
mod choice;
mod grip;
mod judge;
mod manner;
mod matching;
mod outline;
pub mod path;
pub mod picture;
mod plumb;
mod readings;
mod review;
mod ring;
mod search;
mod segmenter;
mod settings;
mod shape;
mod shelf;
mod signal;
mod smoothing;
mod spell;
mod spellbook;
mod stroke;
mod trace;
mod track;
mod tuning;
mod twist;
mod verdict;

pub use caster::{Caster, Release};
pub use catalogue::{book_names, builtin_names, is_default_spell};
pub use review::{EXAMPLES_WANTED, Warning};
pub use segmenter::{Cut, Segmenter};
pub use settings::Settings;
pub use signal::{Pose, Signal};
pub use spell::{Spell, TaughtSpell};
pub use spellbook::Spellbook;
pub use stroke::Stroke;
pub use verdict::{Rejection, Verdict};
