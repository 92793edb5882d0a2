//! Several controllers on one broker.

use crate::{
    broker::{Broker, Mosquitto},
    *,
};

#[tokio::test]
async fn a_spell_in_the_hall_switches_a_relay_in_the_shed() {
    let broker = Mosquitto::start().await;
    let watcher = broker.watch().await;
    let bindings = "
        [[bindings]]
        controller = 'hall'
        device = 'wand'
        gesture = 'incendio'
        actions = [{ do = 'relay_toggle', relay = 'fan' }]
        [[bindings]]
        gesture = 'incendio'
        actions = [{ do = 'send', device = 'robot', text = 'only for its own wand' }]";
    let mut shed = Room::online("shed", &broker.url(), bindings, &watcher).await;
    let mut hall = Room::online("hall", &broker.url(), "", &watcher).await;
    hall.wake_wand().await;
    for on in [true, false] {
        hall.wand.cast("incendio").await;
        shed.swish.next(json!({"relay": "fan", "on": on})).await;
    }
    assert!(shed.obeys_again(&watcher).await.starts_with("again"));
    assert!(!hall.fan_was_on());
}

on_each_broker!(a_gesture_acts_once_though_redelivered_and_again_after_its_sender_restarts);
async fn a_gesture_acts_once_though_redelivered_and_again_after_its_sender_restarts(broker: Broker) {
    let watcher = broker.watch().await;
    watcher.retain("swish/hall/gesture/wand", r#"{"gesture":"all_on","id":"1"}"#).await;
    let shed = Room::online("shed", &broker.url(), &echoing("hall", &["side_a", "side_b", "all_on"]), &watcher).await;
    let mut hall = Room::online("hall", &broker.url(), "", &watcher).await;
    hall.tilt(Tilt::SideA).await;
    let first = watcher.json("swish/hall/gesture/glove", 1).await[0].to_string();
    watcher.publish("swish/hall/gesture/glove", first.clone()).await;

    watcher.forget();
    let mut hall = hall.restart().await;
    hall.is_online(&watcher).await;
    hall.tilt(Tilt::SideA).await;
    shed.robot_has("side_a\nside_a").await;
    watcher.publish("swish/hall/gesture/glove", first).await;
    watcher.publish("swish/attic/gesture/glove", r#"{"gesture":"all_on"}"#).await;
    watcher.publish("swish/hall/gesture/button", r#"{"gesture":"side_b"}"#).await;
    assert_eq!(shed.robot_has("side_b").await, "side_a\nside_a\nside_b\n");
}

on_each_broker!(rooms_that_listen_to_each_other_and_themselves_act_once_each);
async fn rooms_that_listen_to_each_other_and_themselves_act_once_each(broker: Broker) {
    let watcher = broker.watch().await;
    let shared = ["hall", "shed"].map(|room| echoing(room, &["side_a", "side_b"])).concat();
    let mut hall = Room::online("hall", &broker.url(), &shared, &watcher).await;
    let mut shed = Room::online("shed", &broker.url(), &shared, &watcher).await;
    hall.tilt(Tilt::SideA).await;
    shed.robot_has("side_a").await;
    shed.tilt(Tilt::SideB).await;
    hall.robot_has("side_b").await;
    for room in [&hall, &shed] {
        assert!(room.obeys_again(&watcher).await.starts_with("side_a\nside_b\nagain"));
    }
    assert_eq!(watcher.seen().iter().filter(|seen| seen.topic.contains("/gesture/")).count(), 2);
}

#[tokio::test]
async fn a_reload_can_bind_another_room() {
    let broker = Mosquitto::start().await;
    let watcher = broker.watch().await;
    let shed = Room::online("shed", &broker.url(), &echoing("attic", &["avis"]), &watcher).await;
    watcher.forget();
    shed.reload("attic", "hall");
    watcher.json("swish/shed/discovery", 1).await;
    for room in ["attic", "hall"] {
        watcher.publish(&format!("swish/{room}/gesture/wand"), r#"{"gesture":"avis"}"#).await;
    }
    assert!(shed.obeys_again(&watcher).await.starts_with("avis\nagain"));
    assert_eq!(broker.connections(), 1);
}

#[tokio::test]
async fn a_stop_in_mid_show_opens_the_relay_that_it_closed_in_another_room() {
    let broker = Mosquitto::start().await;
    let watcher = broker.watch().await;
    let binding = "
        [[bindings]]
        device = 'robot'
        above = 30
        actions = [
            { do = 'publish', topic = 'swish/shed/relay/fan/set', payload = 'ON' },
            { do = 'wait', length = '1h' },
            { do = 'publish', topic = 'swish/shed/relay/fan/set', payload = 'OFF' },
        ]";
    let mut shed = Room::online("shed", &broker.url(), "", &watcher).await;
    let hall = Room::online("hall", &broker.url(), binding, &watcher).await;
    hall.robot.send(b"31\n");
    shed.swish.next(json!({"relay": "fan", "on": true})).await;
    hall.swish.stop().await;
    shed.swish.next(json!({"relay": "fan", "on": false})).await;
}

#[tokio::test]
async fn a_reading_can_command_another_room_but_not_its_own() {
    let broker = Mosquitto::start().await;
    let watcher = broker.watch().await;
    let binding = "
        [[bindings]]
        device = 'robot'
        above = 30
        actions = [
            { do = 'publish', topic = 'swish/hall/relay/fan/set', payload = 'ON' },
            { do = 'publish', topic = 'swish/shed/relay/fan/set', payload = 'ON' },
        ]";
    let mut shed = Room::online("shed", &broker.url(), "", &watcher).await;
    let hall = Room::online("hall", &broker.url(), binding, &watcher).await;
    hall.robot.send(b"31\n");
    shed.swish.next(json!({"relay": "fan", "on": true})).await;
    hall.swish.logs("cannot command itself").await;
    assert!(!hall.fan_was_on());
}

on_each_broker!(the_second_of_one_name_says_so_and_stands_back_until_renamed);
async fn the_second_of_one_name_says_so_and_stands_back_until_renamed(broker: Broker) {
    let watcher = broker.watch().await;
    let mut first = Room::online("pi", &broker.url(), "[relays.pump]\npin = { bcm = 4 }", &watcher).await;
    let second = Room::start("pi", &broker.url(), "").await;
    second.swish.logs("give each its own `name`").await;
    watcher.publish("swish/pi/relay/fan/set", "ON").await;
    first.swish.next(json!({"relay": "fan", "on": true})).await;

    second.reload("name = 'pi'", "name = 'shed'");
    watcher.sees("swish/shed/status", "online").await;
    second.swish.logs("MQTT: working again").await;
    assert!(!second.fan_was_on());
    assert_eq!(watcher.payloads("swish/pi/status"), ["online"]);
    assert_eq!(watcher.payloads("homeassistant/device/swish-pi-relay-pump/config").len(), 1);
    assert!(first.swish.events(json!({"event": "trouble", "subject": "MQTT"})).is_empty());
}

#[tokio::test]
async fn a_name_stays_with_its_holder_through_a_broker_restart() {
    let mut broker = Mosquitto::start().await;
    let first = Room::online("pi", &broker.url(), "", &broker.watch().await).await;
    let second = Room::start("pi", &broker.url(), "").await;
    second.swish.logs("give each its own `name`").await;
    first.swish.signal(Signal::SIGSTOP);
    broker.kill().await;
    broker.revive().await;
    let watcher = broker.watch().await;
    until("the second is back first", || broker.connections() == 1).await;
    first.swish.signal(Signal::SIGCONT);
    first.obeys_again(&watcher).await;
    assert!(second.robot.writes(UART_TO_NODE).is_empty() && !first.swish.log().contains("its own `name`"));
}

on_each_broker!(of_two_that_take_one_name_at_once_one_keeps_it);
async fn of_two_that_take_one_name_at_once_one_keeps_it(broker: Broker) {
    let watcher = broker.watch().await;
    let first = Room::online("pi", &broker.url(), "", &watcher).await;
    // Frozen, it cannot object, so both come to hold the name.
    first.swish.signal(Signal::SIGSTOP);
    let second = Room::start("pi", &broker.url(), "").await;
    until("both have announced", || watcher.payloads("swish/pi/status").len() >= 2).await;
    first.swish.signal(Signal::SIGCONT);
    let has_left = |room: &Room| room.swish.log().contains("give each its own `name`");
    until("one leaves", || has_left(&first) || has_left(&second)).await;
    let (keeper, leaver) = if has_left(&first) { (second, first) } else { (first, second) };
    keeper.obeys_again(&watcher).await;
    assert!(leaver.robot.writes(UART_TO_NODE).is_empty() && !has_left(&keeper));
}

#[tokio::test]
async fn a_binding_shuts_out_the_guests_of_another_room() {
    let broker = Mosquitto::start().await;
    let watcher = broker.watch().await;
    let shut = echoing("hall", &["lumos"]).replace("actions", "guests = false\nactions");
    let open = echoing("hall", &["avis"]).replace("actions", "guests = true\nactions");
    let shed = Room::online("shed", &broker.url(), &(shut + &open + &echoing("hall", &["reducio"])), &watcher).await;
    for (gesture, guest) in [("lumos", true), ("reducio", true), ("avis", true), ("lumos", false)] {
        watcher.publish("swish/hall/gesture/phone", json!({"gesture": gesture, "guest": guest}).to_string()).await;
    }
    assert_eq!(shed.robot_has("avis\nlumos").await, "avis\nlumos\n");
}
