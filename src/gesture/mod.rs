//! From a wand's presses and poses to a spell's name: [`Caster`] makes strokes and [`Spellbook`] judges them.

mod alignment;
mod caster;
mod matching;
pub mod path;
pub mod picture;
mod poster;
mod review;
mod settings;
mod signal;
mod spellbook;
mod stroke;
mod trace;
mod verdict;

pub use caster::{Caster, Release};
pub use poster::builtin_names;
pub use review::{EXAMPLES_WANTED, Warning};
pub use settings::Settings;
pub use signal::{Pose, Signal};
pub use spellbook::{Spell, Spellbook, TaughtSpell};
pub use stroke::Stroke;
pub use verdict::{Rejection, Verdict};
