//! CLIP v2, over HTTPS only. Nothing but a lamp or a plug has a `light` service, and groups and scenes reach only those.

use super::{
    answer::complaints,
    http::{Http, parse},
    in_order,
    lenient::{self, items, text},
    segment,
};
use crate::{
    actuators::lamps::{
        abilities::Abilities,
        chromaticity::{Chromaticity, Gradient},
        hue::HueError,
        model::{Command, Group, Inventory, Light, Scene, SceneKind, Target},
        state::{BRIGHTEST, NO_EFFECT, State},
    },
    common::secret::Secret,
};
use glam::DVec2;
use reqwest::{Method, RequestBuilder};
use serde::Deserialize;
use serde_json::{Value, json};
use std::time::Duration;

const BRI_PER_PERCENT: f64 = BRIGHTEST / 100.0;
/// What this API calls [`NO_EFFECT`].
const PLAIN: &str = "no_effect";
/// The longest fade that the API accepts.
const LONGEST_FADE: Duration = Duration::from_secs(6000);

pub struct V2 {
    pub http: Http,
    pub key: Secret,
}

impl V2 {
    /// Reads the inventory one kind of resource at a time, since the whole tree of a large home runs to megabytes.
    pub async fn inventory(&self) -> Result<Inventory, HueError> {
        let bulbs = self.list("light").await?;
        let (rooms, zones) = (self.list_if_any("room").await?, self.list_if_any("zone").await?);
        // A room holds devices, and a zone or a scene holds lights.
        let members = |holder: &Resource| {
            let is_member = |bulb: &&Resource| holder.members.iter().any(|id| *id == bulb.id || bulb.belongs_to(id));
            Vec::from_iter(bulbs.iter().filter(is_member).map(|bulb| bulb.short_id.clone()))
        };
        let group = |group: &Resource| Group {
            id: group.short_id.clone(),
            resource: group.grouped_light.clone(),
            name: group.name.clone().unwrap_or_default(),
            lights: members(group),
            others: Vec::new(),
        };
        let scene = |scene: Resource, kind| {
            let group = rooms.iter().chain(&zones).find(|group| scene.belongs_to(&group.id));
            Scene {
                group: group.map(|group| group.short_id.clone()),
                lights: members(group.filter(|_| scene.members.is_empty()).unwrap_or(&scene)),
                others: Vec::new(),
                id: scene.id,
                name: scene.name.unwrap_or_default(),
                kind,
            }
        };
        let mut scenes = Vec::new();
        for (resource, kind) in [("scene", SceneKind::Plain), ("smart_scene", SceneKind::Smart)] {
            scenes.extend(self.list_if_any(resource).await?.into_iter().map(|each| scene(each, kind)));
        }
        let (rooms, zones) = (rooms.iter().map(group).collect(), zones.iter().map(group).collect());
        Ok(Inventory { lights: self.describe(&bulbs).await?, rooms, zones, scenes, ..Inventory::default() })
    }

    pub async fn lights(&self) -> Result<Vec<Light>, HueError> {
        self.describe(&self.list("light").await?).await
    }

    async fn describe(&self, bulbs: &[Resource]) -> Result<Vec<Light>, HueError> {
        let (devices, radios) = (self.list_if_any("device").await?, self.list_if_any("zigbee_connectivity").await?);
        let describe = |bulb: &Resource| {
            let device = devices.iter().find(|device| bulb.belongs_to(&device.id));
            // The lights of a device that has several keep names of their own.
            let is_alone = bulbs.iter().filter(|other| other.owner == bulb.owner).count() == 1;
            let name = device.and_then(|device| device.name.clone()).filter(|_| is_alone || bulb.name.is_none());
            Light {
                id: bulb.short_id.clone(),
                resource: bulb.id.clone(),
                name: name.or(bulb.name.clone()).unwrap_or_default(),
                old_name: bulb.name.clone().unwrap_or_default(),
                abilities: Abilities { is_accurate: device.is_some_and(|device| device.is_accurate), ..bulb.abilities },
                reachable: !radios
                    .iter()
                    .any(|radio| radio.is_lost && radio.owner.is_some() && radio.owner == bulb.owner),
                state: bulb.state.clone(),
            }
        };
        let mut lights: Vec<Light> = bulbs.iter().map(describe).collect();
        lights.sort_by(|a, b| in_order(&a.id, &b.id));
        Ok(lights)
    }

    pub async fn send(&self, Command { target, change, fade }: &Command) -> Result<(), HueError> {
        let millis = fade.map(|fade| fade.min(LONGEST_FADE).as_millis());
        let (kind, id, body) = match (target, millis) {
            (Target::Light(id), _) => ("light", id, body(change, millis)),
            (Target::Group(id), _) => ("grouped_light", id, body(change, millis)),
            (Target::Scene(scene), _) if scene.kind == SceneKind::Smart => {
                ("smart_scene", &scene.id, json!({"recall": {"action": "activate"}}))
            }
            (Target::Scene(scene), None) => ("scene", &scene.id, json!({"recall": {"action": "active"}})),
            (Target::Scene(scene), _) => {
                ("scene", &scene.id, json!({"recall": {"action": "active", "duration": millis}}))
            }
        };
        let request = self.request(Method::PUT, &format!("clip/v2/resource/{kind}/{}", segment(id)));
        let answer: Value = parse(&self.http.fetch(request.json(&body), Some(&self.key)).await?)?;
        // An answer that names what it changed has been carried out, and its complaints are warnings.
        match (complaints(&answer), target) {
            (Some(words), Target::Light(_)) if words.contains("soft off") => Err(HueError::LampOff),
            (Some(words), _) if answer["data"][0].is_null() => Err(HueError::refused(&words, Some(&self.key))),
            _ => Ok(()),
        }
    }

    async fn list(&self, kind: &str) -> Result<Vec<Resource>, HueError> {
        let request = || self.request(Method::GET, &format!("clip/v2/resource/{kind}"));
        let Listing { mut data } = self.http.read(request, Some(&self.key)).await?;
        data.retain(|resource| !resource.id.is_empty());
        Ok(data)
    }

    /// Reads one kind of resource. Older firmware and emulators lack some kinds, and may say so with any error.
    async fn list_if_any(&self, kind: &str) -> Result<Vec<Resource>, HueError> {
        let listed = match self.list(kind).await {
            Err(HueError::Faulty(_)) => self.list(kind).await,
            listed => listed,
        };
        match listed {
            Err(error @ (HueError::Unreachable(_) | HueError::Busy(_))) => Err(error),
            listed => {
                Ok(listed.inspect_err(|error| tracing::debug!("no {kind} is known: {error}")).unwrap_or_default())
            }
        }
    }

    pub fn request(&self, method: Method, path: &str) -> RequestBuilder {
        self.http.request(method, path).header("hue-application-key", self.key.expose())
    }
}

fn body(change: &State, fade_millis: Option<u128>) -> Value {
    let percent = |bri: f64| (bri / BRI_PER_PERCENT * 100.0).round().clamp(0.0, 1e4) / 100.0;
    let colour = |DVec2 { x, y }| json!({"xy": {"x": x, "y": y}});
    let gradient = |Gradient { points, style }: &Gradient| {
        let points = ("points", points.iter().map(|&point| json!({"color": colour(point)})).collect());
        Value::from_iter([points].into_iter().chain(style.as_ref().map(|style| ("mode", json!(style)))))
    };
    let parts = [
        change.on.map(|on| ("on", json!({"on": on}))),
        change.bri.map(|bri| ("dimming", json!({"brightness": percent(bri)}))),
        change.chromaticity.map(|chromaticity| match chromaticity {
            Chromaticity::Mirek(mirek) => ("color_temperature", json!({"mirek": mirek})),
            _ => ("color", colour(chromaticity.xy())),
        }),
        change.gradient.as_ref().map(|each| ("gradient", gradient(each))),
        (change.effect.as_deref())
            .map(|effect| ("effects", json!({"effect": if effect == NO_EFFECT { PLAIN } else { effect }}))),
        fade_millis.map(|millis| ("dynamics", json!({"duration": millis}))),
    ];
    parts.into_iter().flatten().collect()
}

/// Reads a light's state. A listing holds all of it, and an event only what changed.
pub fn state(light: &Value) -> State {
    let (white, strip) = (&light["color_temperature"], &light["gradient"]);
    let mirek = lenient::mirek(&white["mirek"]).map(Chromaticity::Mirek);
    let xy = lenient::xy(&light["color"]["xy"]).map(Chromaticity::Xy);
    let effect = light["effects"]["status"].as_str();
    State {
        on: light["on"]["on"].as_bool(),
        bri: light["dimming"]["brightness"].as_f64().map(|percent| percent.clamp(0.0, 100.0) * BRI_PER_PERCENT),
        // Bulbs of other makes may call their white invalid even when they have no other colour.
        chromaticity: if white["mirek_valid"] == false { xy.or(mirek) } else { mirek.or(xy) },
        effect: effect.map(|effect| if effect == PLAIN { NO_EFFECT } else { effect }.into()),
        gradient: lenient::gradient(items(&strip["points"]).map(|point| &point["color"]["xy"]), &strip["mode"]),
    }
}

fn abilities(light: &Value) -> Abilities {
    let limit = |end: &str| lenient::mirek(&light["color_temperature"]["mirek_schema"][end]);
    let has = |feature: &str| light[feature].is_object();
    Abilities {
        dims: has("dimming"),
        whites: has("color_temperature").then(|| lenient::whites(limit("mirek_minimum"), limit("mirek_maximum"))),
        xy: has("color"),
        gamut: lenient::gamut(&light["color"]["gamut"]),
        ..Abilities::default()
    }
}

#[derive(Deserialize)]
struct Listing {
    data: Vec<Resource>,
}

/// The fields that swish needs of a resource of any kind. The rest is dropped while parsing, to save memory.
#[derive(Deserialize)]
#[serde(from = "Value")]
struct Resource {
    id: String,
    /// The number in `/lights/3`, or else the id.
    short_id: String,
    name: Option<String>,
    /// The device of a light or a radio, or the group of a scene.
    owner: Option<String>,
    members: Vec<String>,
    grouped_light: Option<String>,
    is_accurate: bool,
    is_lost: bool,
    abilities: Abilities,
    state: State,
}

impl From<Value> for Resource {
    fn from(raw: Value) -> Self {
        let id = text(&raw["id"]).unwrap_or_default();
        let number = raw["id_v1"].as_str().and_then(|path| path.rsplit('/').next()).filter(|it| !it.is_empty());
        let rid = |link: &Value| text(&link["rid"]);
        let targets = items(&raw["actions"]).map(|action| &action["target"]);
        let product = &raw["product_data"];
        Self {
            short_id: number.unwrap_or(&id).into(),
            id,
            name: text(&raw["metadata"]["name"]),
            owner: rid(&raw["group"]).or(rid(&raw["owner"])),
            members: items(&raw["children"]).chain(targets).filter_map(rid).collect(),
            grouped_light: items(&raw["services"]).find(|link| link["rtype"] == "grouped_light").and_then(rid),
            is_accurate: lenient::is_hue(&product["manufacturer_name"]).unwrap_or(product["certified"] == true),
            is_lost: raw["status"].as_str().is_some_and(|status| status != "connected"),
            abilities: abilities(&raw),
            state: state(&raw),
        }
    }
}

impl Resource {
    fn belongs_to(&self, owner: &str) -> bool {
        self.owner.as_deref() == Some(owner)
    }
}
