//! A running swish with a wand, a glove, a thermometer, one lamp and three relays.

use crate::{
    porch::{FITTINGS, Porch},
    support::{Bluez, Device, GLOVE, Home, Spec, WAND, until},
};
use serde_json::{Value, json};
use swish::internals::{
    devices::{kano, tactigon::Tilt},
    sim::bridge::{Bridge, KEY},
};

const PROBE: &str = "D0:00:00:00:00:01";
pub const GREEN: [u8; 3] = [1, 0x07, 0xe0];
pub const RED: [u8; 3] = [1, 0xf8, 0x00];

pub struct House {
    pub porch: Porch,
    pub bridge: Bridge,
    pub wand: Device,
    pub glove: Device,
    pub probe: Device,
    pub bluez: Bluez,
    flashes_seen: usize,
}

fn configuration(bridge: &Bridge, toml: &str) -> String {
    format!(
        "devices.wand = {{ kind = 'wand', address = '{WAND}' }}
        devices.glove = {{ kind = 'glove', address = '{GLOVE}' }}
        devices.probe.kind = 'uart'
        devices.probe.address = '{PROBE}'
        bridges.hue.address = '{}'
        bridges.hue.key = '{KEY}'
        bridges.hue.lights = [1]
        relays.fan = {{ pin.bcm = 17, min_interval = '0s' }}
        relays.fog = {{ pin.bcm = 27, min_interval = '0s' }}
        relays.heater = {{ pin.bcm = 22, min_interval = '0s', start = 'last' }}
        {toml}\n",
        bridge.url()
    )
}

impl House {
    /// Returns once every device is connected, and the lamp, which is off, has been read.
    pub async fn with(toml: &str) -> Self {
        let (bluez, bridge) = (Bluez::start().await, Bridge::start(1).await.unwrap());
        bridge.set_lamp(1, json!({"on": false}));
        let [wand, glove, probe] = [Spec::wand(WAND), Spec::glove(GLOVE), Spec::uart(PROBE)].map(|it| bluez.add(it));
        let home = Home::on(&bluez);
        home.configure(&(configuration(&bridge, toml) + FITTINGS));
        let porch = Porch::at(home).await;
        let house = Self { porch, bridge, wand, glove, probe, bluez, flashes_seen: 0 };
        for device in ["wand", "glove", "probe"] {
            house.sees(json!({"device": device, "connected": true})).await;
        }
        house.sees(json!({"event": "lamp"})).await;
        house
    }

    pub fn configuration(&self, toml: &str) -> String {
        configuration(&self.bridge, toml)
    }

    /// Waits until there has been such an event.
    pub async fn sees(&self, like: Value) {
        until(&format!("there is an event like {like}"), || !self.porch.swish.events(like.clone()).is_empty()).await;
    }

    /// Casts with the wand, and gives the gesture's event and the colour that the wand then flashes.
    pub async fn wave(&mut self, spell: &str) -> (Value, [u8; 3]) {
        self.wand.cast(spell).await;
        let gesture = self.porch.swish.next(json!({"event": "gesture", "device": "wand"})).await;
        assert_eq!(gesture["gesture"], spell);
        let flashes = || {
            let lights = self.wand.writes(kano::LED).into_iter();
            lights.filter(|light| *light == GREEN || *light == RED).collect::<Vec<_>>()
        };
        until("the wand flashes", || flashes().len() > self.flashes_seen).await;
        let flash = flashes()[self.flashes_seen].clone().try_into().unwrap();
        self.flashes_seen += 1;
        (gesture, flash)
    }

    pub fn tilt(&self, tilt: Tilt) {
        self.glove.send(&tilt.encode().bytes);
    }

    /// Tilts the glove, and gives the gesture's event.
    pub async fn tilted(&mut self, tilt: Tilt) -> Value {
        self.tilt(tilt);
        self.porch.swish.next(json!({"event": "gesture", "device": "glove"})).await
    }

    pub async fn lamp_is(&self, on: bool) {
        until(&format!("the lamp's `on` is {on}"), || self.bridge.lamp(1)["on"] == on).await;
    }

    pub async fn history(&self) -> Vec<Value> {
        self.porch.get("/api/history").await["history"].as_array().unwrap().clone()
    }
}

/// A gesture's outcome and then its reasons, such as `partly guest`.
pub fn outcome(gesture: &Value) -> String {
    let reasons = gesture["because"].as_array().into_iter().flatten();
    let words: Vec<_> = [&gesture["outcome"]].into_iter().chain(reasons).filter_map(Value::as_str).collect();
    words.join(" ")
}

/// Hours as the configuration writes them, which begin and end so many seconds from now.
pub fn hours(from: i64, to: i64) -> String {
    let now = jiff::Timestamp::now().as_second();
    let time = |ahead| {
        let moment = jiff::Timestamp::from_second(now + ahead).unwrap();
        moment.to_zoned_datetime(jiff::tz::TimeZone::system()).strftime("%H:%M:%S").to_string()
    };
    format!("['{}', '{}']", time(from), time(to))
}
