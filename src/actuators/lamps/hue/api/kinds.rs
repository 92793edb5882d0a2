//! Tells lamps from the other devices among API v1's lights. deCONZ lists locks, blinds and sirens there, and `on:
//! false` unlocks a door.

use super::lenient::text;
use serde_json::Value;

/// The types of lamps and plugs that neither end in "light" nor say "plug".
const ALSO_LAMPS: [&str; 3] = ["on/off output", "on/off light switch", "dimmer switch"];

/// Returns the kind of device, or `None` if it is known to be a light or a plug.
pub fn other_than_lamp(raw: &Value) -> Option<String> {
    let has_any = |fields: &[&str]| fields.iter().any(|&field| !raw["state"][field].is_null());
    let kind = text(&raw["type"]).unwrap_or_default().to_lowercase();
    let says_lamp =
        kind.split(' ').next_back() == Some("light") || kind.contains("plug") || ALSO_LAMPS.contains(&&*kind);
    // An emulator may give no type, and some motors give a lamp's.
    let what = match kind.as_str() {
        "" | "unknown" if !kind.is_empty() || !has_any(&["bri", "hue", "xy", "ct"]) => "device of unknown type",
        _ if !says_lamp && !kind.is_empty() => &kind,
        _ if has_any(&["lift", "tilt", "open"]) || raw["modelid"] == "PFLX Shutter" => "window covering device",
        _ if has_any(&["speed"]) => "fan",
        _ => return None,
    };
    Some(what.chars().take(60).collect())
}
