//! A running swish with a wand and a stand-in bridge, over either API.

use crate::{
    front::{ANY_PORT, Front, certificate},
    support::{Bluez, Device, Home, Spec, Swish, WAND, shape, until},
};
use reqwest::Method;
use serde_json::{Value, json};
use std::time::Duration;
use swish::internals::{
    sim::bridge::{Bridge, KEY},
    tls,
};

pub const GLOW: &str =
    "lights = [1, 'sofa', 'DESK']\nidle_colour = { hue = 7676, sat = 199, bri = 144 }\nflicker = true";
pub const PUT_BACK: &str = "restore = 'wand_leaves'";
pub const REMEMBERED: &str = "state/hue/lamps-hue.json";
const KIOSK: &str = "[kiosk]\nlisten = '127.0.0.1:0'";

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Api {
    V1,
    V2,
}

/// Runs a test over both APIs at once.
pub async fn over_both(test: impl AsyncFn(Api)) {
    tokio::join!(test(Api::V1), test(Api::V2));
}

pub struct House {
    pub bridge: Bridge,
    pub front: Front,
    pub home: Home,
    pub wand: Device,
    _bluez: Bluez,
}

impl House {
    /// `toml` continues the bridge's section. Over v1 the key is configured, and over v2 it is paired.
    pub async fn new(api: Api, lamps: usize, toml: &str) -> Self {
        let (bluez, bridge) = (Bluez::start().await, Bridge::start(lamps).await.unwrap());
        let home = Home::on(&bluez);
        let (front, access) = match api {
            Api::V1 => {
                let front = Front::start(ANY_PORT, None, bridge.v1()).await;
                let access = format!("address = 'http://{}'\nkey = '{KEY}'", front.address);
                (front, access)
            }
            Api::V2 => {
                let front = Front::start(ANY_PORT, Some(certificate()), bridge.v1_and_v2()).await;
                pair(&home, &bridge, &front.address).await;
                (front, String::new())
            }
        };
        home.configure(&format!(
            "devices.wand = {{ kind = 'wand', address = '{WAND}' }}\n{KIOSK}\n[bridges.hue]\n{access}\n{toml}"
        ));
        Self { wand: bluez.add_asleep(Spec::wand(WAND)), bridge, front, home, _bluez: bluez }
    }

    pub async fn serve(&self) -> Swish {
        let mut command = self.home.command(&["run", "--json", "--verbose"]);
        // Nothing listens there, so using a proxy would fail.
        command.env("ALL_PROXY", "http://127.0.0.1:1").env_remove("NO_PROXY").env_remove("no_proxy");
        command.env("TZ", "UTC");
        let swish = Swish::spawn(command);
        swish.logs(" is running").await;
        swish
    }

    /// Serves, and waits until the bridge has been read.
    pub async fn serve_and_connect(&self) -> Swish {
        let swish = self.serve().await;
        swish.logs("connected to the bridge").await;
        swish
    }

    pub async fn wake_wand(&self) {
        self.wand.wake();
        let glows = |lamp: Value| lamp["on"] == true && lamp["bri"].as_u64() >= Some(144) && lamp["colormode"] != "ct";
        until("the lamps glow", || (1..=3).all(|id| glows(self.bridge.lamp(id)))).await;
    }

    /// Waits until the lamp has all these fields.
    pub async fn shows(&self, id: usize, fields: Value) {
        shows(&self.bridge, id, fields).await;
    }

    /// What a person sees of each lamp, now or on switching it on.
    pub fn looks(&self) -> Vec<Value> {
        let look = |lamp: Value| match lamp["colormode"].as_str().unwrap() {
            "hs" => json!([lamp["on"], lamp["bri"], lamp["effect"], lamp["hue"], lamp["sat"]]),
            mode => json!([lamp["on"], lamp["bri"], lamp["effect"], mode, lamp[mode]]),
        };
        (1..).map(|id| self.bridge.lamp(id)).take_while(Value::is_object).map(look).collect()
    }

    /// The looks to return to. API v2 knows no hue and saturation, so it starts without them.
    pub fn originals(&self, api: Api) -> Vec<Value> {
        if api == Api::V2 {
            (3..=self.looks().len()).step_by(3).for_each(|id| self.bridge.set_lamp(id, json!({"colormode": "xy"})));
        }
        self.looks()
    }

    pub fn assert_well_treated(&self) {
        assert!(self.bridge.busiest_second() <= 10);
        assert_eq!(self.bridge.commands().iter().find(|command| command.refused).map(|it| &it.body), None);
    }
}

pub async fn pair(home: &Home, bridge: &Bridge, address: &str) {
    bridge.edit(|bridge| bridge.button_pressed = true);
    home.run(&["hue", "pair", address]).await.succeeded();
}

pub async fn shows(bridge: &Bridge, id: usize, fields: Value) {
    let has_all = |lamp: Value| fields.as_object().unwrap().iter().all(|(field, value)| lamp[field] == *value);
    until(&format!("lamp {id} has {fields}"), || has_all(bridge.lamp(id))).await;
}

/// As the kiosk's page would.
pub async fn act(swish: &Swish, action: Value) {
    post(swish, action).await.error_for_status().unwrap();
}

pub async fn post(swish: &Swish, action: Value) -> reqwest::Response {
    request(swish, Method::POST, "act").await.json(&action).send().await.unwrap()
}

/// Casts a spell on the kiosk's screen.
pub async fn draw(swish: &Swish, spell: &str) {
    let request = request(swish, Method::POST, "draw").await.json(&json!({"points": shape(spell)}));
    request.send().await.unwrap().error_for_status().unwrap();
}

async fn request(swish: &Swish, method: Method, route: &str) -> reqwest::RequestBuilder {
    let line = swish.logs("kiosk at http://").await;
    let url = format!("http://{}/api/{route}", line.split("http://").last().unwrap().trim_end_matches('/'));
    tls::provider();
    reqwest::Client::builder().no_proxy().tls_certs_only([]).build().unwrap().request(method, url)
}

/// Waits until the history has a failure for the latest cast, and returns the first.
pub async fn failure_of_last_cast(swish: &Swish) -> String {
    let failure = async {
        loop {
            let answer: Value =
                request(swish, Method::GET, "history").await.send().await.unwrap().json().await.unwrap();
            if let Some(failure) = answer["history"][0]["failures"][0].as_str() {
                return failure.into();
            }
            tokio::time::sleep(Duration::from_millis(50)).await;
        }
    };
    tokio::time::timeout(Duration::from_secs(60), failure).await.expect("the history has a failure")
}

/// The problem and the remedy of the first trouble that has these words.
pub async fn trouble(swish: &Swish, words: &str) -> String {
    let find = || swish.events(json!({"event": "trouble"})).iter().map(Value::to_string).find(|it| it.contains(words));
    until(&format!("a trouble says {words:?}"), || find().is_some()).await;
    find().unwrap()
}

/// Waits until the latest event of a lamp has all these fields.
pub async fn knows(swish: &Swish, id: usize, fields: Value) {
    let latest = || swish.events(json!({"event": "lamp", "id": id.to_string()})).pop().unwrap_or_default();
    let has_all = |lamp: Value| fields.as_object().unwrap().iter().all(|(field, value)| lamp[field] == *value);
    until(&format!("swish knows that lamp {id} has {fields}"), || has_all(latest())).await;
}
