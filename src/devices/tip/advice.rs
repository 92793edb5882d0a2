//! The advice that is shown to someone who is setting a camera up.

use std::fmt;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Advice {
    TooBright,
    NoTip,
    Crowded,
}

impl fmt::Display for Advice {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match self {
            Self::TooBright => "Too bright: turn the camera away from windows and lamps, or shorten its exposure.",
            Self::NoTip => "No tip seen: point the wand at the camera, and move it. A reflective tip needs a light beside the lens. If a torch makes a large glow, step back.",
            Self::Crowded => "Several lights look like a tip: cover what glitters, or mask that part of the picture.",
        })
    }
}
