//! The broker dies, freezes or falls silent.

use crate::{
    broker::{Broker, Mosquitto, Wire},
    *,
};
use std::{collections::BTreeSet, time::Duration};
use tokio::time::sleep;

/// Long enough to make a message stale, and too short for anyone to hang up.
const OUTAGE: Duration = Duration::from_secs(5);
const TILTS: [&str; 3] = ["side_a", "side_b", "all_on"];
const LOCAL: &str = "
    [[bindings]]
    gesture = 'side_a'
    actions = [{ do = 'relay_on', relay = 'fan' }, { do = 'publish', topic = 'tilted' }]";

/// A new gesture crosses the rooms, and nothing from the outage has come before it.
async fn nothing_is_played_back(hall: &mut Room, shed: &Room, watcher: &Watcher) {
    watcher.sees("swish/hall/relay/fan", "ON").await;
    hall.obeys_again(watcher).await;
    shed.obeys_again(watcher).await;
    hall.tilt(Tilt::SideB).await;
    assert_eq!(shed.robot_has("side_b").await.replace("again\n", ""), "side_b\n");
    assert_eq!(watcher.json("swish/hall/gesture/glove", 1).await[0]["gesture"], "side_b");
    assert!(watcher.payloads("tilted").is_empty());
}

on_each_broker!(after_a_broker_restart_everything_is_sent_again_but_no_gesture);
async fn after_a_broker_restart_everything_is_sent_again_but_no_gesture(mut broker: Broker) {
    let watcher = broker.watch().await;
    let mut hall = Room::online("hall", &broker.url(), LOCAL, &watcher).await;
    let shed = Room::online("shed", &broker.url(), &echoing("hall", &TILTS), &watcher).await;
    let topics = |watcher: &Watcher| -> BTreeSet<_> {
        watcher.seen().into_iter().map(|seen| seen.topic).filter(|topic| !topic.starts_with("test/")).collect()
    };
    let before = topics(&watcher);

    broker.kill().await;
    hall.swish.logs("nothing is listening").await;
    hall.tilt(Tilt::SideA).await;
    hall.swish.next(json!({"relay": "fan", "on": true})).await;
    hall.swish.signal(Signal::SIGSTOP);
    broker.revive().await;
    let watcher = broker.watch().await;
    hall.swish.signal(Signal::SIGCONT);

    tokio::join!(hall.is_online(&watcher), shed.is_online(&watcher));
    assert_eq!(topics(&watcher), before);
    nothing_is_played_back(&mut hall, &shed, &watcher).await;
    hall.swish.logs("MQTT: working again").await;
    assert_eq!(hall.swish.log().matches("nothing is listening").count(), 1);
}

on_each_broker!(a_frozen_broker_plays_nothing_back);
async fn a_frozen_broker_plays_nothing_back(broker: Broker) {
    let watcher = broker.watch().await;
    let mut hall = Room::online("hall", &broker.url(), LOCAL, &watcher).await;
    let shed = Room::online("shed", &broker.url(), &echoing("hall", &TILTS), &watcher).await;
    broker.signal(Signal::SIGSTOP);
    watcher.publish("swish/shed/send/robot/set", "stale").await;
    hall.tilt(Tilt::SideA).await;
    hall.swish.next(json!({"relay": "fan", "on": true})).await;
    sleep(OUTAGE).await;
    broker.signal(Signal::SIGCONT);
    nothing_is_played_back(&mut hall, &shed, &watcher).await;
}

#[tokio::test]
async fn a_senders_silent_link_plays_nothing_back_whether_or_not_it_hangs_up() {
    for hangs_up in [false, true] {
        let broker = Mosquitto::start().await;
        let (watcher, wire) = (broker.watch().await, Wire::to(&broker).await);
        let mut hall = Room::online("hall", &wire.url, LOCAL, &watcher).await;
        let shed = Room::online("shed", &broker.url(), &echoing("hall", &TILTS), &watcher).await;
        wire.set_stalled(true);
        hall.robot.send(b"old\nnew\n");
        hall.tilt(Tilt::SideA).await;
        match hangs_up {
            true => drop(hall.swish.logs("does not answer").await),
            false => sleep(OUTAGE).await,
        }
        wire.set_stalled(false);
        nothing_is_played_back(&mut hall, &shed, &watcher).await;
        assert_eq!(watcher.json("swish/hall/reading/robot", 1).await[0]["value"], "new");
        hall.is_online(&watcher).await;
    }
}

on_each_broker!(what_a_receivers_silent_link_held_up_is_ignored);
async fn what_a_receivers_silent_link_held_up_is_ignored(broker: Broker) {
    let (watcher, wire) = (broker.watch().await, Wire::to(&broker).await);
    let mut hall = Room::online("hall", &broker.url(), "", &watcher).await;
    let shed = Room::online("shed", &wire.url, &echoing("hall", &TILTS), &watcher).await;
    wire.set_stalled(true);
    hall.tilt(Tilt::AllOn).await;
    watcher.json("swish/hall/gesture/glove", 1).await;
    watcher.publish("swish/shed/relay/fan/set", "ON").await;
    sleep(OUTAGE).await;
    wire.set_stalled(false);
    assert!(shed.obeys_again(&watcher).await.starts_with("again"));
    assert!(!shed.fan_was_on());
}

on_each_broker!(the_will_tells_of_a_crash_and_a_late_one_is_corrected);
async fn the_will_tells_of_a_crash_and_a_late_one_is_corrected(broker: Broker) {
    let watcher = broker.watch().await;
    let hall = Room::online("hall", &broker.url(), "", &watcher).await;
    watcher.publish("swish/hall/status", "offline").await;
    until("it is corrected", || watcher.payloads("swish/hall/status") == ["online", "offline", "online"]).await;
    hall.swish.kill().await;
    watcher.sees("swish/hall/status", "offline").await;
    broker.watch().await.sees("swish/hall/status", "offline").await;
}

#[tokio::test]
async fn it_starts_acts_and_stops_with_no_broker() {
    let url = format!("mqtt://{}", broker::free_address());
    let mut hall = Room::start("hall", &url, &(echoing("hall", &TILTS) + LOCAL)).await;
    hall.swish.logs("nothing is listening").await;
    hall.tilt(Tilt::SideA).await;
    hall.swish.next(json!({"relay": "fan", "on": true})).await;
    hall.robot_has("side_a").await;
    hall.swish.stop().await;
}
