//! A spell as people know it: its name, its picture, and whether it is in play.

use super::catalogue::{BuiltinSpell, LISTS, is_default_spell};
use super::outline::OUTLINE_POINTS;
use super::{Stroke, path};
use crate::common::{colour::Colour, name::Name};
use glam::Vec2;

/// The examples that people have given of one spell.
#[derive(Clone, Debug, PartialEq)]
pub struct TaughtSpell {
    pub name: Name,
    /// The taught examples. They add to the shape of a default spell, but replace the shape of any other built-in
    /// spell.
    pub examples: Vec<Stroke>,
    /// The examples that were added one at a time. They never replace a shape, and never put the spell in play.
    pub added: Vec<Stroke>,
}

impl TaughtSpell {
    pub fn new(name: Name, examples: Vec<Stroke>) -> Self {
        Self { name, examples, added: Vec::new() }
    }
}

/// One entry of the spellbook, built in or taught.
#[derive(Clone, Debug)]
pub struct Spell {
    pub name: Name,
    /// The spell's picture: evenly spaced points, x right and y up, centred on the origin with a longer side of 1.
    pub outline: Vec<Vec2>,
    pub builtin: bool,
    /// Whether it is built in but no default spell. Such a spell is in play only when asked for, and teaching its name
    /// replaces it.
    pub extra: bool,
    /// The books that put it in play.
    pub books: Vec<Name>,
    /// A spell that is not in play never fires, but still wins the strokes that clearly fit it best.
    pub in_play: bool,
    /// Whether it is in play only because a series names it.
    pub is_secret: bool,
    /// This is false for a spell that is listed in `off`. It still wins all its strokes, but never fires.
    pub enabled: bool,
    /// A colour that suits an extra spell. The starter configuration binds the others.
    pub suggested: Option<Colour>,
    /// Whether the suggestion for this spell is to switch lamps off, instead of a colour.
    pub darkens: bool,
    /// How many examples it was taught, and how many were added.
    pub examples: usize,
    pub added: usize,
}

impl Spell {
    /// Returns whether the kiosk's book shows the spell as in play.
    pub fn is_shown(&self) -> bool {
        self.in_play && !self.is_secret
    }

    pub(super) fn from_catalogue(spell: &BuiltinSpell) -> Self {
        let books = LISTS.books.iter().filter(|(_, spells)| spells.contains(&spell.name));
        Self {
            builtin: true,
            extra: !is_default_spell(&spell.name),
            books: books.map(|(book, _)| book.clone()).collect(),
            suggested: spell.colour,
            darkens: spell.darkens,
            ..Self::blank(&spell.name, spell.legs.outline())
        }
    }

    /// Makes a taught spell, with this example as its picture.
    pub(super) fn from_example(name: &Name, example: &Stroke) -> Self {
        Self::blank(name, path::fitted(&path::smoothed(&path::resample(example.points(), OUTLINE_POINTS), 1)))
    }

    fn blank(name: &Name, outline: Vec<Vec2>) -> Self {
        Self {
            name: name.clone(),
            outline,
            builtin: false,
            extra: false,
            books: Vec::new(),
            in_play: true,
            is_secret: false,
            enabled: true,
            suggested: None,
            darkens: false,
            examples: 0,
            added: 0,
        }
    }
}
