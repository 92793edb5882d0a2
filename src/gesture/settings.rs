//! The `[recognition]` table of the configuration.

use crate::ground::name::Name;
use serde::{
    Deserialize, Deserializer,
    de::{self, SeqAccess, value::SeqAccessDeserializer},
};
use std::fmt;

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    /// From 0, which wants neat casts, to 1, which forgives much and fires by mistake more often.
    pub sensitivity: f32,
    /// The extra spells that are in play.
    pub on: On,
    /// Spells that never fire.
    pub off: Vec<Name>,
}

impl Default for Settings {
    fn default() -> Self {
        Self { sensitivity: 0.5, on: On::Listed(Vec::new()), off: Vec::new() }
    }
}

impl Settings {
    /// These settings, with the gestures that bindings name in play too.
    pub fn with_bound<'a>(&self, gestures: impl IntoIterator<Item = &'a Name>) -> Self {
        let mut settings = self.clone();
        if let On::Listed(names) = &mut settings.on {
            names.extend(gestures.into_iter().cloned());
        }
        settings
    }
}

/// `"all"`, or a list of names.
#[derive(Clone, Debug, PartialEq)]
pub enum On {
    All,
    Listed(Vec<Name>),
}

impl On {
    pub fn listed(&self) -> &[Name] {
        match self {
            Self::All => &[],
            Self::Listed(names) => names,
        }
    }

    pub(super) fn includes(&self, name: &Name) -> bool {
        *self == Self::All || self.listed().contains(name)
    }
}

impl<'de> Deserialize<'de> for On {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Visitor;
        impl<'de> de::Visitor<'de> for Visitor {
            type Value = On;

            fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
                f.write_str("\"all\", or a list of spells such as [\"accio\"]")
            }

            fn visit_str<E: de::Error>(self, word: &str) -> Result<On, E> {
                if word.trim().eq_ignore_ascii_case("all") {
                    Ok(On::All)
                } else {
                    Err(E::invalid_value(de::Unexpected::Str(word), &self))
                }
            }

            fn visit_seq<A: SeqAccess<'de>>(self, names: A) -> Result<On, A::Error> {
                Vec::deserialize(SeqAccessDeserializer::new(names)).map(On::Listed)
            }
        }
        deserializer.deserialize_any(Visitor)
    }
}
