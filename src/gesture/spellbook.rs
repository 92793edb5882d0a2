//! The spells that are known, and every shape that a stroke is compared with.

use super::catalogue::{BuiltinSpell, CATALOGUE, SCRIBBLES};
use super::shape::{Kind, Shape};
use super::{Settings, Spell, Stroke, TaughtSpell, shelf::Shelf};
use crate::common::name::Name;

/// What a shape that fires nothing stands for. A spell goes by its index.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum Rival {
    Resting(usize),
    /// A spell as a book draws it that is shut.
    OtherWay(usize, Name),
    Scribble,
}

#[derive(Clone, Debug)]
pub struct Spellbook {
    pub(super) spells: Vec<Spell>,
    /// Each with the index of its spell.
    pub(super) in_play: Shelf<usize>,
    pub(super) rivals: Shelf<Rival>,
    pub(super) sensitivity: f32,
}

impl Spellbook {
    /// The built-in shapes, if wanted, and the taught ones.
    pub fn new(builtin: bool, taught: &[TaughtSpell], settings: &Settings) -> Self {
        let mut book =
            Self { spells: Vec::new(), in_play: Shelf::new(), rivals: Shelf::new(), sensitivity: settings.sensitivity };
        if builtin {
            book.print_all(taught, settings);
        }
        for spell in taught {
            book.learn(spell);
        }
        for spell in &mut book.spells {
            spell.enabled = !settings.off.contains(&spell.name);
        }
        book
    }

    /// The spells in play: the built-in ones, then the taught ones.
    pub fn spells(&self) -> impl Iterator<Item = &Spell> {
        self.catalogue().filter(|spell| spell.in_play)
    }

    /// Every spell, in play or not.
    pub fn catalogue(&self) -> impl Iterator<Item = &Spell> {
        self.spells.iter()
    }

    pub(super) fn index(&self, name: &Name) -> Option<usize> {
        self.spells.iter().position(|spell| spell.name == *name)
    }

    fn print_all(&mut self, taught: &[TaughtSpell], settings: &Settings) {
        let is_taught =
            |name: &Name| taught.iter().any(|spell| spell.name == *name && !usable(&spell.examples).is_empty());
        for printed in &CATALOGUE.spells {
            let spell = Spell::printed(printed);
            if !(spell.extra && is_taught(&spell.name)) {
                let is_open = !spell.extra || settings.asks_for(&spell.name, &spell.books);
                let is_secret = !is_open && settings.secret.contains(&spell.name);
                self.print(Spell { in_play: is_open || is_secret, is_secret, ..spell }, printed);
            }
        }
        for way in &CATALOGUE.ways {
            let Some(index) = self.index(&way.spell) else { continue };
            let shape = Shape::printed(&way.legs, Kind::Extra);
            if settings.books.contains(&way.book) {
                self.spells[index].outline = way.legs.outline();
                self.in_play.add(index, shape);
            } else {
                self.add_rival(Rival::OtherWay(index, way.book.clone()), shape);
            }
        }
        SCRIBBLES.values().for_each(|legs| self.add_rival(Rival::Scribble, Shape::printed(legs, Kind::Extra)));
    }

    fn print(&mut self, spell: Spell, printed: &BuiltinSpell) {
        let kind = match (printed.plain, spell.extra) {
            (true, _) => Kind::Plain,
            (false, true) => Kind::Extra,
            (false, false) => Kind::Usual,
        };
        self.spells.push(spell);
        self.give(self.spells.len() - 1, Shape::printed(&printed.legs, kind));
    }

    fn learn(&mut self, TaughtSpell { name, examples, added }: &TaughtSpell) {
        let (examples, added) = (usable(examples), usable(added));
        if let (None, Some(first)) = (self.index(name), examples.first()) {
            self.spells.push(Spell::pictured(name, first));
        }
        let Some(index) = self.index(name).filter(|_| examples.len() + added.len() > 0) else { return };
        self.spells[index].examples += examples.len();
        self.spells[index].added += added.len();
        // Each added example forgives what it would alone, as it was reviewed, and loosens no other.
        let ways = added.into_iter().map(|stroke| Shape::taught(vec![stroke]));
        self.give(index, ways.fold(Shape::taught(examples), Shape::joined));
    }

    pub(super) fn give(&mut self, index: usize, shape: Shape) {
        match self.spells[index].in_play {
            true => self.in_play.add(index, shape),
            false => self.add_rival(Rival::Resting(index), shape),
        }
    }

    fn add_rival(&mut self, rival: Rival, shape: Shape) {
        // It has no casts to lose to a new example.
        self.rivals.add(rival, Shape { samples: Vec::new(), ..shape });
    }
}

fn usable(strokes: &[Stroke]) -> Vec<Stroke> {
    strokes.iter().filter(|stroke| stroke.flaw().is_none()).cloned().collect()
}
