//! What differs when the broker speaks only MQTT 3.1.1.

use crate::{
    broker::{Aedes, Mosquitto},
    *,
};
use tokio::net::{TcpListener, TcpStream};

const FELL_BACK: &str = "swish speaks 3.1.1";

#[tokio::test]
async fn it_falls_back_however_version_5_is_refused_and_raises_no_trouble() {
    for habits in [&[][..], &["hangs-up"], &["stays-silent"]] {
        let broker = Aedes::with(habits).await;
        let watcher = broker.watch().await;
        let hall = Room::online("hall", &broker.url(), "", &watcher).await;
        hall.obeys_again(&watcher).await;
        hall.swish.logs(FELL_BACK).await;
        assert!(hall.swish.events(json!({"event": "trouble", "subject": "MQTT"})).is_empty(), "{habits:?}");
    }
}

#[tokio::test]
async fn a_new_broker_that_hangs_up_once_is_not_taken_for_an_old_one() {
    let broker = Mosquitto::start().await;
    let (watcher, address) = (broker.watch().await, broker.address);
    let door = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let url = door.local_addr().unwrap().to_string();
    tokio::spawn(async move {
        drop(door.accept().await);
        while let Ok((mut near, _)) = door.accept().await {
            let mut far = TcpStream::connect(address).await.unwrap();
            tokio::spawn(async move { tokio::io::copy_bidirectional(&mut near, &mut far).await });
        }
    });
    let hall = Room::online("hall", &url, "", &watcher).await;
    watcher.retain("swish/hall/relay/fan/set", "ON").await;
    hall.swish.logs("it is retained").await;
    assert!(!hall.swish.log().contains(FELL_BACK));
}

#[tokio::test]
async fn a_retained_command_acts_when_it_is_sent_and_never_again() {
    let broker = Aedes::start().await;
    let watcher = broker.watch().await;
    let hall = Room::online("hall", &broker.url(), "", &watcher).await;
    watcher.retain("swish/hall/send/robot/set", "retained").await;
    hall.robot_has("retained").await;
    let hall = hall.restart().await;
    hall.swish.logs("ignored swish/hall/send/robot/set: it is retained").await;
    assert_eq!(hall.obeys_again(&watcher).await.replace("again\n", ""), "retained\n");
}

#[tokio::test]
async fn what_a_broker_replays_unmarked_neither_acts_nor_takes_the_name() {
    let broker = Aedes::with(&["replays"]).await;
    let watcher = broker.watch().await;
    for (topic, payload) in [
        ("swish/shed/relay/fan/set", "ON"),
        ("swish/shed/claim", r#"{"id":0,"holds":true}"#),
        ("swish/hall/gesture/wand", r#"{"gesture":"avis"}"#),
        ("swish/attic/gesture/wand", r#"{"gesture":"avis"}"#),
    ] {
        watcher.publish(topic, payload).await;
        watcher.sees(topic, payload).await;
    }
    let shed = Room::online("shed", &broker.url(), &echoing("hall", &["avis"]), &watcher).await;
    shed.reload("controller = 'hall'", "controller = 'attic'");
    shed.swish.logs("ignored swish/attic/gesture/wand").await;
    assert!(shed.obeys_again(&watcher).await.starts_with("again"));
    assert!(!shed.fan_was_on());
    assert_eq!(broker.connections(), 1);
}

#[tokio::test]
async fn what_left_the_configuration_while_it_was_stopped_is_cleared() {
    let broker = Aedes::start().await;
    let watcher = broker.watch().await;
    let hall = Room::online("hall", &broker.url(), "[relays.pump]\npin = { bcm = 4 }", &watcher).await;
    hall.edit("relays.pump", "relays.well");
    let _hall = hall.restart().await;
    for topic in ["swish/hall/relay/pump", "homeassistant/device/swish-hall-relay-pump/config"] {
        watcher.sees(topic, "").await;
    }
    watcher.json("homeassistant/device/swish-hall-relay-well/config", 1).await;
}

#[tokio::test]
async fn a_refused_login_a_forbidden_topic_and_a_huge_message_are_each_named() {
    let broker = Aedes::with(&["guarded"]).await;
    let watcher = broker.watch().await;
    let room = Room::start("shed", &broker.url(), "username = 'hermione'\npassword = 'leviosar'").await;
    room.swish.logs("refused the login").await;
    room.reload("leviosar", "alohomora");
    room.swish.logs("forbids the topics of `shed`").await;
    room.reload("name = 'shed'", "name = 'hall'");
    let room = Room { name: "hall".into(), ..room };
    room.is_online(&watcher).await;
    watcher.publish("swish/hall/relay/fan/set", vec![b' '; 5 << 20]).await;
    room.swish.logs("sent a message of over 4 MiB").await;
    room.obeys_again(&watcher).await;
}
