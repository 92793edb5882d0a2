//! API v1, which every bridge and most emulators speak. Its errors come inside an HTTP 200.

use super::{
    http::{Http, parse},
    in_order, segment,
};
use crate::{
    actuators::hue::{
        HueError,
        model::{Abilities, BRIGHTEST, Command, DIMMEST, Group, Inventory, Light, Scene, State, Target, USUAL_WHITES},
        shade::{Gamut, Shade},
    },
    config::is_bridge_key,
    secret::Secret,
};
use glam::DVec2;
use reqwest::Method;
use serde::{Deserialize, de::DeserializeOwned};
use serde_json::{Value, json};
use std::collections::BTreeMap;

pub struct V1 {
    pub http: Http,
    pub key: Secret,
}

impl V1 {
    pub async fn inventory(&self) -> Result<Inventory, HueError> {
        let mut inventory = Inventory { lights: self.lights().await?, ..Inventory::default() };
        for (id, RawGroup { name, kind, lights }) in self.list_if_any("groups").await? {
            let group = Group { resource: Some(id.clone()), id, name, lights };
            match kind.as_str() {
                "Room" => inventory.rooms.push(group),
                "Zone" | "LightGroup" | "" => inventory.zones.push(group),
                _ => {}
            }
        }
        for (id, RawScene { name, group, lights }) in self.list_if_any("scenes").await? {
            inventory.scenes.push(Scene { id, name, group, lights });
        }
        Ok(inventory)
    }

    pub async fn lights(&self) -> Result<Vec<Light>, HueError> {
        Ok(self.list("lights").await?.into_iter().map(light).collect())
    }

    pub async fn send(&self, command: &Command) -> Result<(), HueError> {
        let (path, body) = match &command.target {
            Target::Light(id) => (format!("lights/{}/state", segment(id)), body(command)),
            Target::Group(id) => (format!("groups/{}/action", segment(id)), body(command)),
            // Group 0 is every light; a scene without a group knows its own.
            Target::Scene(id, group) => {
                (format!("groups/{}/action", segment(group.as_deref().unwrap_or("0"))), json!({"scene": id}))
            }
        };
        let answer = self.http.fetch(self.request(Method::PUT, &path).json(&body)).await?;
        check(&answer, Some(&self.key))
    }

    async fn list<T: DeserializeOwned>(&self, kind: &str) -> Result<Vec<(String, T)>, HueError> {
        let answer = self.http.fetch(self.request(Method::GET, kind)).await?;
        check(&answer, Some(&self.key))?;
        let mut items = Vec::from_iter(parse::<BTreeMap<String, T>>(&answer)?);
        items.sort_by(|(a, _), (b, _)| in_order(a, b));
        Ok(items)
    }

    /// An emulator may have nothing but lights, and say so in any way.
    async fn list_if_any<T: DeserializeOwned>(&self, kind: &str) -> Result<Vec<(String, T)>, HueError> {
        match self.list(kind).await {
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
    let answer = http.fetch(http.request(Method::POST, "api").json(&json!({"devicetype": device_type}))).await?;
    check(&answer, None)?;
    let key = parse::<Value>(&answer)?[0]["success"]["username"].as_str().map(|key| Secret::from(key.to_owned()));
    key.filter(is_bridge_key).ok_or(HueError::Garbled("it holds no key".into()))
}

/// The gravest of the errors in an answer.
fn check(answer: &[u8], key: Option<&Secret>) -> Result<(), HueError> {
    let items: Vec<Value> = serde_json::from_slice(answer).unwrap_or_default();
    let errors = items.iter().filter_map(|item| item.get("error")).map(|error| match error["type"].as_u64() {
        Some(1) => HueError::Key,
        Some(3) => HueError::NotFound,
        Some(101) => HueError::LinkButton,
        Some(201) => HueError::LampOff,
        Some(901) => HueError::Busy("error 901".into()),
        _ => HueError::refused(error["description"].as_str().unwrap_or_default(), key),
    });
    errors.min_by_key(HueError::is_refusal).map_or(Ok(()), Err)
}

fn body(Command { change, fade, .. }: &Command) -> Value {
    let shade = match change.shade {
        Some(Shade::HueSat(hue, sat)) => vec![("hue", json!(hue)), ("sat", json!(sat))],
        Some(Shade::Xy(xy)) => vec![("xy", json!(xy))],
        Some(Shade::Mirek(mirek)) => vec![("ct", json!(mirek))],
        None => Vec::new(),
    };
    let others = [
        ("on", json!(change.on)),
        ("bri", json!(change.bri.map(|bri| bri.clamp(DIMMEST, BRIGHTEST).round() as u8))),
        ("effect", json!(change.effect)),
        ("transitiontime", json!(fade.map(|fade| (fade.as_secs_f32() * 10.0).round() as u16))),
    ];
    shade.into_iter().chain(others).filter(|(_, value)| !value.is_null()).collect()
}

fn light((id, raw): (String, RawLight)) -> Light {
    let RawLight { name, kind, state, capabilities: Capabilities { control } } = raw;
    // An emulator may give a type and a bare state, or a state and no type.
    let kind = kind.to_lowercase();
    let is_any = |words: &[&str]| words.iter().any(|word| kind.contains(word));
    let colours = state.hue.is_some() || state.xy.is_some() || is_any(&["color light"]);
    let has_whites = state.ct.is_some() || is_any(&["extended", "temperature"]);
    let whites = control.ct.map(|ct| (ct.min, ct.max)).filter(|&(min, max)| 0 < min && min < max && max <= 1000);
    let abilities = Abilities {
        dims: (state.bri.is_some() || colours || has_whites) && !is_any(&["on/off"]),
        whites: has_whites.then(|| whites.unwrap_or(USUAL_WHITES)),
        colours,
        hue_and_sat: colours,
        gamut: control.colorgamut,
    };
    let hue_sat = state.hue.zip(state.sat).map(|(hue, sat)| Shade::HueSat(hue as u16, sat.min(254.0) as u8));
    let (xy, mirek) = (state.xy.map(Shade::Xy), state.ct.map(|ct| Shade::Mirek(ct as u16)));
    let shade = match state.colormode.as_deref() {
        Some("xy") => xy,
        Some("ct") => mirek,
        _ => hue_sat.or(xy).or(mirek),
    };
    let bri = state.bri.filter(|_| abilities.dims);
    let (reachable, state) = (state.reachable != Some(false), State { on: state.on, bri, shade, effect: state.effect });
    Light { name: name.unwrap_or_else(|| format!("Lamp {id}")), resource: id.clone(), id, abilities, reachable, state }
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct RawLight {
    name: Option<String>,
    #[serde(rename = "type")]
    kind: String,
    state: RawState,
    capabilities: Capabilities,
}

/// The numbers are read loosely, so that one odd bulb cannot hide the rest.
#[derive(Default, Deserialize)]
struct RawState {
    on: Option<bool>,
    bri: Option<f64>,
    hue: Option<f64>,
    sat: Option<f64>,
    xy: Option<DVec2>,
    ct: Option<f64>,
    colormode: Option<String>,
    effect: Option<String>,
    reachable: Option<bool>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Capabilities {
    control: Control,
}

#[derive(Default, Deserialize)]
struct Control {
    colorgamut: Option<Gamut>,
    ct: Option<Whites>,
}

#[derive(Deserialize)]
struct Whites {
    min: u16,
    max: u16,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct RawGroup {
    name: String,
    #[serde(rename = "type")]
    kind: String,
    lights: Vec<String>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct RawScene {
    name: String,
    group: Option<String>,
    lights: Vec<String>,
}
