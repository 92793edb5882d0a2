//! Names of devices, spells and relays, safe in paths, topics and logs.

use serde::{Deserialize, Serialize};
use std::{fmt, str::FromStr, sync::Arc};

const MAX_CHARS: usize = 48;

/// Lower-case letters, digits and underscores. `Wingardium Leviosa` is `wingardium_leviosa`.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(try_from = "String")]
pub struct Name(Arc<str>);

#[derive(Debug, PartialEq, thiserror::Error)]
pub enum NameError {
    #[error("a name is empty; use at least one letter or digit")]
    Empty,
    #[error("a name is too long; use at most {MAX_CHARS} characters")]
    TooLong,
    #[error("the name {0:?} contains {1:?}; use letters, digits, spaces, - and _ only")]
    Forbidden(String, char),
}

impl Name {
    /// The nearest valid name to any text, and the way to write a name known to be valid.
    pub fn lossy(text: &str) -> Self {
        let kept: String = snake_case(text).chars().filter(|&c| allowed(c)).take(MAX_CHARS).collect();
        // Again, since what was left out may have stood beside an underscore.
        let name = snake_case(&kept);
        Self(if name.is_empty() { "unnamed".into() } else { name.into() })
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }
}

/// Lower case, with one underscore for each run of spaces, hyphens and underscores between words.
pub fn snake_case(text: &str) -> String {
    let words = text.split(|c: char| c.is_whitespace() || c == '-' || c == '_');
    words.filter(|word| !word.is_empty()).collect::<Vec<_>>().join("_").to_lowercase()
}

fn allowed(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}

impl FromStr for Name {
    type Err = NameError;

    fn from_str(text: &str) -> Result<Self, NameError> {
        let name = snake_case(text);
        if name.is_empty() {
            Err(NameError::Empty)
        } else if name.chars().count() > MAX_CHARS {
            Err(NameError::TooLong)
        } else if let Some(c) = name.chars().find(|&c| !allowed(c)) {
            Err(NameError::Forbidden(text.trim().into(), c))
        } else {
            Ok(Self(name.into()))
        }
    }
}

impl TryFrom<String> for Name {
    type Error = NameError;

    fn try_from(text: String) -> Result<Self, NameError> {
        text.parse()
    }
}

impl AsRef<str> for Name {
    fn as_ref(&self) -> &str {
        &self.0
    }
}

impl fmt::Display for Name {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.pad(&self.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spellings_of_a_name_are_one_name() {
        for text in ["Wingardium Leviosa", " wingardium-leviosa\t", "WINGARDIUM__LEVIOSA"] {
            assert_eq!(text.parse::<Name>().unwrap().as_str(), "wingardium_leviosa");
        }
    }

    #[test]
    fn a_name_cannot_leave_a_folder_or_a_topic() {
        for text in ["../x", "a/b", "a+", "#", ".", "a\0b", "\u{1} m", "<b>x</b>", "", "--", &"x".repeat(49)] {
            assert!(text.parse::<Name>().is_err(), "{text:?}");
            let lossy = Name::lossy(text);
            assert_eq!(lossy.as_str().parse(), Ok(lossy));
        }
    }
}
