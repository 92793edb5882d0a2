//! The clips that an action can play: a built-in sound, or a file.

use super::{name::snake_case, text::suggest};
use serde::{Deserialize, Serialize};
use std::{fmt, path::PathBuf};
use strum::{IntoStaticStr, VariantArray};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, IntoStaticStr, VariantArray)]
#[serde(try_from = "String", into = "&str")]
#[strum(serialize_all = "snake_case")]
pub enum BuiltinSound {
    Chime,
    Sparkle,
    Fanfare,
    Whoosh,
    Splash,
    Fizzle,
    Lock,
    Thunder,
    Ghost,
}

impl BuiltinSound {
    pub const ALL: &[Self] = Self::VARIANTS;

    pub fn name(self) -> &'static str {
        self.into()
    }
}

impl TryFrom<String> for BuiltinSound {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        let name = snake_case(&text);
        if let Some(&sound) = Self::ALL.iter().find(|sound| sound.name() == name) {
            Ok(sound)
        } else if text.contains(['.', '/']) {
            Err(format!("{text:?} is no built-in sound; for one of your own, write `file` instead of `sound`"))
        } else {
            Err(format!("unknown sound {text:?}; {}", suggest(&name, Self::ALL.iter().map(|sound| sound.name()))))
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Clip {
    #[serde(rename = "sound")]
    Builtin(BuiltinSound),
    File(#[serde(serialize_with = "without_folders")] PathBuf),
}

/// Serialises only a file's name. Events reach every page, and a page need not know the machine's folders.
fn without_folders<S: serde::Serializer>(path: &std::path::Path, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_str(&Clip::File(path.into()))
}

impl fmt::Display for Clip {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Builtin(sound) => sound.name().fmt(f),
            Self::File(path) => path.file_name().unwrap_or_default().display().fmt(f),
        }
    }
}
