//! `fade`, `length` and `brightness`.

use crate::{
    house::*,
    support::{Home, until},
};
use serde_json::json;
use std::fs;
use swish::internals::sim::bridge::Quirk;

#[tokio::test]
async fn every_lamp_action_fades_as_slowly_as_the_bridge_can() {
    over_both(async |api| {
        let house = House::new(api, 1, &format!("lights = 1\n{PUT_BACK}")).await;
        let (before, swish) = (house.looks(), house.serve().await);
        let mut commands = house.bridge.subscribe();
        for (action, seconds) in [
            (json!({"do": "brightness", "percent": 40, "fade": "15m"}), 900),
            (json!({"do": "colour", "colour": "red", "fade": "109m"}), if api == Api::V1 { 6540 } else { 6000 }),
            (json!({"do": "scene", "scene": "Nightlight", "fade": "30s"}), 30),
            (json!({"do": "toggle", "rooms": "Lounge", "fade": "1m"}), 60),
        ] {
            act(&swish, action).await;
            let body = commands.recv().await.unwrap().body;
            let millis = body["dynamics"]["duration"].as_u64().or(body["recall"]["duration"].as_u64());
            assert_eq!(millis.or(body["transitiontime"].as_u64().map(|tenths| tenths * 100)), Some(seconds * 1000));
            if seconds == 900 {
                house.shows(1, json!({"bri": 102, "colormode": "ct", "ct": 366})).await;
            }
        }
        swish.stop().await;
        assert_eq!(house.looks(), before);
        house.assert_well_treated();
    })
    .await;
}

#[tokio::test]
async fn lamps_go_back_after_their_length() {
    over_both(async |api| {
        let house = House::new(api, 3, "lights = [1, 2, 3]\nrestore = 'never'").await;
        let (before, swish) = (house.originals(api), house.serve().await);
        for action in [
            json!({"do": "colour", "colour": {"rgb": "green", "bri": 254}, "length": "1s"}),
            json!({"do": "scene", "scene": "Relax", "room": "Indoors", "length": "1s"}),
        ] {
            let mut commands = house.bridge.subscribe();
            act(&swish, action).await;
            commands.recv().await.unwrap();
            until("they are back", || house.looks() == before && !house.home.path("state/hue/lamps-hue.json").exists())
                .await;
        }
        house.assert_well_treated();
    })
    .await;
}

#[tokio::test]
async fn a_kill_leaves_no_lamp_stuck() {
    let test = async |restore: &str| {
        let house = House::new(Api::V1, 3, &format!("lights = 3\nrestore = '{restore}'")).await;
        let (before, swish) = (house.looks(), house.serve().await);
        act(&swish, json!({"do": "on", "length": "10m"})).await;
        house.shows(3, json!({"on": true})).await;
        swish.kill().await;
        let _swish = house.serve().await;
        until("it is off again", || house.looks() == before).await;
    };
    tokio::join!(test("wand_leaves"), test("service_stops"), test("never"));
}

#[tokio::test]
async fn a_stored_timed_wish_opens_whole() {
    let house = House::new(Api::V2, 2, "restore = 'service_stops'").await;
    house.bridge.edit(|home| home.add_quirk("2", Quirk::Gradient));
    let sample = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/stored/state/hue/lamps-timed.json");
    fs::copy(sample, house.home.path("state/hue/lamps-hue.json")).unwrap();
    let swish = house.serve().await;
    house.shows(1, json!({"bri": 127, "ct": 300})).await;
    swish.stop().await;
    house.shows(1, json!({"on": false, "bri": 254, "ct": 222})).await;
    house.shows(2, json!({"points": [[0.2, 0.3], [0.5, 0.4]]})).await;
}

#[tokio::test]
async fn a_stored_fade_opens_whole() {
    let house = House::new(Api::V2, 1, "restore = 'service_stops'").await;
    let sample = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/stored/state/hue/lamps-fading.json");
    fs::copy(sample, house.home.path("state/hue/lamps-hue.json")).unwrap();
    let swish = house.serve().await;
    swish.stop().await;
    house.shows(1, json!({"on": true, "bri": 127, "ct": 222})).await;
}

#[tokio::test]
async fn a_wrong_time_or_percent_is_refused_in_the_file_and_on_the_screen() {
    let house = House::new(Api::V1, 1, "lights = 1").await;
    let swish = house.serve().await;
    for (action, words) in [
        (json!({"do": "on", "fade": "2h"}), "1h 49m"),
        (json!({"do": "scene", "scene": "Relax", "fade": 5}), "with a unit"),
        (json!({"do": "off", "length": "0s"}), "out of range"),
        (json!({"do": "on", "lenght": "1s"}), "lenght"),
        (json!({"do": "brightness", "percent": 0}), "off"),
        (json!({"do": "brightness", "percent": 101}), "use 1 to 100"),
    ] {
        let keys = Vec::from_iter(action.as_object().unwrap().iter().map(|(key, value)| format!("{key} = {value}")));
        let (home, keys) = (Home::new(), keys.join(", "));
        home.configure(&format!(
            "[bridges.hue]\nlights = 1\n[[bindings]]\ngesture = 'lumos'\nactions = [{{ {keys} }}]"
        ));
        home.run(&["check"]).await.failed_with(&["swish.toml:5", words]);
        assert!(post(&swish, action).await.text().await.unwrap().contains(words));
    }
    assert!(post(&swish, json!({"do": "dial", "sets": "hue"})).await.text().await.unwrap().contains("twists"));
    assert!(house.bridge.commands().is_empty());
}
