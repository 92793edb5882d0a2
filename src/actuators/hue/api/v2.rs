//! CLIP v2, over HTTPS only.

use super::{
    http::{Http, parse},
    in_order, segment,
};
use crate::{
    actuators::hue::{
        HueError,
        model::{
            Abilities, BRIGHTEST, Command, Group, Inventory, Light, NO_EFFECT, Scene, State, Target, USUAL_WHITES,
        },
        shade::{Gamut, Shade},
    },
    secret::Secret,
};
use glam::DVec2;
use reqwest::{Method, RequestBuilder};
use serde::{Deserialize, de::DeserializeOwned};
use serde_json::{Value, json};

const BRI_PER_PERCENT: f64 = BRIGHTEST / 100.0;
/// What this API calls [`NO_EFFECT`].
const PLAIN: &str = "no_effect";

pub struct V2 {
    pub http: Http,
    pub key: Secret,
}

impl V2 {
    /// Kind by kind: the whole tree of a large home runs to megabytes.
    pub async fn inventory(&self) -> Result<Inventory, HueError> {
        let raw: Vec<Resource> = self.list("light").await?;
        let (rooms, zones): (Vec<RawGroup>, Vec<RawGroup>) = (self.list("room").await?, self.list("zone").await?);
        // A room holds devices, and a zone holds lights.
        let members = |children: &[&Link]| {
            let is_child =
                |light: &&Resource| children.iter().any(|child| child.rid == light.id || light.belongs_to(child));
            raw.iter().filter(is_child).map(Resource::short_id).collect()
        };
        let group = |group: &RawGroup| Group {
            id: short_id(&group.id, &group.id_v1),
            resource: group.services.iter().find(|link| link.rtype == "grouped_light").map(|link| link.rid.clone()),
            name: group.metadata.name.clone(),
            lights: members(&Vec::from_iter(&group.children)),
        };
        let scene = |scene: RawScene| Scene {
            group: (rooms.iter().chain(&zones))
                .find(|group| group.id == scene.group.rid)
                .map(|group| short_id(&group.id, &group.id_v1)),
            lights: members(&Vec::from_iter(scene.actions.iter().map(|action| &action.target))),
            id: scene.id,
            name: scene.metadata.name,
        };
        let scenes = self.list("scene").await?.into_iter().map(scene).collect();
        let (rooms, zones) = (rooms.iter().map(group).collect(), zones.iter().map(group).collect());
        Ok(Inventory { lights: self.describe(&raw).await?, rooms, zones, scenes })
    }

    pub async fn lights(&self) -> Result<Vec<Light>, HueError> {
        self.describe(&self.list("light").await?).await
    }

    async fn describe(&self, raw: &[Resource]) -> Result<Vec<Light>, HueError> {
        let radios: Vec<Resource> = self.list("zigbee_connectivity").await?;
        let lost: Vec<&Link> = (radios.iter())
            .filter(|radio| radio.status.as_ref().is_some_and(|status| status != "connected"))
            .filter_map(|radio| radio.owner.as_ref())
            .collect();
        let describe = |raw: &Resource| Light {
            id: raw.short_id(),
            resource: raw.id.clone(),
            name: raw.metadata.as_ref().map(|metadata| metadata.name.clone()).unwrap_or_default(),
            abilities: raw.abilities(),
            reachable: !lost.iter().any(|device| raw.belongs_to(device)),
            state: raw.state(),
        };
        let mut lights: Vec<Light> = raw.iter().map(describe).collect();
        lights.sort_by(|a, b| in_order(&a.id, &b.id));
        Ok(lights)
    }

    pub async fn send(&self, command: &Command) -> Result<(), HueError> {
        let (kind, id, body) = match &command.target {
            Target::Light(id) => ("light", id, body(command)),
            Target::Group(id) => ("grouped_light", id, body(command)),
            Target::Scene(id, _) => ("scene", id, json!({"recall": {"action": "active"}})),
        };
        let request = self.request(Method::PUT, &format!("clip/v2/resource/{kind}/{}", segment(id)));
        let answer: Value = parse(&self.http.fetch(request.json(&body)).await?)?;
        let complaint = answer["errors"][0]["description"].as_str();
        complaint.map_or(Ok(()), |complaint| Err(HueError::refused(complaint, Some(&self.key))))
    }

    async fn list<T: DeserializeOwned>(&self, kind: &str) -> Result<Vec<T>, HueError> {
        let answer = self.http.fetch(self.request(Method::GET, &format!("clip/v2/resource/{kind}"))).await?;
        parse::<Listing<T>>(&answer).map(|listing| listing.data)
    }

    pub fn request(&self, method: Method, path: &str) -> RequestBuilder {
        self.http.request(method, path).header("hue-application-key", self.key.expose())
    }
}

fn body(Command { change, fade, .. }: &Command) -> Value {
    let percent = |bri: f64| (bri / BRI_PER_PERCENT * 100.0).round().clamp(0.0, 1e4) / 100.0;
    let parts = [
        change.on.map(|on| ("on", json!({"on": on}))),
        change.bri.map(|bri| ("dimming", json!({"brightness": percent(bri)}))),
        change.shade.map(|shade| match shade {
            Shade::Mirek(mirek) => ("color_temperature", json!({"mirek": mirek})),
            _ => ("color", json!({"xy": {"x": shade.xy().x, "y": shade.xy().y}})),
        }),
        (change.effect.as_deref())
            .map(|effect| ("effects", json!({"effect": if effect == NO_EFFECT { PLAIN } else { effect }}))),
        fade.map(|fade| ("dynamics", json!({"duration": fade.as_millis()}))),
    ];
    parts.into_iter().flatten().collect()
}

/// The number in `/lights/3`, or else the UUID.
fn short_id(id: &str, id_v1: &Option<String>) -> String {
    let number = id_v1.as_deref().and_then(|path| path.rsplit('/').next()).filter(|number| !number.is_empty());
    number.unwrap_or(id).into()
}

#[derive(Deserialize)]
struct Listing<T> {
    data: Vec<T>,
}

/// A light or a device's radio: whole in a listing, and only what changed in an event.
#[derive(Deserialize)]
pub struct Resource {
    pub id: String,
    id_v1: Option<String>,
    owner: Option<Link>,
    metadata: Option<Metadata>,
    status: Option<String>,
    on: Option<Power>,
    dimming: Option<Dimming>,
    color: Option<Colour>,
    color_temperature: Option<White>,
    effects: Option<Effects>,
}

impl Resource {
    pub fn state(&self) -> State {
        let white = self.color_temperature.as_ref().filter(|white| white.mirek_valid != Some(false));
        let xy = self.color.as_ref().and_then(|colour| colour.xy).map(|xy| Shade::Xy(xy.into()));
        let effect = self.effects.as_ref().and_then(|effects| effects.status.as_deref());
        State {
            on: self.on.as_ref().map(|power| power.on),
            bri: self.dimming.as_ref().and_then(|dimming| dimming.brightness).map(|percent| percent * BRI_PER_PERCENT),
            shade: white.and_then(|white| white.mirek).map(Shade::Mirek).or(xy),
            effect: effect.map(|effect| if effect == PLAIN { NO_EFFECT } else { effect }.into()),
        }
    }

    fn abilities(&self) -> Abilities {
        let whites = |white: &White| white.mirek_schema.map_or(USUAL_WHITES, |it| (it.mirek_minimum, it.mirek_maximum));
        let corners = self.color.as_ref().and_then(|colour| colour.gamut);
        Abilities {
            dims: self.dimming.is_some(),
            whites: self.color_temperature.as_ref().map(whites),
            colours: self.color.is_some(),
            hue_and_sat: false,
            gamut: corners.map(|Corners { red, green, blue }| Gamut([red, green, blue].map(Into::into))),
        }
    }

    fn short_id(&self) -> String {
        short_id(&self.id, &self.id_v1)
    }

    fn belongs_to(&self, device: &Link) -> bool {
        self.owner.as_ref().is_some_and(|owner| owner.rid == device.rid)
    }
}

#[derive(Deserialize)]
struct Link {
    rid: String,
    rtype: String,
}

#[derive(Deserialize)]
struct Metadata {
    #[serde(default)]
    name: String,
}

#[derive(Deserialize)]
struct Power {
    on: bool,
}

#[derive(Deserialize)]
struct Dimming {
    brightness: Option<f64>,
}

#[derive(Deserialize)]
struct Colour {
    xy: Option<Point>,
    gamut: Option<Corners>,
}

#[derive(Clone, Copy, Deserialize)]
struct Corners {
    red: Point,
    green: Point,
    blue: Point,
}

#[derive(Clone, Copy, Deserialize)]
struct Point {
    x: f64,
    y: f64,
}

impl From<Point> for DVec2 {
    fn from(Point { x, y }: Point) -> Self {
        Self::new(x, y)
    }
}

#[derive(Deserialize)]
struct White {
    mirek: Option<u16>,
    mirek_valid: Option<bool>,
    mirek_schema: Option<Whites>,
}

#[derive(Clone, Copy, Deserialize)]
struct Whites {
    mirek_minimum: u16,
    mirek_maximum: u16,
}

#[derive(Deserialize)]
struct Effects {
    status: Option<String>,
}

#[derive(Deserialize)]
struct RawGroup {
    id: String,
    id_v1: Option<String>,
    metadata: Metadata,
    children: Vec<Link>,
    services: Vec<Link>,
}

#[derive(Deserialize)]
struct RawScene {
    id: String,
    metadata: Metadata,
    group: Link,
    #[serde(default)]
    actions: Vec<Action>,
}

#[derive(Deserialize)]
struct Action {
    target: Link,
}
