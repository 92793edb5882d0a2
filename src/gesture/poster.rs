//! Every shape that is compiled in: Kano's spells, the books of other wands, and scribbles.

use super::outline::Legs;
use crate::common::{colour::Colour, name::Name};
use serde::{Deserialize, de::DeserializeOwned};
use std::{collections::BTreeMap, sync::LazyLock};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Poster {
    #[serde(rename = "spell")]
    pub spells: Vec<PosterSpell>,
    /// The spells that each puts in play.
    #[serde(default)]
    pub books: BTreeMap<Name, Vec<Name>>,
    #[serde(default, rename = "way")]
    pub ways: Vec<Way>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct PosterSpell {
    pub name: Name,
    #[serde(default)]
    pub extra: bool,
    #[serde(default)]
    pub plain: bool,
    pub colour: Option<Colour>,
    #[serde(default)]
    pub darkens: bool,
    pub legs: Legs,
}

/// A book's own way of drawing one of Kano's spells.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Way {
    pub spell: Name,
    pub book: Name,
    pub legs: Legs,
}

pub static KANO: LazyLock<Poster> = LazyLock::new(|| read(include_str!("../../assets/spells.toml")));
pub static OTHERS: LazyLock<Poster> = LazyLock::new(|| read(include_str!("../../assets/books.toml")));
pub static SCRIBBLES: LazyLock<BTreeMap<Name, Legs>> =
    LazyLock::new(|| read(include_str!("../../assets/scribbles.toml")));

fn read<T: DeserializeOwned>(text: &str) -> T {
    toml::from_str(text).expect("the shapes compiled into the program are valid")
}

/// Whether in play or not.
pub fn builtin_names() -> Vec<Name> {
    KANO.spells.iter().chain(&OTHERS.spells).map(|spell| spell.name.clone()).collect()
}

/// Whether a spell is built in, but not one of the usual twelve.
pub fn is_extra(name: &Name) -> bool {
    KANO.spells.iter().filter(|spell| spell.extra).chain(&OTHERS.spells).any(|spell| spell.name == *name)
}

pub fn book_names() -> Vec<Name> {
    OTHERS.books.keys().cloned().collect()
}
