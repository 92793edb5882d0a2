//! A glove's tilt to its pin, while the service reloads, teaches and saves among 1,000 examples.

use crate::{
    meters::{Delays, now},
    support::*,
};
use glam::Vec2;
use nix::sys::signal::Signal;
use rand::{RngExt, SeedableRng, rngs::StdRng};
use reqwest::{Client, Method};
use serde_json::{Value, json};
use std::{cell::Cell, time::Duration};
use swish::internals::{
    devices::tactigon::Tilt,
    gesture::{Stroke, path},
    name::Name,
    sim::bridge::{Bridge, KEY},
    spell_store,
    storage::StateDir,
};
use tokio::{net::TcpListener, time::sleep};

/// With five examples each, and three more in a lesson, they come close to the most that swish keeps.
const SPELLS: usize = 199;
const ROUNDS: usize = 6;
const BETWEEN_TILTS: Duration = Duration::from_millis(7);

struct Rig {
    home: Home,
    swish: Swish,
    glove: Device,
    kiosk: String,
    client: Client,
    configuration: String,
    tilts: Cell<usize>,
}

pub async fn measure() {
    let (bluez, bridge) = (Bluez::start().await, Bridge::start(3).await.unwrap());
    // It accepts connections and never answers.
    let hung_broker = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let rig = Rig::start(&bluez, &bridge, &hung_broker.local_addr().unwrap().to_string()).await;
    let mut page = rig.client.get(format!("{}/api/events", rig.kiosk)).send().await.unwrap();
    tokio::spawn(async move { while page.chunk().await.is_ok_and(|chunk| chunk.is_some()) {} });

    rig.time("nothing else", sleep(Duration::from_secs(3))).await;
    for (title, from, to) in [
        ("reloads of the sensitivity", "sensitivity = 0.5", "sensitivity = 0.4"),
        ("reloads of a servo that is away from home", "max = 100", "max = 120"),
        ("reloads of a hung broker", "name = 'hall'", "name = 'shed'"),
        ("reloads of another device", "kind = 'uart'", "kind = 'hm10'"),
        ("reloads of the bridge", "lights = [1, 2]", "lights = [1, 3]"),
    ] {
        let reloads = async {
            for round in 0..ROUNDS {
                rig.ask(Method::POST, "act", json!({"do": "servo", "servo": "lid", "degrees": 90})).await;
                rig.reload(&rig.configuration.replace(from, if round % 2 == 0 { to } else { from })).await;
            }
        };
        rig.time(title, reloads).await;
    }
    let rng = &mut StdRng::seed_from_u64(2);
    let lessons = async {
        for _ in 0..ROUNDS {
            let strokes = invented_examples(3, rng);
            rig.ask(Method::POST, "review", json!({"strokes": strokes})).await;
            rig.ask(Method::POST, "spells", json!({"name": "novum", "strokes": strokes, "force": true})).await;
            rig.ask(Method::DELETE, "spells/novum", Value::Null).await;
        }
    };
    rig.time("lessons", lessons).await;
    let saves = async {
        for round in 0..ROUNDS {
            let actions = json!([{"do": "brightness", "percent": 10 + round}]);
            rig.ask(Method::PUT, "spells/avis/actions", json!({"actions": actions})).await;
            rig.ask(Method::GET, "history", Value::Null).await;
        }
    };
    rig.time("saves of a spell's action", saves).await;
    rig.swish.stop().await;
}

fn invented_examples(count: usize, rng: &mut StdRng) -> Vec<Vec<Vec2>> {
    let through: Vec<Vec2> = (0..6).map(|_| Vec2::new(rng.random(), rng.random())).collect();
    let mut example = || {
        let shaken: Vec<_> = through.iter().map(|point| point + Vec2::new(rng.random(), rng.random()) * 0.03).collect();
        path::curve(&shaken)
    };
    (0..count).map(|_| example()).collect()
}

impl Rig {
    async fn start(bluez: &Bluez, bridge: &Bridge, broker: &str) -> Self {
        let (home, glove) = (Home::on(bluez), bluez.add(Spec::glove(GLOVE)));
        let (state, rng) = (StateDir::new(home.path("state")), &mut StdRng::seed_from_u64(1));
        for number in 0..SPELLS {
            let examples: Vec<_> = invented_examples(5, rng).iter().map(|points| Stroke::drawn(points)).collect();
            spell_store::save(&state, &Name::lossy(&format!("spell {number}")), &examples).unwrap();
        }
        let configuration = format!(
            "gpio.simulated = true
            recognition.sensitivity = 0.5
            devices.glove = {{ kind = 'glove', address = '{GLOVE}' }}
            devices.board = {{ kind = 'uart', address = 'D0:00:00:00:00:01' }}
            relays.fan = {{ pin.bcm = 22, min_interval = '0s' }}
            servos.lid = {{ pin.bcm = 18, max = 100 }}
            bridges.hue = {{ address = '{}', key = '{KEY}', lights = [1, 2] }}
            mqtt = {{ broker = 'mqtt://{broker}', name = 'hall' }}
            bindings = [
                {{ gesture = 'all_on', actions = [{{ do = 'relay_on', relay = 'fan' }}] }},
                {{ gesture = 'all_off', actions = [{{ do = 'relay_off', relay = 'fan' }}] }},
            ]
            [kiosk]
            listen = '127.0.0.1:0'",
            bridge.url()
        );
        let swish = home.configure(&configuration).serve().await;
        let kiosk = swish.logs("kiosk at http://").await.split("kiosk at ").last().unwrap().into();
        swish.logs("glove: connected").await;
        swish::internals::tls::provider();
        let client = Client::builder().no_proxy().build().unwrap();
        Self { home, swish, glove, kiosk, client, configuration, tilts: Cell::new(0) }
    }

    async fn ask(&self, method: Method, route: &str, body: Value) {
        let request = self.client.request(method, format!("{}/api/{route}", self.kiosk));
        let answer = request.json(&body).send().await.unwrap();
        assert!(answer.status().is_success(), "{route}: {}", answer.text().await.unwrap());
    }

    async fn reload(&self, configuration: &str) {
        let reloads = || self.swish.log().matches("was reloaded").count();
        let before = reloads();
        self.home.configure(configuration);
        self.swish.signal(Signal::SIGHUP);
        while reloads() == before {
            sleep(Duration::from_millis(50)).await;
        }
    }

    /// Tilts the glove on and off for as long as the work takes, and prints the delays. No tilt may be lost.
    async fn time(&self, title: &str, work: impl Future<Output = ()>) {
        let (first, mut sent) = (self.tilts.get(), Vec::new());
        let tilting = async {
            loop {
                let tilt = [Tilt::AllOn, Tilt::AllOff][self.tilts.replace(self.tilts.get() + 1) % 2];
                sent.push(now());
                self.glove.send(&tilt.encode().bytes);
                sleep(BETWEEN_TILTS).await;
            }
        };
        tokio::select! {
            () = work => {}
            () = tilting => {}
        }
        // The first event tells the relay's state at the start.
        let switchings = || self.swish.events(json!({"event": "relay"})).split_off(1);
        until("every tilt has reached the pin", || switchings().len() == self.tilts.get()).await;
        let times = switchings().split_off(first).into_iter().map(|event| event["time"].as_f64().unwrap());
        let delays = Delays(times.zip(sent).map(|(switched, sent)| (switched - sent) * 1e3).collect());
        println!("tilt to pin during {title}: {delays}, slowest {:.1} ms", delays.percentile(100));
    }
}
