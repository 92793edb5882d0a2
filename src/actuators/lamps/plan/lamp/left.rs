//! What swish leaves a lamp showing. After a kill or a power cut, only a lamp that still shows it is put back.

use super::fade::{LongFade, WallClock};
use crate::actuators::lamps::state::State;
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Left {
    /// There are several while a change is under way, and none if swish has not changed the lamp.
    pub looks: Vec<State>,
    /// The flicker may have raised the brightness.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub flickers: bool,
}

impl Left {
    /// Whether it allows for all that `other` does.
    pub fn includes(&self, other: &Self) -> bool {
        (self.flickers || !other.flickers) && other.looks.iter().all(|look| self.looks.contains(look))
    }
}

/// What an earlier run stored about a lamp.
pub struct Leftover {
    pub original: Option<State>,
    /// What it was to go back to after a time.
    pub back: Option<State>,
    /// `None` in a file from before this was stored. The lamp is then taken to be as swish left it.
    pub left: Option<Left>,
    pub fade: Option<LongFade>,
}

/// What an earlier run left, until the lamp can be compared with it.
#[derive(Clone)]
pub struct Claim {
    pub left: Left,
    pub fade: Option<LongFade>,
    pub clock: WallClock,
}
