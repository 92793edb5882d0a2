//! What came of a cast. The rules decide it, and everything that tells of a cast repeats it.

use crate::common::colour::Rgb;
use serde::Serialize;
use std::{collections::BTreeSet, fmt};

#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Outcome {
    #[serde(rename = "outcome")]
    pub extent: Extent,
    /// Empty if everything was done.
    #[serde(skip_serializing_if = "BTreeSet::is_empty")]
    pub because: BTreeSet<Reason>,
    /// A phrase for each action that was done, or that its show will do.
    pub did: Vec<String>,
    /// The first colour that those give lamps.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub colour: Option<Rgb>,
    /// The reasons, in words that a child can read.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub why: Option<String>,
}

/// For the log.
impl fmt::Display for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match self.extent {
            Extent::Done => "done.",
            Extent::Partly => "partly done.",
            Extent::Nothing => "nothing done.",
        })?;
        if !self.did.is_empty() {
            write!(f, " {}.", self.did.join("; "))?;
        }
        self.why.as_ref().map_or(Ok(()), |why| write!(f, " {why}"))
    }
}

/// How much of what a cast stands for was done.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Extent {
    Done,
    Partly,
    Nothing,
}

/// Why an action was not done.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Reason {
    /// No binding has this gesture.
    Unbound,
    /// It is outside the binding's `between`, or the house's `awake`.
    Hours,
    /// It is bound only for another device.
    Device,
    Guest,
    Cooldown,
    Lesson,
    /// The hub, broker, speaker, node or pins that the action needs cannot be used.
    Unreachable,
    /// The service was held up, so the cast may be too old to act on.
    Late,
    /// Too many shows are running.
    Busy,
}
