//! Delay and loss between 50 real swish processes on one Mosquitto.
//!
//! They stand in a ring. Each has a glove and a UART node on a stand-in BlueZ of its own, and answers
//! its neighbour's tilts by writing to its node. The delay runs from the glove's notification in one
//! room to the write in the next, so it includes both trips over D-Bus.

#[path = "../tests/mqtt/broker.rs"]
mod broker;
#[path = "../tests/support/mod.rs"]
mod support;

use serde_json::json;
use std::time::Duration;
use support::*;
use swish::internals::devices::tactigon::Tilt;
use tokio::time::{Instant, sleep, sleep_until};

const CONTROLLERS: u32 = 50;
const ROUNDS: u32 = 20;
const ROUND: Duration = Duration::from_secs(1);
/// Anything later counts as lost.
const LAST_CALL: Duration = Duration::from_secs(3);
const NODE: &str = "C0:00:00:00:00:02";

struct Room {
    glove: Device,
    node: Device,
    swish: Swish,
    _keep: (Home, Bluez),
}

impl Room {
    async fn start(number: u32, url: &str) -> Self {
        let mut config = format!(
            "mqtt = {{ broker = '{url}', name = 'room{number}' }}
             devices.glove = {{ kind = 'glove', address = '{GLOVE}' }}
             devices.node = {{ kind = 'uart', address = '{NODE}' }}"
        );
        let neighbour = (number + CONTROLLERS - 1) % CONTROLLERS;
        for gesture in Tilt::ALL.map(Tilt::name) {
            config += &format!(
                "\n[[bindings]]
                 controller = 'room{neighbour}'
                 gesture = '{gesture}'
                 actions = [{{ do = 'send', device = 'node', text = '{gesture}' }}]"
            );
        }
        let bluez = Bluez::start().await;
        let (home, glove, node) = (Home::on(&bluez), bluez.add(Spec::glove(GLOVE)), bluez.add(Spec::uart(NODE)));
        let swish = home.configure(&config).serve().await;
        until("both devices connect", || swish.events(json!({"connected": true})).len() == 2).await;
        Self { glove, node, swish, _keep: (home, bluez) }
    }
}

/// Every glove tilts once a round, each `stagger` after the one before.
async fn measure(title: &str, rooms: &[Room], stagger: Duration) {
    let start = Instant::now();
    let mut tilts = vec![Vec::new(); rooms.len()];
    for (round, tilt) in (0..ROUNDS).zip(Tilt::ALL.into_iter().cycle()) {
        for (place, (room, tilts)) in (0..).zip(rooms.iter().zip(&mut tilts)) {
            sleep_until(start + ROUND * round + stagger * place).await;
            tilts.push((Instant::now(), format!("{}\n", tilt.name())));
            room.glove.send(&tilt.encode().bytes);
        }
    }
    sleep(LAST_CALL).await;

    let (mut delays, mut surplus) = (Vec::new(), 0);
    for (mut tilts, neighbour) in tilts.into_iter().zip(rooms.iter().cycle().skip(1)) {
        for (written, _, line) in neighbour.node.with(|peer| std::mem::take(&mut peer.writes)) {
            let written = Instant::from(written);
            let answers =
                |(at, text): &(Instant, String)| text.as_bytes() == line && (*at..*at + LAST_CALL).contains(&written);
            match tilts.iter().position(answers) {
                Some(index) => delays.push(written - tilts.remove(index).0),
                None => surplus += 1,
            }
        }
    }
    delays.sort();
    let sent = (CONTROLLERS * ROUNDS) as usize;
    let [median, p95, p99, most] = [50, 95, 99, 100].map(|percent| delays[(delays.len() - 1) * percent / 100]);
    println!("{title}: {sent} gestures, {} lost, {surplus} doubled or late", sent - delays.len());
    println!("  delay: median {median:.1?}, 95% {p95:.1?}, 99% {p99:.1?}, most {most:.1?}");
}

#[tokio::main(flavor = "current_thread")]
async fn main() {
    let mut broker = broker::Mosquitto::start().await;
    let mut rooms = Vec::new();
    for number in 0..CONTROLLERS {
        rooms.push(Room::start(number, &broker.url()).await);
    }
    all_online(&broker).await;
    measure("spread over each second", &rooms, ROUND / CONTROLLERS).await;
    measure("all at the same moment", &rooms, Duration::ZERO).await;

    broker.kill().await;
    for room in &rooms {
        room.swish.logs("nothing is listening").await;
    }
    broker.revive().await;
    let revived = Instant::now();
    all_online(&broker).await;
    println!("after a broker restart, all were online again in {:.1?}", revived.elapsed());
}

async fn all_online(broker: &broker::Broker) {
    let watcher = broker.watch().await;
    for number in 0..CONTROLLERS {
        watcher.sees(&format!("swish/room{number}/status"), "online").await;
    }
}
