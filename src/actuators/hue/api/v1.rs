//! API v1, which every bridge, deCONZ and most emulators speak.

use super::{
    http::{Http, parse},
    in_order,
    loose::{self, items, text},
    segment,
};
use crate::{
    actuators::hue::{
        HueError,
        abilities::Abilities,
        model::{BRIGHTEST, Command, DIMMEST, Group, Inventory, Light, Scene, SceneKind, State, Target},
        shade::{Gradient, Shade},
    },
    config::is_bridge_key,
    ground::secret::Secret,
};
use reqwest::Method;
use serde::{Deserialize, de::DeserializeOwned};
use serde_json::{Value, json};
use std::collections::BTreeMap;

pub struct V1 {
    pub http: Http,
    pub key: Secret,
    pub may_be_round: bool,
}

impl V1 {
    pub async fn inventory(&self) -> Result<Inventory, HueError> {
        let mut inventory = Inventory { lights: self.lights().await?, ..Inventory::default() };
        for (id, Holder { name, kind, lights, scenes, .. }) in self.list_if_any("groups").await? {
            let nested = |(scene, name)| Scene {
                id: scene,
                name,
                group: Some(id.clone()),
                lights: lights.clone(),
                kind: SceneKind::Nested,
            };
            inventory.scenes.extend(scenes.into_iter().map(nested));
            let group = Group { resource: Some(id.clone()), id, name, lights };
            match kind.as_str() {
                "Room" => inventory.rooms.push(group),
                "Zone" | "LightGroup" | "" => inventory.zones.push(group),
                _ => {}
            }
        }
        for (id, Holder { name, group, lights, .. }) in self.list_if_any("scenes").await? {
            inventory.scenes.push(Scene { id, name, group, lights, kind: SceneKind::Plain });
        }
        Ok(inventory)
    }

    pub async fn lights(&self) -> Result<Vec<Light>, HueError> {
        let identify = |(id, Bulb(light)): (String, Bulb)| {
            let name = if light.name.is_empty() { format!("Lamp {id}") } else { light.name };
            Light { resource: id.clone(), id, name, ..light }
        };
        Ok(self.list("lights").await?.into_iter().map(identify).collect())
    }

    pub async fn send(&self, Command { target, change, fade }: &Command) -> Result<(), HueError> {
        let (path, mut fields) = match target {
            Target::Light(id) => (format!("lights/{}/state", segment(id)), fields(change)),
            Target::Group(id) => (format!("groups/{}/action", segment(id)), fields(change)),
            Target::Scene(scene) => {
                let Scene { id, group, kind, .. } = &**scene;
                // Group 0 is every light; a scene without a group knows its own.
                let group = segment(group.as_deref().unwrap_or("0"));
                match kind {
                    SceneKind::Nested => (format!("groups/{group}/scenes/{}/recall", segment(id)), Vec::new()),
                    _ => (format!("groups/{group}/action"), vec![("scene", json!(id))]),
                }
            }
        };
        fields.push(("transitiontime", json!(fade.map(|fade| (fade.as_secs_f32() * 10.0).round() as u16))));
        let request = self.request(Method::PUT, &path).json(&object(fields));
        self.http.fetch(request, Some(&self.key)).await.map(drop)
    }

    async fn list<T: DeserializeOwned>(&self, kind: &str) -> Result<Vec<(String, T)>, HueError> {
        let items: BTreeMap<String, T> = self.http.read(|| self.request(Method::GET, kind), Some(&self.key)).await?;
        let mut items = Vec::from_iter(items);
        items.sort_by(|(a, _), (b, _)| in_order(a, b));
        Ok(items)
    }

    /// An emulator may have nothing but lights, and say so in any way.
    async fn list_if_any(&self, kind: &str) -> Result<Vec<(String, Holder)>, HueError> {
        match self.list(kind).await {
            Err(error @ HueError::Busy(_)) => Err(error),
            Err(error) if error.is_transient() => {
                // An outage fails the lights too, and a hiccup passes.
                self.lights().await?;
                Ok(self.list(kind).await.unwrap_or_default())
            }
            listed => Ok(listed.unwrap_or_default()),
        }
    }

    fn request(&self, method: Method, path: &str) -> reqwest::RequestBuilder {
        self.http.request(method, &format!("api/{}/{path}", self.key.expose()))
    }
}

/// Asks for a key, which serves both APIs.
pub async fn create_key(http: &Http, device_type: &str) -> Result<Secret, HueError> {
    let answer = http.fetch(http.request(Method::POST, "api").json(&json!({"devicetype": device_type})), None).await?;
    let key = parse::<Value>(&answer)?[0]["success"]["username"].as_str().map(|key| Secret::from(key.to_owned()));
    key.filter(is_bridge_key).ok_or(HueError::Garbled("it holds no key".into()))
}

fn fields(change: &State) -> Vec<(&'static str, Value)> {
    let mut fields = match change.shade {
        Some(Shade::HueSat(hue, sat)) => vec![("hue", json!(hue)), ("sat", json!(sat))],
        Some(xy @ Shade::Xy(_)) => vec![("xy", json!(xy.within(None).xy()))],
        Some(Shade::Mirek(mirek)) => vec![("ct", json!(mirek))],
        None => Vec::new(),
    };
    let gradient = |Gradient { points, style }: &_| object(vec![("points", json!(points)), ("style", json!(style))]);
    fields.extend([
        ("on", json!(change.on)),
        ("bri", json!(change.bri.map(|bri| bri.clamp(DIMMEST, BRIGHTEST).round() as u8))),
        ("effect", json!(change.effect)),
        ("gradient", json!(change.gradient.as_ref().map(gradient))),
    ]);
    fields
}

fn object(fields: Vec<(&str, Value)>) -> Value {
    fields.into_iter().filter(|(_, value)| !value.is_null()).collect()
}

/// A light, but for its id.
#[derive(Deserialize)]
#[serde(from = "Value")]
struct Bulb(Light);

impl From<Value> for Bulb {
    fn from(raw: Value) -> Self {
        let (state, abilities) = (&raw["state"], abilities(&raw));
        let mode = state["colormode"].as_str();
        let gradient = loose::gradient(items(&state["gradient"]["points"]), &state["gradient"]["style"]);
        Self(Light {
            name: text(&raw["name"]).unwrap_or_default(),
            reachable: state["reachable"] != false,
            state: State {
                on: state["on"].as_bool(),
                bri: state["bri"].as_f64().filter(|_| abilities.dims).map(|bri| bri.clamp(DIMMEST, BRIGHTEST)),
                shade: shade(state, &abilities),
                effect: text(&state["effect"]),
                gradient: gradient.filter(|_| mode == Some("gradient")),
            },
            abilities,
            ..Light::default()
        })
    }
}

/// An emulator may give a type and a bare state, or a state and no type.
fn abilities(raw: &Value) -> Abilities {
    let (state, stated) = (&raw["state"], &raw["capabilities"]);
    let kind = text(&raw["type"]).unwrap_or_default().to_lowercase();
    let has = |field: &str| !state[field].is_null();
    let colours = (has("hue") || has("xy") || kind.contains("color light")) && !kind.contains("temperature");
    let has_whites = has("ct") || kind.contains("extended") || kind.contains("temperature");
    let is_hue = loose::is_hue(raw.get("manufacturername").unwrap_or(&raw["manufacturer"]));
    let lacks = |mode: &str| stated["color"]["modes"].as_array().is_some_and(|all| !all.iter().any(|it| it == mode));
    let xy = (has("xy") || !has("hue")) && !lacks("xy");
    // Other makes may have these fields and yet ignore them, but hardly any ignores xy.
    let hue_and_sat = (has("hue") && has("sat") || !has("xy")) && is_hue != Some(false) && !lacks("hs");
    // A Hue bridge's place for it, and deCONZ's two.
    let limit = |end: &str| {
        [&stated["control"]["ct"][end], &stated["color"]["ct"][end], &raw[format!("ct{end}")]]
            .into_iter()
            .find_map(loose::mirek)
    };
    Abilities {
        dims: (has("bri") || colours || has_whites) && !kind.contains("on/off"),
        whites: has_whites.then(|| loose::whites(limit("min"), limit("max"))),
        xy: colours && xy,
        hue_and_sat: colours && (hue_and_sat || !xy),
        gamut: loose::gamut(&stated["control"]["colorgamut"]).or_else(|| loose::gamut(&stated["color"]["xy"])),
        is_hue: is_hue == Some(true),
    }
}

/// In the form that `colormode` names, if that is there.
fn shade(state: &Value, abilities: &Abilities) -> Option<Shade> {
    let hue_sat = state["hue"].as_f64().zip(state["sat"].as_f64());
    let hue_sat = hue_sat.map(|(hue, sat)| Shade::HueSat(hue as u16, sat.min(254.0) as u8));
    let (xy, white) = (loose::xy(&state["xy"]).map(Shade::Xy), loose::mirek(&state["ct"]).map(Shade::Mirek));
    match state["colormode"].as_str() {
        _ if !abilities.colours() => white,
        Some("ct") => white.or(xy).or(hue_sat),
        Some("hs") => hue_sat.or(xy).or(white),
        None if abilities.hue_and_sat => hue_sat.or(xy).or(white),
        _ => xy.or(hue_sat).or(white),
    }
}

/// A group or a scene.
#[derive(Deserialize)]
#[serde(from = "Value")]
struct Holder {
    name: String,
    kind: String,
    lights: Vec<String>,
    group: Option<String>,
    /// The id and name of each that lies under a group.
    scenes: Vec<(String, String)>,
}

impl From<Value> for Holder {
    fn from(raw: Value) -> Self {
        Self {
            name: text(&raw["name"]).unwrap_or_default(),
            kind: text(&raw["type"]).unwrap_or_default(),
            lights: items(&raw["lights"]).filter_map(text).collect(),
            group: text(&raw["group"]),
            scenes: items(&raw["scenes"]).filter_map(|scene| text(&scene["id"]).zip(text(&scene["name"]))).collect(),
        }
    }
}
