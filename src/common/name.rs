//! Names of devices, spells and relays, safe in paths, topics and logs.

use super::text::fold;
use serde::{Deserialize, Serialize};
use std::{fmt, str::FromStr, sync::Arc};
use unicode_normalization::char::is_combining_mark;

const MAX_CHARS: usize = 48;

/// A name in its normal form: lower-case letters with their marks, digits and underscores, in any script. `Wingardium
/// Leviosa` becomes `wingardium_leviosa`.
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
    /// Returns the nearest valid name to any text. This is also the way to make a name that is known to be valid.
    pub fn lossy(text: &str) -> Self {
        let mut kept = String::new();
        for c in snake_case(text).chars() {
            if may_follow(&kept, c) && kept.chars().count() < MAX_CHARS {
                kept.push(c);
            }
        }
        // The text is normalised again, since a character that was left out may have stood beside an underscore.
        let name = snake_case(&kept);
        Self(if name.is_empty() { "unnamed".into() } else { name.into() })
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }
}

/// Returns the text [folded](fold), with one underscore for each run of spaces, hyphens and underscores between words.
pub fn snake_case(text: &str) -> String {
    let words = text.split(|c: char| c.is_whitespace() || c == '-' || c == '_');
    let written = words.filter(|word| !word.is_empty()).collect::<Vec<_>>().join("_").to_lowercase();
    let folded = fold(&written);
    // Normalising splits a few letters in two, such as U+0958. That must not make a name too long.
    let fits = |name: &str| name.chars().count() <= MAX_CHARS;
    if fits(&written) && !fits(&folded) { written } else { folded }
}

/// Whether a name that begins with `start` may go on with `c`. A mark needs a letter to sit on.
fn may_follow(start: &str, c: char) -> bool {
    let is_within_word = !start.is_empty() && !start.ends_with('_');
    c.is_alphanumeric() || c == '_' || (is_within_word && is_combining_mark(c) && !is_invisible_mark(c))
}

/// Whether this mark is invisible, as a variation selector is. Such marks would let two names look the same.
fn is_invisible_mark(c: char) -> bool {
    matches!(u32::from(c), 0x34f | 0x17b4..=0x17b5 | 0x180b..=0x180f | 0xfe00..=0xfe0f | 0xe0100..=0xe01ef)
}

impl FromStr for Name {
    type Err = NameError;

    fn from_str(text: &str) -> Result<Self, NameError> {
        let name = snake_case(text);
        if name.is_empty() {
            Err(NameError::Empty)
        } else if name.chars().count() > MAX_CHARS {
            Err(NameError::TooLong)
        } else if let Some((_, c)) = name.char_indices().find(|&(at, c)| !may_follow(&name[..at], c)) {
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
    fn marks_are_letters_however_they_were_typed() {
        for (text, name) in [
            ("मन्त्र", "मन्त्र"),
            ("ไฟฟ้า", "ไฟฟ้า"),
            ("ஒளி மந்திரம்", "ஒளி_மந்திரம்"),
            ("İksir", "iksir"),
            ("E\u{301}clair", "\u{e9}clair"),
            ("a\u{302}\u{323}", "\u{1ead}"),
            ("\u{1107}\u{116e}\u{11af}", "\u{bd88}"),
        ] {
            assert_eq!(text.parse::<Name>().unwrap().as_str(), name);
        }
        for text in ["\u{301}", "a \u{301}", "a\u{202e}b", "a\u{200b}", "a\u{fe0f}", "a\u{34f}"] {
            assert!(text.parse::<Name>().is_err(), "{text:?}");
        }
    }

    #[test]
    fn every_run_of_lower_case_letters_and_digits_is_a_name_and_stays_that_name() {
        // The other characters have no other form.
        let changes = |c: &char| fold(&c.to_string()) != c.to_string() || is_combining_mark(*c);
        let letters = ('\0'..'\u{30000}').filter(|c| c.is_alphanumeric() && c.to_lowercase().eq([*c]));
        for c in letters.filter(changes) {
            for text in [c.to_string(), format!("a{c}"), c.to_string().repeat(MAX_CHARS)] {
                let name: Name = text.parse().unwrap_or_else(|error| panic!("{text:?}: {error}"));
                assert_eq!(name.as_str().parse(), Ok(name));
            }
        }
    }

    proptest::proptest! {
        #![proptest_config(crate::seeded())]
        #[test]
        fn normalising_twice_changes_nothing(text in "[aiIİΣ_ /=\u{300}-\u{345}\u{958}\u{f73}\u{1100}\u{1161}]{0,60}") {
            for name in text.parse::<Name>().into_iter().chain([Name::lossy(&text)]) {
                proptest::prop_assert_eq!(name.as_str().parse(), Ok(name));
            }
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
