//! The stand-in's CLIP v2: another view of the same home, and its event stream.

use super::{
    Bridge, ID, Shared,
    home::{Home, is_lit_after},
    lock,
};
use axum::{
    Router,
    body::{Body, Bytes},
    http::{HeaderMap, Method, StatusCode, Uri, header},
    response::{Html, IntoResponse, Response},
    routing::{any, get},
};
use futures_util::{StreamExt, stream};
use serde_json::{Map, Value, json};
use std::{convert::Infallible, sync::Arc, time::Duration};
use tokio::sync::Semaphore;

const MOST_AT_ONCE: usize = 3;
/// Changes are gathered into one event for this long. A real bridge takes up to a second.
const GATHERING: Duration = Duration::from_millis(100);
const KINDS: [&str; 9] =
    ["light", "device", "zigbee_connectivity", "room", "zone", "grouped_light", "scene", "bridge", "smart_scene"];

impl Bridge {
    /// Returns the routes of both APIs, for the caller to serve over TLS.
    pub fn v1_and_v2(&self) -> Router {
        let (shared, lanes) = (self.shared.clone(), Arc::new(Semaphore::new(MOST_AT_ONCE)));
        let resource = any(async move |method: Method, uri: Uri, headers: HeaderMap, body: Bytes| {
            let Ok(_lane) = lanes.try_acquire() else {
                return (StatusCode::TOO_MANY_REQUESTS, Html("<h1>Too many requests</h1>")).into_response();
            };
            let answer = |home: &mut Home, body: &Value| {
                if admits(home, &headers) {
                    answer(home, &method, uri.path(), body)
                } else {
                    failure(StatusCode::FORBIDDEN, "unauthorized user")
                }
            };
            shared.serve(&method, &uri, &body, answer).await
        });
        let shared = self.shared.clone();
        let events = get(async move |headers: HeaderMap| events(shared, &headers).await);
        self.v1().route("/clip/v2/{*path}", resource).route("/eventstream/clip/v2", events)
    }
}

fn admits(home: &Home, headers: &HeaderMap) -> bool {
    headers.get("hue-application-key").is_some_and(|key| home.keys.iter().any(|known| known == key))
}

fn failure(status: StatusCode, description: &str) -> (StatusCode, Value) {
    (status, json!({"data": [], "errors": [{"description": description}]}))
}

fn answer(home: &mut Home, method: &Method, path: &str, body: &Value) -> (StatusCode, Value) {
    let parts: Vec<&str> = path.trim_end_matches('/').split('/').skip(3).collect();
    let fits = |resource: &Value| parts.iter().skip(1).zip(["type", "id"]).all(|(part, key)| resource[key] == *part);
    let found: Vec<Value> = resources(home).into_iter().filter(fits).collect();
    match (method.as_str(), &parts[..], &found[..]) {
        ("GET", ["resource"] | ["resource", _], _) | ("GET", ["resource", _, _], [_]) => {
            (StatusCode::OK, json!({"data": found, "errors": []}))
        }
        ("PUT", ["resource", kind, id], [resource]) => match write(home, resource, body) {
            Ok(()) if reaches_a_lost_lamp(home, resource) => {
                let errors =
                    [json!({"description": "device (light) has communication issues, command may not have effect"})];
                (StatusCode::MULTI_STATUS, json!({"data": [{"rid": id, "rtype": kind}], "errors": errors}))
            }
            Ok(()) => (StatusCode::OK, json!({"data": [{"rid": id, "rtype": kind}], "errors": []})),
            Err((status, description)) => failure(status, description),
        },
        _ => failure(StatusCode::NOT_FOUND, "Not Found"),
    }
}

fn number(resource: &Value) -> Option<&str> {
    resource["id_v1"].as_str()?.rsplit('/').next()
}

fn reaches_a_lost_lamp(home: &Home, resource: &Value) -> bool {
    let is_lost = |id: &str| home.lamps.get(id).is_some_and(|lamp| lamp["state"]["reachable"] == false);
    match (resource["type"].as_str(), number(resource)) {
        (Some("light"), Some(id)) => is_lost(id),
        (Some("grouped_light"), Some(id)) => {
            home.groups[id]["lights"].as_array().into_iter().flatten().filter_map(Value::as_str).any(is_lost)
        }
        _ => false,
    }
}

fn write(home: &mut Home, resource: &Value, body: &Value) -> Result<(), (StatusCode, &'static str)> {
    const INVALID: (StatusCode, &str) = (StatusCode::BAD_REQUEST, "invalid or unsupported property");
    let id = number(resource).ok_or(INVALID)?;
    let recall = &body["recall"];
    match resource["type"].as_str() {
        Some("scene")
            if recall["action"] == "active" && recall.get("duration").is_none_or(is_fade) && home.recall(id) => {}
        Some("smart_scene") if *recall == json!({"action": "activate"}) && home.recall(id) => {}
        Some("grouped_light") => home.change_members(&home.groups[id].clone(), &as_v1(body, resource).ok_or(INVALID)?),
        Some("light") => {
            let change = as_v1(body, resource).ok_or(INVALID)?;
            let has_look = change
                .as_object()
                .is_some_and(|change| change.keys().any(|field| field != "on" && field != "transitiontime"));
            if has_look && !is_lit_after(&home.lamps[id], &change) {
                home.change(id, &json!({"on": false}));
                return Err((StatusCode::MULTI_STATUS, r#"device (light) is "soft off", command may not have effect"#));
            }
            home.obey(id, &change);
        }
        _ => return Err(INVALID),
    }
    Ok(())
}

fn is_fade(millis: &Value) -> bool {
    millis.as_u64().is_some_and(|millis| millis <= 6_000_000)
}

/// Converts a v2 command to v1's fields. Returns `None` if a value is out of range, or the resource lacks a feature.
fn as_v1(body: &Value, resource: &Value) -> Option<Value> {
    let within = |value: &Value, least: f64, most: f64| value.as_f64().filter(|value| (least..=most).contains(value));
    let xy =
        |colour: &Value| Some(json!([within(&colour["xy"]["x"], 0.0, 1.0)?, within(&colour["xy"]["y"], 0.0, 1.0)?]));
    let mut change = Map::new();
    for (feature, value) in body.as_object()? {
        let supported = resource.get(feature)?;
        let (field, value) = match feature.as_str() {
            "on" => ("on", json!(value["on"].as_bool()?)),
            "dimming" => ("bri", json!(((within(&value["brightness"], 0.0, 100.0)? * 2.54).round() as u8).max(1))),
            "color" => ("xy", xy(value)?),
            "gradient" => {
                let points = value["points"].as_array().filter(|points| (2..=5).contains(&points.len()))?;
                ("points", points.iter().map(|point| xy(&point["color"])).collect::<Option<_>>()?)
            }
            "color_temperature" => {
                let warmest =
                    supported["mirek_schema"]["mirek_maximum"].as_u64().filter(|most| (153..500).contains(most));
                ("ct", json!(value["mirek"].as_u64().filter(|mirek| (153..=warmest.unwrap_or(500)).contains(mirek))?))
            }
            "effects" if value["effect"] == "no_effect" => ("effect", json!("none")),
            "effects" if value["effect"] == "prism" => ("effect", json!("colorloop")),
            "effects" if value["effect"] == "candle" => ("effect", json!("candle")),
            "dynamics" if is_fade(&value["duration"]) => {
                ("transitiontime", json!(value["duration"].as_u64()?.div_ceil(100)))
            }
            _ => return None,
        };
        change.insert(field.into(), value);
    }
    Some(change.into())
}

fn uuid(kind: &str, id: &str) -> String {
    format!("{:08}-0000-4000-8000-{id:0>12}", KINDS.iter().position(|known| *known == kind).unwrap_or_default())
}

fn link(kind: &str, id: &str) -> Value {
    json!({"rid": uuid(kind, id), "rtype": kind})
}

fn resource(kind: &str, id: &str, path: &str, mut fields: Value) -> Value {
    fields["id"] = json!(uuid(kind, id));
    fields["id_v1"] = json!(format!("/{path}/{id}"));
    fields["type"] = json!(kind);
    fields
}

fn resources(home: &Home) -> Vec<Value> {
    let bridge = json!({"bridge_id": ID, "time_zone": {"time_zone": "Europe/London"}});
    let itself = device(
        &json!({"name": "Bridge", "modelid": home.model, "manufacturername": "Stand-in"}),
        "bridge_v2",
        &[link("bridge", "0")],
    );
    let mut all = vec![resource("bridge", "0", "config", bridge), resource("device", "0", "config", itself)];
    let members = |holder: &Value, kind: &str| -> Vec<Value> {
        let ids = holder["lights"].as_array().into_iter().flatten().filter_map(Value::as_str);
        ids.filter(|id| home.lamps.contains_key(*id)).map(|id| link(kind, id)).collect()
    };
    let kind_of = |group: &Value| if group["type"] == "Room" { "room" } else { "zone" };
    for (id, lamp) in &home.lamps {
        let status = if lamp["state"]["reachable"] == true { "connected" } else { "connectivity_issue" };
        let radio = json!({"owner": link("device", id), "status": status, "mac_address": "00:17:88:01:00:00:00:00"});
        let device = device(lamp, "classic_bulb", &[link("light", id), link("zigbee_connectivity", id)]);
        let parts = [("light", light(id, lamp)), ("device", device), ("zigbee_connectivity", radio)];
        all.extend(parts.map(|(kind, fields)| resource(kind, id, "lights", fields)));
    }
    for (id, group) in &home.groups {
        let kind = kind_of(group);
        let fields = json!({
            "metadata": {"name": group["name"], "archetype": "living_room"},
            "children": members(group, if kind == "room" { "device" } else { "light" }),
            "services": [link("grouped_light", id)],
        });
        let lights = json!({
            "owner": link(kind, id), "on": {"on": true}, "dimming": {"brightness": 100.0},
            "color": {}, "color_temperature": {}, "dynamics": {},
        });
        all.extend([resource(kind, id, "groups", fields), resource("grouped_light", id, "groups", lights)]);
    }
    for (id, scene) in &home.scenes {
        let group = scene["group"].as_str().unwrap_or_default();
        let action = |target| json!({"target": target, "action": {"on": {"on": true}}});
        let fields = json!({
            "metadata": {"name": scene["name"]},
            "group": link(home.groups.get(group).map_or("room", kind_of), group),
            "actions": Vec::from_iter(members(scene, "light").into_iter().map(action)),
            "speed": 0.5,
        });
        if scene["type"] == "Smart" {
            let fields = json!({"metadata": fields["metadata"], "group": fields["group"]});
            all.push(resource("smart_scene", id, "scenes", fields));
        } else {
            all.push(resource("scene", id, "scenes", fields));
        }
    }
    all
}

fn device(thing: &Value, archetype: &str, services: &[Value]) -> Value {
    json!({
        "metadata": {"name": thing["name"], "archetype": archetype},
        "services": services,
        "product_data": {
            "model_id": thing["modelid"], "manufacturer_name": thing["manufacturername"], "product_name": archetype,
            "product_archetype": archetype, "certified": true, "software_version": "1.67.1967054020",
        },
    })
}

/// Describes a lamp as a v2 `light`, leaving out the features that it lacks.
fn light(id: &str, lamp: &Value) -> Value {
    let (state, control) = (&lamp["state"], &lamp["capabilities"]["control"]);
    let point = |xy: &Value| json!({"x": xy[0], "y": xy[1]});
    let mut light = json!({
        "owner": link("device", id), "mode": "normal", "on": {"on": state["on"]},
        "metadata": {"name": lamp.get("first_name").unwrap_or(&lamp["name"]), "archetype": "classic_bulb"},
        "dynamics": {"speed": 0.0, "speed_valid": false, "status": "none"},
    });
    if let Some(bri) = state["bri"].as_f64() {
        light["dimming"] = json!({"brightness": (bri / 2.54 * 100.0).round() / 100.0});
    }
    if let Some(xy) = state.get("xy") {
        let [red, green, blue] = [0, 1, 2].map(|corner| point(&control["colorgamut"][corner]));
        let gamut = json!({"red": red, "green": green, "blue": blue});
        light["color"] = json!({"xy": point(xy), "gamut_type": control["colorgamuttype"], "gamut": gamut});
    }
    if let Some(mirek) = state.get("ct") {
        let valid = state["colormode"] == "ct";
        let schema = json!({"mirek_minimum": control["ct"]["min"], "mirek_maximum": control["ct"]["max"]});
        light["color_temperature"] =
            json!({"mirek": valid.then_some(mirek), "mirek_valid": valid, "mirek_schema": schema});
    }
    if let Some(points) = state["points"].as_array() {
        let points = Vec::from_iter(points.iter().map(|xy| json!({"color": {"xy": point(xy)}})));
        light["gradient"] = json!({"points": points, "points_capable": 5, "mode": "interpolated_palette"});
    }
    if let Some(effect) = state.get("effect") {
        let values = ["no_effect", "prism", "candle"];
        let status = ["none", "colorloop", "candle"].iter().position(|name| effect == name).map(|index| values[index]);
        light["effects"] = json!({"status": status, "status_values": values, "effect_values": values});
    }
    light
}

/// Serves the event stream, which any fault ends.
async fn events(shared: Arc<Shared>, headers: &HeaderMap) -> Response {
    let mut faults = shared.fault.subscribe();
    let fault = *faults.borrow_and_update();
    if let Some(fault) = fault {
        return shared.fail(fault).await;
    } else if !admits(&lock(&shared.home), headers) {
        return StatusCode::FORBIDDEN.into_response();
    }
    let start = (shared.changes.subscribe(), resources(&lock(&shared.home)), shared.clone());
    let batches = stream::unfold(start, async |(mut changes, before, shared)| {
        changes.changed().await.ok()?;
        tokio::time::sleep(GATHERING).await;
        let after = resources(&lock(&shared.home));
        let events = differences(&before, &after);
        let text = if events.is_empty() { String::new() } else { format!("id: 1:0\ndata: {}\n\n", json!(events)) };
        Some((text, (changes, after, shared)))
    });
    let text = stream::iter([": hi\n\n".into()]).chain(batches).take_until(async move { faults.changed().await });
    ([(header::CONTENT_TYPE, "text/event-stream")], Body::from_stream(text.map(Ok::<_, Infallible>))).into_response()
}

/// Returns the events that lead from `before` to `after`. An update holds only the features that changed.
fn differences(before: &[Value], after: &[Value]) -> Vec<Value> {
    let find = |among: &[Value], resource: &Value| among.iter().find(|other| other["id"] == resource["id"]).cloned();
    let event = |kind, data: &Value| json!({"id": uuid("", "0"), "creationtime": "", "type": kind, "data": [data]});
    let deleted = before.iter().filter(|old| find(after, old).is_none()).map(|old| event("delete", old));
    let changed = after.iter().filter_map(|new| match find(before, new) {
        None => Some(event("add", new)),
        Some(old) if old == *new => None,
        Some(old) => {
            let is_news =
                |(key, value): &(&String, &Value)| ["id", "type"].contains(&key.as_str()) || old[key] != **value;
            Some(event(
                "update",
                &new.as_object()?.iter().filter(is_news).map(|(key, value)| (key, value.clone())).collect(),
            ))
        }
    });
    deleted.chain(changed).collect()
}
