//! Glove notification to pin, against a subscriber that only notes the time.

use crate::{
    meters::{Delays, now},
    support::*,
};
use btleplug::{
    api::{Central, Manager as _, Peripheral as _, ScanFilter},
    platform::Manager,
};
use futures_util::StreamExt;
use serde_json::json;
use std::time::Duration;
use tokio::{process::Command, time::sleep};

pub const BARE_SUBSCRIBER: &str = "bare-subscriber";
/// The two take turns, so that a change in the machine's load falls on both.
const ROUNDS: usize = 4;
const TILTS_A_ROUND: usize = 60;

pub async fn measure() {
    let bluez = Bluez::start().await;
    let (home, glove) = (Home::on(&bluez), bluez.add(Spec::glove(GLOVE)));
    home.init(&["--glove", GLOVE]).await;
    let (mut ours, mut bare) = (Delays::default(), Delays::default());
    for _ in 0..ROUNDS {
        take_turn(&glove, home.serve().await, &mut ours).await;
        let mut subscriber = Command::new(std::env::current_exe().unwrap());
        subscriber.arg(BARE_SUBSCRIBER).env("DBUS_SYSTEM_BUS_ADDRESS", bluez.bus_address());
        take_turn(&glove, Swish::spawn(subscriber), &mut bare).await;
    }
    println!("swish, glove to pin: {ours}");
    println!("bare subscriber: {bare}");
    println!("swish ÷ bare: median {:.2}×", ours.percentile(50) / bare.percentile(50));
}

async fn take_turn(glove: &Device, mut listener: Swish, delays: &mut Delays) {
    tilt(glove, &mut listener, delays).await;
    listener.kill().await;
    glove.hang_up();
}

pub async fn tilt(glove: &Device, listener: &mut Swish, delays: &mut Delays) {
    glove.ready().await;
    sleep(Duration::from_millis(200)).await;
    for (code, on) in [([0x00, 0xbb], true), ([0x15, 0x15], false)].into_iter().cycle().take(TILTS_A_ROUND) {
        let sent = now();
        glove.send(&code);
        // Longer than a relay's least interval.
        sleep(Duration::from_millis(120)).await;
        // The last of the four pins.
        let event = listener.next(json!({"pin": 22, "on": on})).await;
        delays.0.push((event["time"].as_f64().unwrap() - sent) * 1e3);
    }
}

pub async fn be_a_bare_subscriber() {
    let adapter = Manager::new().await.unwrap().adapters().await.unwrap().remove(0);
    adapter.start_scan(ScanFilter::default()).await.unwrap();
    let glove = adapter.peripherals().await.unwrap().remove(0);
    adapter.stop_scan().await.unwrap();
    glove.connect().await.unwrap();
    glove.discover_services().await.unwrap();
    let mut notifications = glove.notifications().await.unwrap();
    glove.subscribe(glove.characteristics().first().unwrap()).await.unwrap();
    while let Some(notification) = notifications.next().await {
        let time = now();
        println!("{}", json!({"pin": 22, "on": notification.value[0] == 0, "time": time}));
    }
}
