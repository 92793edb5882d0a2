//! The stand-in bridge's lamps, groups and scenes, kept as the JSON of API v1.

use super::KEY;
use serde_json::{Map, Value, json};

const OTHER_MAKER: &str = "IKEA of Sweden";
const COLOUR_FIELDS: [&str; 4] = ["hue", "sat", "xy", "ct"];
const NAMES: [&str; 8] = ["Hall", "Sofa", "Desk", "Kitchen", "Landing", "Bedside", "Porch", "Attic"];

pub struct Home {
    pub lamps: Map<String, Value>,
    pub groups: Map<String, Value>,
    pub scenes: Map<String, Value>,
    /// How long each lamp took over its last command, in tenths of a second.
    pub fades: Map<String, Value>,
    pub keys: Vec<String>,
    pub model: &'static str,
    pub button_pressed: bool,
}

/// What sets a lamp apart from Hue's plain colour bulb.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Quirk {
    /// A bulb of another make. It silently ignores hue and saturation, and a colour that is to fade along with its
    /// brightness. It states whites from 0 to 65535, and has those from 250 to 454.
    OtherMake,
    /// A bulb that runs the candle effect. It ignores an effect that comes with a colour, and a white that comes with
    /// the end of an effect.
    Candle,
    /// A strip of three colours, which only API v2 shows. One colour replaces them.
    Gradient,
}

impl Home {
    /// Makes a home whose first two lamps are in the room Lounge, and all of whose lamps are in the zone Indoors.
    pub fn new(lamps: usize) -> Self {
        let ids: Vec<String> = (1..=lamps).map(|id| id.to_string()).collect();
        let lounge = &ids[..lamps.min(2)];
        let group = |name, kind, lights| json!({"name": name, "type": kind, "lights": lights, "action": {}});
        let scene = |name, group, lights, state| json!({"name": name, "type": "GroupScene", "group": group, "lights": lights, "state": state});
        let warm = |bri| json!({"on": true, "bri": bri, "ct": 447, "transitiontime": 0});
        Self {
            lamps: ids.iter().cloned().zip((0..).map(colour_lamp)).collect(),
            groups: Map::from_iter([
                ("1".into(), group("Lounge", "Room", lounge)),
                ("2".into(), group("Indoors", "Zone", &ids)),
            ]),
            scenes: Map::from_iter([
                ("1".into(), scene("Relax", "1", lounge, warm(144))),
                ("2".into(), scene("Relax", "2", &ids, warm(100))),
                ("3".into(), scene("Nightlight", "1", lounge, warm(1))),
            ]),
            fades: Map::new(),
            keys: vec![KEY.into()],
            model: "BSB002",
            button_pressed: false,
        }
    }

    /// Adds a device that is no lamp, but that API v1 lists among the lights. Returns its id.
    pub fn add_device(&mut self, name: &str, kind: &str, state: Value) -> String {
        let id = (self.lamps.len() + 1).to_string();
        self.lamps.insert(id.clone(), json!({"name": name, "type": kind, "state": state}));
        id
    }

    pub fn add_quirk(&mut self, id: &str, quirk: Quirk) {
        let Some(lamp) = self.lamps.get_mut(id) else { return };
        match quirk {
            Quirk::OtherMake => {
                lamp["manufacturername"] = json!(OTHER_MAKER);
                lamp["capabilities"]["control"]["ct"] = json!({"min": 0, "max": 65535});
            }
            Quirk::Candle => lamp["state"]["effect"] = json!("candle"),
            Quirk::Gradient => {
                let state = &mut lamp["state"];
                state["colormode"] = json!("xy");
                state["xy"] = json!([0.64, 0.33]);
                state["points"] = json!([[0.64, 0.33], [0.3, 0.6], [0.16, 0.07]]);
            }
        }
    }

    /// Applies a command to a lamp, as far as its quirks allow.
    pub fn obey(&mut self, id: &str, command: &Value) {
        let (Some(lamp), Some(mut fields)) = (self.lamps.get(id), command.as_object().cloned()) else { return };
        let has = |field: &str| command.get(field).is_some();
        let has_colour = COLOUR_FIELDS.into_iter().any(has);
        let mut ignored = Vec::new();
        if lamp["manufacturername"] == OTHER_MAKER {
            let is_too_much = has("bri") && command["transitiontime"] != 0;
            ignored.extend(if is_too_much { &COLOUR_FIELDS[..] } else { &COLOUR_FIELDS[..2] });
            fields.extend(command["ct"].as_u64().map(|mirek| ("ct".into(), json!(mirek.clamp(250, 454)))));
        }
        match command["effect"].as_str() {
            Some("none") => ignored.push("ct"),
            Some(_) if has_colour => ignored.push("effect"),
            _ => {}
        }
        if has_colour {
            fields.insert("points".into(), json!([]));
        }
        if command["on"] == false && has("transitiontime") {
            fields.insert("bri".into(), json!(1));
        }
        fields.retain(|field, _| !ignored.contains(&field.as_str()));
        self.fades.insert(id.into(), command["transitiontime"].clone());
        self.change(id, &fields.into());
    }

    /// Sets those fields that the lamp has. Of several colour forms xy wins, then ct.
    pub fn change(&mut self, id: &str, change: &Value) {
        let Some(lamp) = self.lamps.get_mut(id) else { return };
        let state = &mut lamp["state"];
        for (field, value) in change.as_object().into_iter().flatten() {
            if let Some(old) = state.get_mut(field) {
                *old = value.clone();
            }
        }
        let modes = [("xy", "xy"), ("ct", "ct"), ("hue", "hs"), ("sat", "hs")];
        let set = |field: &str| change.get(field).and(state.get(field)).is_some();
        if let Some((_, mode)) = modes.iter().find(|(field, _)| set(field) && change.get("colormode").is_none()) {
            state["colormode"] = json!(mode);
        }
    }

    /// Turns a lamp into a simpler kind of device, by removing fields from its state.
    pub fn reduce(&mut self, id: &str, kind: &str, lacking: &[&str]) {
        let Some(lamp) = self.lamps.get_mut(id) else { return };
        lamp["type"] = json!(kind);
        lamp["capabilities"] = json!({"control": {"ct": {"min": 153, "max": 454}}});
        lamp["state"]["colormode"] = json!("ct");
        if let Some(state) = lamp["state"].as_object_mut() {
            state.retain(|field, _| !lacking.contains(&field.as_str()));
        }
    }

    /// Applies a command to a group's lamps. Each takes what it can, and an unlit one takes nothing but `on`.
    pub fn change_members(&mut self, group: &Value, change: &Value) {
        for id in group["lights"].as_array().into_iter().flatten().filter_map(Value::as_str) {
            if self.lamps.get(id).is_some_and(|lamp| is_lit_after(lamp, change) || lamp["state"]["on"] == true) {
                self.obey(id, change);
            }
        }
    }

    pub fn recall(&mut self, scene: &str) -> bool {
        let Some(scene) = self.scenes.get(scene).cloned() else { return false };
        self.change_members(&scene, &scene["state"]);
        true
    }
}

pub fn is_lit_after(lamp: &Value, change: &Value) -> bool {
    change["on"].as_bool().unwrap_or(lamp["state"]["on"] == true)
}

/// Makes a colour lamp. Neighbouring lamps differ in colour mode, and every third is off.
fn colour_lamp(index: usize) -> Value {
    let name = NAMES.get(index).map_or_else(|| format!("Lamp {}", index + 1), ToString::to_string);
    let (on, mode, xy) = [(true, "ct", [0.4578, 0.41]), (true, "xy", [0.5, 0.3]), (false, "hs", [0.2, 0.2])][index % 3];
    json!({
        "name": name,
        "type": "Extended color light",
        "modelid": "LCT015",
        "manufacturername": "Signify Netherlands B.V.",
        "uniqueid": format!("00:17:88:01:00:00:00:{index:02x}-0b"),
        "state": {
            "on": on, "bri": 60 + index * 35 % 190, "hue": 44000, "sat": 180, "xy": xy, "ct": 366,
            "colormode": mode, "effect": "none", "alert": "none", "reachable": true,
        },
        "capabilities": {"control": {
            "colorgamuttype": "C",
            "colorgamut": [[0.6915, 0.3083], [0.17, 0.7], [0.1532, 0.0475]],
            "ct": {"min": 153, "max": 500},
        }},
    })
}
