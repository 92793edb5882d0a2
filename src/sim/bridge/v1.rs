//! The stand-in's API v1, where every answer is an HTTP 200 and errors are inside it.

use super::{
    ID,
    home::{Home, is_lit_after},
};
use axum::http::Method;
use serde_json::{Map, Value, json};

pub fn answer(home: &mut Home, method: &Method, path: &str, body: &Value) -> Value {
    let parts: Vec<&str> = path.split('/').filter(|part| !part.is_empty()).collect();
    let (key, resource) = match (method.as_str(), &parts[..]) {
        ("POST", ["api"]) => return pair(home, body),
        ("GET", ["api", "config"] | ["api", _, "config"]) => return config(home),
        (_, ["api", key, resource @ ..]) => (key, resource),
        _ => return json!([error(4, path, "method not available for resource")]),
    };
    let address = format!("/{}", resource.join("/"));
    if !home.keys.iter().any(|known| known == key) {
        return json!([error(1, &address, "unauthorized user")]);
    }
    let reply = match (method.as_str(), resource) {
        ("GET", []) => Some(json!({
            "config": config(home), "lights": home.lamps, "groups": home.groups, "scenes": home.scenes, "sensors": {},
        })),
        ("GET", ["lights"]) => Some(json!(home.lamps)),
        ("GET", ["groups"]) => Some(json!(home.groups)),
        ("GET", ["scenes"]) => Some(json!(home.scenes)),
        ("GET", ["lights", id]) => home.lamps.get(*id).cloned(),
        ("PUT", _) if !body.is_object() => Some(json!([error(2, &address, "body contains invalid json")])),
        ("PUT", ["lights", id, "state"]) => set_light(home, id, &address, body),
        ("PUT", ["groups", id, "action"]) => set_group(home, id, &address, body),
        _ => None,
    };
    reply.unwrap_or_else(|| json!([error(3, &address, &format!("resource, {address}, not available"))]))
}

pub fn error(kind: u16, address: &str, description: &str) -> Value {
    json!({"error": {"type": kind, "address": address, "description": description}})
}

fn config(home: &Home) -> Value {
    json!({
        "name": "Stand-in bridge", "bridgeid": ID.to_uppercase(), "modelid": home.model,
        "mac": "00:17:88:57:15:b0", "swversion": "1967054020", "apiversion": "1.67.0",
    })
}

fn pair(home: &mut Home, body: &Value) -> Value {
    if body["devicetype"].as_str().is_none_or(|name| name.len() > 40) {
        return json!([error(7, "/devicetype", "invalid value for parameter, devicetype")]);
    }
    if !home.button_pressed {
        return json!([error(101, "", "link button not pressed")]);
    }
    let key = format!("paired-{:032x}", rand::random::<u128>());
    home.keys.push(key.clone());
    json!([{"success": {"username": key}}])
}

fn set_light(home: &mut Home, id: &str, address: &str, body: &Value) -> Option<Value> {
    let lamp = home.lamps.get(id)?;
    let (taken, reply) = sift(address, body, |field| match field {
        "on" | "transitiontime" => None,
        _ if lamp["state"].get(field).is_none() => Some((6, "not available")),
        _ if !is_lit_after(lamp, body) => Some((201, "is not modifiable. Device is set to off.")),
        _ => None,
    });
    home.obey(id, &taken);
    Some(reply)
}

fn set_group(home: &mut Home, id: &str, address: &str, body: &Value) -> Option<Value> {
    let everything = || (id == "0").then(|| json!({"lights": home.lamps.keys().collect::<Vec<_>>()}));
    let group = home.groups.get(id).cloned().or_else(everything)?;
    if let Some(scene) = body["scene"].as_str() {
        return Some(if home.recall(scene) {
            json!([{"success": {format!("{address}/scene"): scene}}])
        } else {
            json!([error(7, address, "invalid value for parameter, scene")])
        });
    }
    let (taken, reply) = sift(address, body, |_| None);
    home.change_members(&group, &taken);
    Some(reply)
}

/// Checks each field by itself, as a bridge does. Returns the fields that pass, and the reply.
fn sift(address: &str, body: &Value, objection: impl Fn(&str) -> Option<(u16, &'static str)>) -> (Value, Value) {
    let (mut taken, mut reply) = (Map::new(), Vec::new());
    for (field, value) in body.as_object().into_iter().flatten() {
        let address = format!("{address}/{field}");
        let fault = match is_valid(field, value) {
            None => Some((6, "not available")),
            Some(false) => Some((7, "has an invalid value")),
            Some(true) => objection(field),
        };
        reply.push(match fault {
            Some((kind, why)) => error(kind, &address, &format!("parameter, {field}, {why}")),
            None => {
                taken.insert(field.clone(), value.clone());
                json!({"success": {address: value}})
            }
        });
    }
    (taken.into(), reply.into())
}

/// Whether the value is valid for the field, or `None` for a field that cannot be written.
fn is_valid(field: &str, value: &Value) -> Option<bool> {
    let within = |least, most| value.as_u64().is_some_and(|value| (least..=most).contains(&value));
    let is_fraction = |value: &Value| value.as_f64().is_some_and(|value| (0.0..=1.0).contains(&value));
    Some(match field {
        "on" => value.is_boolean(),
        "bri" => within(1, 254),
        "hue" | "transitiontime" => within(0, 65535),
        "sat" => within(0, 254),
        "ct" => within(153, 500),
        "xy" => value.as_array().is_some_and(|xy| xy.len() == 2 && xy.iter().all(is_fraction)),
        "effect" => value == "none" || value == "colorloop",
        "alert" => value == "none" || value == "select" || value == "lselect",
        _ => return None,
    })
}
