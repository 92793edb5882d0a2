//! One model of a bridge's lamps, rooms and scenes, whichever API describes them.

use super::shade::{Gamut, Shade};
use crate::{
    colour::Colour,
    config::{Knob, Label},
    name::snake_case,
};
use serde::{Deserialize, Serialize};
use std::{fmt, time::Duration};

/// Brightness is kept on v1's scale, with fractions so that v2's percentages return exactly.
pub const DIMMEST: f64 = 1.0;
pub const BRIGHTEST: f64 = 254.0;
pub const NO_EFFECT: &str = "none";
/// The coolest and warmest mirek of a lamp that does not say.
pub const USUAL_WHITES: (u16, u16) = (153, 500);

/// What a lamp shows, or a change to that. `None` is a thing that it lacks, or that is left alone.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct State {
    pub on: Option<bool>,
    pub bri: Option<f64>,
    pub shade: Option<Shade>,
    pub effect: Option<String>,
}

impl State {
    pub fn switched(on: bool) -> Self {
        Self { on: Some(on), ..Self::default() }
    }

    pub fn lit_in(colour: Option<Colour>) -> Self {
        let (bri, shade) = (colour.and_then(|colour| colour.bri), colour.map(|colour| colour.tint.into()));
        Self { on: Some(true), bri: bri.map(f64::from), shade, effect: None }
    }

    pub fn is_empty(&self) -> bool {
        *self == Self::default()
    }

    pub fn is_on(&self) -> bool {
        self.on == Some(true)
    }

    pub fn has_effect(&self) -> bool {
        self.effect.as_ref().is_some_and(|effect| effect != NO_EFFECT)
    }

    /// Everything but the power.
    pub fn look(&self) -> Self {
        Self { on: None, ..self.clone() }
    }

    pub fn apply(&mut self, change: &Self) {
        self.on = change.on.or(self.on);
        self.bri = change.bri.or(self.bri);
        self.shade = change.shade.or(self.shade);
        self.effect = change.effect.clone().or(self.effect.take());
    }

    /// Those of its parts that `other` does not have with the same value.
    pub fn beyond(&self, other: &Self) -> Self {
        Self {
            on: self.on.filter(|_| self.on != other.on),
            bri: self.bri.filter(|_| self.bri != other.bri),
            shade: self.shade.filter(|_| self.shade != other.shade),
            effect: self.effect.clone().filter(|_| self.effect != other.effect),
        }
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Light {
    /// Its number where it has one, so that it is the same under both APIs.
    pub id: String,
    /// What the API in use calls it.
    pub resource: String,
    pub name: String,
    pub abilities: Abilities,
    pub reachable: bool,
    pub state: State,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Abilities {
    pub dims: bool,
    /// The coolest and the warmest, in mirek.
    pub whites: Option<(u16, u16)>,
    pub colours: bool,
    pub hue_and_sat: bool,
    pub gamut: Option<Gamut>,
}

impl Abilities {
    /// As much of a change as the lamp can do.
    pub fn fit(&self, change: &State) -> State {
        let shade = change.shade.and_then(|shade| match (shade, self.whites) {
            (Shade::HueSat(..), _) if self.hue_and_sat => Some(shade),
            (Shade::HueSat(..) | Shade::Xy(_), _) | (_, None) if self.colours => {
                Some(shade.within(self.gamut.as_ref()))
            }
            (_, whites) => whites.map(|(coolest, warmest)| Shade::Mirek(shade.mirek().max(coolest).min(warmest))),
        });
        State { bri: change.bri.filter(|_| self.dims), shade, ..change.clone() }
    }

    pub fn has(&self, knob: Knob) -> bool {
        match knob {
            Knob::Brightness => self.dims,
            Knob::Hue => self.colours,
            Knob::White => self.colours || self.whites.is_some(),
        }
    }

    pub fn describe(&self) -> &'static str {
        match self {
            Self { colours: true, .. } => "colour",
            Self { whites: Some(_), .. } => "ambiance",
            Self { dims: true, .. } => "white",
            _ => "plug",
        }
    }
}

/// A room or a zone.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Group {
    pub id: String,
    /// Where its commands go, if anywhere.
    pub resource: Option<String>,
    pub name: String,
    /// By id.
    pub lights: Vec<String>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Scene {
    pub id: String,
    pub name: String,
    /// The id of its room or zone.
    pub group: Option<String>,
    pub lights: Vec<String>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Inventory {
    pub lights: Vec<Light>,
    pub rooms: Vec<Group>,
    pub zones: Vec<Group>,
    pub scenes: Vec<Scene>,
}

impl Inventory {
    pub fn groups(&self) -> impl Iterator<Item = &Group> + Clone {
        self.rooms.iter().chain(&self.zones)
    }

    /// Every light that the label names.
    pub fn lights_called(&self, label: &Label) -> Vec<&Light> {
        called(label, self.lights.iter(), |light| (&light.id, Some(&light.resource), &light.name))
    }

    pub fn groups_called(&self, label: &Label) -> Vec<&Group> {
        called(label, self.groups(), |group| (&group.id, group.resource.as_ref(), &group.name))
    }

    pub fn scenes_called(&self, label: &Label, room: Option<&Label>) -> Vec<&Scene> {
        called(label, self.scenes_in(room).into_iter(), |scene| (&scene.id, None, &scene.name))
    }

    pub fn scenes_in(&self, room: Option<&Label>) -> Vec<&Scene> {
        let rooms = room.map(|room| self.groups_called(room));
        let holds =
            |rooms: &Vec<&Group>, scene: &Scene| rooms.iter().any(|room| scene.group.as_ref() == Some(&room.id));
        self.scenes.iter().filter(|scene| rooms.as_ref().is_none_or(|rooms| holds(rooms, scene))).collect()
    }

    pub fn group_of(&self, scene: &Scene) -> Option<&Group> {
        self.groups().find(|group| scene.group.as_ref() == Some(&group.id))
    }
}

/// An id comes before a name. In names, case and spacing do not matter.
fn called<'a, T>(
    Label(label): &Label,
    items: impl Iterator<Item = &'a T> + Clone,
    keys: impl Fn(&'a T) -> (&'a String, Option<&'a String>, &'a String),
) -> Vec<&'a T> {
    let has_id = |item: &&'a T| keys(item).0 == label || keys(item).1.is_some_and(|id| id.eq_ignore_ascii_case(label));
    if let Some(item) = items.clone().find(has_id) {
        return vec![item];
    }
    let name = snake_case(label);
    items.filter(|item| snake_case(keys(item).2) == name).collect()
}

/// One write to a bridge.
#[derive(Clone, Debug, PartialEq)]
pub struct Command {
    pub target: Target,
    pub change: State,
    /// Without it, the bridge's own.
    pub fade: Option<Duration>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Target {
    Light(String),
    Group(String),
    /// With the id of its room or zone.
    Scene(String, Option<String>),
}

impl fmt::Display for Target {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Light(id) => write!(f, "light {id}"),
            Self::Group(id) => write!(f, "room {id}"),
            Self::Scene(id, _) => write!(f, "scene {id}"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_kind_of_device_gets_what_it_can_do() {
        let plug = Abilities::default();
        let white = Abilities { dims: true, ..plug };
        let ambiance = Abilities { whites: Some((153, 454)), ..white };
        let strip = Abilities { colours: true, ..white };
        let red = State { shade: Some(Shade::HueSat(0, 254)), bri: Some(9.0), ..State::switched(true) };
        assert_eq!(plug.fit(&red), State::switched(true));
        assert_eq!(white.fit(&red), State { shade: None, ..red.clone() });
        assert_eq!(ambiance.fit(&red).shade, Some(Shade::Mirek(454)));
        assert_eq!(strip.fit(&red).shade, Some(Shade::Xy([0.7006, 0.2993].into())));
        assert_eq!(Abilities { hue_and_sat: true, ..strip }.fit(&red), red);
        let warm = State { shade: Some(Shade::Mirek(350)), ..red };
        assert!(matches!(strip.fit(&warm).shade, Some(Shade::Xy(_))));
        assert_eq!(Abilities { colours: true, ..ambiance }.fit(&warm), warm);
    }
}
