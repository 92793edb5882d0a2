//! A spell as people know it: its name, its picture, and whether it is in play.

use super::catalogue::{BuiltinSpell, LISTS, is_default_spell};
use super::outline::OUTLINE_POINTS;
use super::{Stroke, path};
use crate::common::{colour::Colour, name::Name};
use glam::Vec2;

/// A spell as somebody showed it.
#[derive(Clone, Debug, PartialEq)]
pub struct TaughtSpell {
    pub name: Name,
    /// These add to one of the usual twelve, but take the place of an extra spell.
    pub examples: Vec<Stroke>,
    /// Further ways of casting whichever spell has the name. They replace nothing, and wake nothing.
    pub added: Vec<Stroke>,
}

impl TaughtSpell {
    pub fn new(name: Name, examples: Vec<Stroke>) -> Self {
        Self { name, examples, added: Vec::new() }
    }
}

#[derive(Clone, Debug)]
pub struct Spell {
    pub name: Name,
    /// Evenly spaced points, x right and y up, centred on the origin with a longer side of 1.
    pub outline: Vec<Vec2>,
    pub builtin: bool,
    /// Built in, but in play only when asked for, and replaced by a taught spell of its name.
    pub extra: bool,
    /// The books that put it in play.
    pub books: Vec<Name>,
    /// One that is not in play rests: it takes the strokes that clearly fit it best, and never fires.
    pub in_play: bool,
    /// Only a series puts it in play.
    pub is_secret: bool,
    /// One that is in play but switched off takes all its strokes, and never fires.
    pub enabled: bool,
    /// A colour that suits an extra spell. The starter configuration binds the others.
    pub suggested: Option<Colour>,
    /// Switching lamps off suits it, in place of a colour.
    pub darkens: bool,
    /// How many examples it was taught, and how many were added.
    pub examples: usize,
    pub added: usize,
}

impl Spell {
    /// Whether the book shows it as in play.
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

    /// A spell that looks like this example.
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
