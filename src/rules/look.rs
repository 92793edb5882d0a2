//! Changes a spell's colour and sound without touching the rest of what it does.

use super::{Action, Sound, sound::full_volume};
use crate::common::{colour::Colour, sound::BuiltinSound};
use serde::{Deserialize, Deserializer, Serialize};

/// A new colour, a new sound or both. A field that is absent is left as it is. Only a built-in sound can be named, as
/// this comes from the page.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Look {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub colour: Option<Colour>,
    /// `Some(None)`, which is `null` in JSON, removes the sound.
    #[serde(default, deserialize_with = "given", skip_serializing_if = "Option::is_none")]
    pub sound: Option<Option<BuiltinSound>>,
}

fn given<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<Option<BuiltinSound>>, D::Error> {
    Option::deserialize(deserializer).map(Some)
}

impl Look {
    pub fn over(self, earlier: Self) -> Self {
        Self { colour: self.colour.or(earlier.colour), sound: self.sound.or(earlier.sound) }
    }

    /// Changes the first colour and the first sound where they stand, so that a show keeps its timing, lamps and
    /// brightness. If there was no colour or no sound to change, it returns new actions for them.
    pub fn restyle(self, actions: &mut Vec<Action>) -> Vec<Action> {
        let mut lacking = Vec::new();
        if let Some(new) = self.colour {
            let dyed = |old: Option<Colour>| Colour { bri: new.bri.or(old.and_then(|old| old.bri)), ..new };
            match actions.iter_mut().find(|action| action.takes_colour()) {
                Some(Action::Colour { colour, .. }) => *colour = dyed(Some(*colour)),
                Some(Action::Toggle { colour, .. }) => *colour = Some(dyed(*colour)),
                _ => {
                    let lamps = actions.iter().find_map(Action::lamps).cloned().unwrap_or_default();
                    lacking.push(Action::Colour { colour: new, lamps, timing: Default::default() })
                }
            }
        }
        let is_sound = |action: &Action| matches!(action, Action::Sound { .. });
        match self.sound {
            Some(None) => actions.retain(|action| !is_sound(action)),
            Some(sound) => match actions.iter_mut().find(|action| is_sound(action)) {
                Some(Action::Sound { which, .. }) => *which = Sound { sound, file: None },
                _ => lacking.push(Action::Sound { which: Sound { sound, file: None }, volume: full_volume() }),
            },
            None => {}
        }
        lacking
    }
}

impl Action {
    pub fn takes_colour(&self) -> bool {
        matches!(self, Self::Colour { .. } | Self::Toggle { .. })
    }
}
