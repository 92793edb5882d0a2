//! What actions do, in words that a child can read and that give no address or key away.

use super::{Action, Binding, Knob, Lamps, Timing};
use crate::common::{
    colour::{Colour, Tint},
    name::Name,
    values::Span,
};

/// Each colour word, and the hue in degrees at which the next takes over.
const HUES: [(&str, f32); 10] = [
    ("red", 15.0),
    ("orange", 42.0),
    ("yellow", 70.0),
    ("green", 160.0),
    ("turquoise", 190.0),
    ("sky blue", 215.0),
    ("blue", 255.0),
    ("purple", 305.0),
    ("pink", 345.0),
    ("red", 360.0),
];

/// One phrase for each action.
pub fn binding(binding: &Binding) -> impl Iterator<Item = String> {
    let only = match &binding.devices[..] {
        [] => String::new(),
        devices => format!(" ({} only)", list(devices.iter().map(spoken).collect())),
    };
    binding.actions.iter().map(move |each| action(each) + &only)
}

pub(super) fn action(action: &Action) -> String {
    let Timing { fade, length } = action.timing();
    let time =
        |word, span: Option<Span>| span.map(|span| format!(" {word} {}", String::from(span))).unwrap_or_default();
    deed(action) + &time("over", fade.filter(|fade| !fade.0.is_zero())) + &time("for", length)
}

fn deed(action: &Action) -> String {
    let relays = |names: &[Name]| list(names.iter().map(spoken).collect());
    match action {
        Action::Colour { colour, lamps, .. } => format!("Turns {} {}", which(lamps), colour_word(*colour)),
        Action::On { lamps, .. } => format!("Turns {} on", which(lamps)),
        Action::Off { lamps, .. } => format!("Turns {} off", which(lamps)),
        Action::Toggle { lamps, .. } => format!("Turns {} on or off", which(lamps)),
        Action::Brightness { percent, lamps, .. } => format!("Sets {} to {percent}%", which(lamps)),
        Action::Brighter { lamps, .. } => format!("Brightens {}", which(lamps)),
        Action::Dimmer { lamps, .. } => format!("Dims {}", which(lamps)),
        Action::Dial { sets: Knob::Brightness, lamps } => format!("Dims and brightens {}", which(lamps)),
        Action::Dial { sets: Knob::Hue, lamps } => format!("Turns {} through the rainbow", which(lamps)),
        Action::Dial { sets: Knob::White, lamps } => format!("Makes {} warmer or cooler", which(lamps)),
        Action::Scene { scene, .. } => format!("Sets the scene {}", scene.0),
        Action::RelayOn { relay } => format!("Switches {} on", relays(relay)),
        Action::RelayOff { relay } => format!("Switches {} off", relays(relay)),
        Action::RelayToggle { relay } => format!("Switches {} on or off", relays(relay)),
        Action::RelayPulse { relay, length } => format!("Switches {} on for {}", relays(relay), String::from(*length)),
        Action::Servo { servo, degrees: Some(degrees), .. } => format!("Turns {} to {degrees}°", spoken(servo)),
        Action::Servo { servo, degrees: None, .. } => format!("Turns {} back", spoken(servo)),
        Action::Buzz { .. } => "Buzzes the wand".into(),
        Action::Led { colour: Some(_), .. } => "Lights the wand".into(),
        Action::Led { colour: None, .. } => "Puts the wand's light out".into(),
        Action::Send { device, .. } | Action::SendBytes { device, .. } => format!("Signals to {}", spoken(device)),
        Action::Wait { length } => format!("Waits {}", String::from(*length)),
        Action::Sound { which, .. } => {
            which.sound.map_or("Plays a sound".into(), |it| format!("Plays the {}", it.name()))
        }
        Action::SoundOff { which } if which.clip().is_some() => "Stops a sound".into(),
        Action::SoundOff { .. } => "Stops every sound".into(),
        Action::Publish(_) => "Tells the rest of the house".into(),
        Action::Webhook(_) => "Calls another service".into(),
    }
}

/// Says that what an action needs cannot be used.
pub fn out_of_reach(action: &Action) -> &'static str {
    match action {
        Action::Servo { .. } => "The servo is not working.",
        Action::Buzz { .. } | Action::Led { .. } => "The wand is asleep.",
        Action::Send { .. } | Action::SendBytes { .. } => "The gadget is not connected.",
        Action::Sound { .. } => "The speaker is not working.",
        _ if action.works_lamps() => "The lamps are not answering.",
        _ if !action.relays().is_empty() => "The relay is not working.",
        _ => "The rest of the house is not answering.",
    }
}

/// Such as "the wand or the camera".
pub(super) fn devices(names: &[Name]) -> String {
    names.iter().map(|name| format!("the {}", spoken(name))).collect::<Vec<_>>().join(" or ")
}

fn which(lamps: &Lamps) -> String {
    let lights = lamps.lights.iter().map(|light| match light.0.parse::<u32>() {
        Ok(number) => format!("lamp {number}"),
        Err(_) => light.0.clone(),
    });
    let named: Vec<_> = lights.chain(lamps.rooms.iter().map(|room| room.0.clone())).collect();
    if named.is_empty() { "the lamps".into() } else { list(named) }
}

fn colour_word(colour: Colour) -> &'static str {
    let (hue, saturation) = colour.tint.rgb().hue_and_saturation();
    match colour.tint {
        Tint::White { kelvin: ..3500 } => "warm white",
        Tint::White { .. } => "white",
        _ if saturation < 0.1 => "white",
        _ if saturation < 0.25 && (hue - 180.0).abs() < 30.0 => "icy white",
        _ => HUES.iter().find(|(_, end)| hue <= *end).map_or("red", |(word, _)| word),
    }
}

fn spoken(name: &Name) -> String {
    name.as_str().replace('_', " ")
}

fn list(words: Vec<String>) -> String {
    match words.split_last() {
        Some((last, others)) if !others.is_empty() => format!("{} and {last}", others.join(", ")),
        _ => words.concat(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use serde_json::json;

    #[test]
    fn actions_read_as_plain_words() {
        for (written, words) in [
            (json!({"do": "colour", "colour": "orange"}), "Turns the lamps orange"),
            (json!({"do": "colour", "colour": "crimson", "lights": [2, "Desk"]}), "Turns lamp 2 and Desk red"),
            (json!({"do": "colour", "colour": "2700K", "rooms": "Hall"}), "Turns Hall warm white"),
            (json!({"do": "brightness", "percent": 40, "fade": "15m"}), "Sets the lamps to 40% over 15m"),
            (json!({"do": "on", "length": "10m"}), "Turns the lamps on for 10m"),
            (json!({"do": "relay_on", "relay": ["a", "b", "desk_fan"]}), "Switches a, b and desk fan on"),
            (json!({"do": "relay_pulse", "relay": "gate", "length": "2s"}), "Switches gate on for 2s"),
            (json!({"do": "send", "device": "door_lock", "text": "open 1234"}), "Signals to door lock"),
        ] {
            assert_eq!(action(&serde_json::from_value(written).unwrap()), words);
        }
    }
}
