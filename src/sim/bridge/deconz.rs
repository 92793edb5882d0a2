//! The stand-in as deCONZ: API v1 with an HTTP status beside each error, and scenes under their groups.
//!
//! Switching follows `rest_lights.cpp` and `rest_groups.cpp` of deconz-rest-plugin. Zigbee's On and Off take no
//! time, so only a command with a brightness fades; a group is sent that in place of On or Off.

use super::{home::Home, v1};
use axum::http::{Method, StatusCode};
use serde_json::{Value, json};

pub const MODEL: &str = "deCONZ";

pub fn answer(home: &mut Home, method: &Method, path: &str, body: &Value) -> (StatusCode, Value) {
    let parts: Vec<&str> = path.split('/').filter(|part| !part.is_empty()).collect();
    let is_admitted = parts.get(1).is_some_and(|key| home.keys.iter().any(|known| known == key));
    let reply = match (method.as_str(), parts.get(2..).filter(|_| is_admitted).unwrap_or_default()) {
        ("GET", ["lights"]) => home.lamps.iter().map(|(id, lamp)| (id, light(lamp))).collect(),
        ("GET", ["groups"]) => home.groups.iter().map(|(id, raw)| (id, group(home, id, raw))).collect(),
        ("GET", ["scenes"]) => json!({}),
        ("PUT", ["groups", group, "scenes", number, "recall"]) => {
            let scene = (1..).zip(scenes_of(home, group)).find(|(each, _)| each.to_string() == *number);
            if scene.map(|(_, (id, _))| id.clone()).is_some_and(|id| home.recall(&id)) {
                json!([{"success": {"id": number}}])
            } else {
                json!([v1::error(3, path, "resource not available")])
            }
        }
        ("PUT", _) if body.get("scene").is_some() => json!([v1::error(6, path, "parameter, scene, not available")]),
        ("PUT", ["lights", _, "state"]) => v1::answer(home, method, path, &as_sent(body)),
        ("PUT", ["groups", id, "action"]) => {
            let plugs = if body.get("bri").is_some() { without_level(home, id) } else { Vec::new() };
            let reply = v1::answer(home, method, path, &as_sent(body));
            for (id, state) in &plugs {
                home.change(id, state);
            }
            reply
        }
        _ => v1::answer(home, method, path, body),
    };
    let status = match reply.as_array().into_iter().flatten().find_map(|item| item["error"]["type"].as_u64()) {
        None => StatusCode::OK,
        Some(1 | 101) => StatusCode::FORBIDDEN,
        Some(3) => StatusCode::NOT_FOUND,
        Some(_) => StatusCode::BAD_REQUEST,
    };
    (status, reply)
}

/// Rewrites a command as deCONZ sends it to the lamp, in the fields of a Hue bridge.
fn as_sent(body: &Value) -> Value {
    let mut body = body.clone();
    if let Some(fields) = body.as_object_mut().filter(|fields| fields.contains_key("on")) {
        let has_level = fields.contains_key("bri");
        if fields["on"] == false {
            fields.remove("bri");
        }
        if !has_level {
            fields.remove("transitiontime");
        }
    }
    body
}

/// Returns the id and state of each member of the group that ignores a brightness.
fn without_level(home: &Home, group: &str) -> Vec<(String, Value)> {
    let members = home.groups.get(group).and_then(|group| group["lights"].as_array());
    let is_deaf = |(id, lamp): &(&String, &Value)| {
        lamp["state"].get("bri").is_none() && members.is_some_and(|all| all.iter().any(|member| member == *id))
    };
    home.lamps.iter().filter(is_deaf).map(|(id, lamp)| (id.clone(), lamp["state"].clone())).collect()
}

fn light(lamp: &Value) -> Value {
    let whites = &lamp["capabilities"]["control"]["ct"];
    json!({
        "name": lamp["name"], "type": lamp["type"], "manufacturername": lamp["manufacturername"],
        "modelid": lamp["modelid"], "state": lamp["state"], "ctmin": whites["min"], "ctmax": whites["max"],
    })
}

/// Describes a group as deCONZ does, with its scenes numbered from 1.
fn group(home: &Home, id: &str, group: &Value) -> Value {
    let scene = |(number, (_, scene)): (u32, (_, &Value))| json!({"id": number.to_string(), "name": scene["name"]});
    let scenes = Vec::from_iter((1..).zip(scenes_of(home, id)).map(scene));
    json!({"name": group["name"], "type": "LightGroup", "lights": group["lights"], "scenes": scenes})
}

fn scenes_of<'a>(home: &'a Home, group: &'a str) -> impl Iterator<Item = (&'a String, &'a Value)> {
    home.scenes.iter().filter(move |(_, scene)| scene["group"] == group)
}
