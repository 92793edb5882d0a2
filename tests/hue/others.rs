//! Locks, blinds, sirens and whatever else a bridge lists among its lights.

use crate::{house::*, support::until};
use futures_util::future::join_all;
use serde_json::{Value, json};
use std::fs;

/// Their ids count from 3. The types are deCONZ's, but for the last.
fn others() -> [(&'static str, &'static str, Value); 11] {
    [
        ("Front door", "Door Lock", json!({"on": true})),
        ("Blind", "Window covering device", json!({"on": true, "bri": 254, "lift": 100, "open": false})),
        ("Shutter", "Window covering controller", json!({"on": false, "bri": 0, "sat": 0})),
        ("Siren", "Warning device", json!({"alert": "none"})),
        ("Vent", "Level controllable output", json!({"on": true, "bri": 254})),
        ("Ceiling fan", "Fan", json!({"on": true, "speed": 2})),
        ("Stick", "Configuration tool", json!({"reachable": true})),
        ("Mystery", "Unknown", json!({"on": true})),
        ("Mislabelled", "On/Off plug-in unit", json!({"on": true, "open": false, "lift": 100})),
        ("Untyped", "", json!({"on": true})),
        ("Garage", "Light barrier gate", json!({"on": true, "bri": 254})),
    ]
}

/// All of them are in the Lounge, with lamps 1 and 2. Indoors has only the lamps.
async fn house(model: &'static str, toml: &str) -> House {
    let house = House::new(Api::V1, 2, toml).await;
    house.bridge.edit(|home| {
        home.model = model;
        for (name, kind, state) in others() {
            let id = home.add_device(name, kind, state);
            home.groups["1"]["lights"].as_array_mut().unwrap().push(json!(id));
        }
    });
    house
}

fn assert_only_lamps_were_told(house: &House) {
    for command in house.bridge.commands() {
        let is_for = |target: &&str| command.path.contains(target);
        assert!(["/lights/1/", "/lights/2/", "/groups/2/"].iter().any(is_for), "{command:?}");
    }
}

async fn on_each_model(test: impl AsyncFn(&'static str)) {
    join_all(["deCONZ", "BSB002"].map(|model| test(model))).await;
}

#[tokio::test]
async fn a_room_glows_obeys_and_is_put_back_without_them() {
    on_each_model(async |model| {
        let house = house(model, "rooms = 'Lounge'\nidle_colour = { rgb = 'red', bri = 150 }\nflicker = true").await;
        let looks = || [1, 2].map(|id| ["on", "bri", "colormode"].map(|field| house.bridge.lamp(id)[field].clone()));
        let (before, swish) = (looks(), house.serve().await);
        house.wand.wake();
        house.shows(1, json!({"colormode": "xy"})).await;
        for (action, fields) in [
            (json!({"do": "toggle"}), json!({"on": false})),
            (json!({"do": "colour", "colour": "4000K", "rooms": "Lounge"}), json!({"on": true, "ct": 250})),
            (json!({"do": "off", "rooms": "Indoors"}), json!({"on": false})),
        ] {
            act(&swish, action).await;
            house.shows(1, fields.clone()).await;
            house.shows(2, fields).await;
        }
        assert!(swish.events(json!({"event": "lamp"})).iter().all(|lamp| lamp["id"] == "1" || lamp["id"] == "2"));
        swish.stop().await;
        assert_eq!(looks(), before);
        assert_only_lamps_were_told(&house);
        assert!(house.bridge.commands().iter().any(|it| it.path.contains("/groups/2/")));
    })
    .await;
}

#[tokio::test]
async fn each_that_is_named_gets_a_trouble_that_says_what_it_is() {
    on_each_model(async |model| {
        let house = house(model, "lights = [1, 'front door', 4]").await;
        let swish = house.serve().await;
        trouble(&swish, "`Front door` is a door lock").await;
        trouble(&swish, "`Blind` is a window covering device").await;
        act(&swish, json!({"do": "off", "lights": Vec::from_iter((1..=13).rev())})).await;
        house.shows(1, json!({"on": false})).await;
        for (name, ..) in others() {
            trouble(&swish, &format!("`{name}` is a")).await;
        }
        act(&swish, json!({"do": "scene", "scene": "Nightlight"})).await;
        assert!(trouble(&swish, "scene Nightlight").await.contains("door lock"));
        act(&swish, json!({"do": "scene", "scene": "Relax", "room": "Indoors"})).await;
        house.shows(1, json!({"on": true, "bri": 100})).await;
        swish.stop().await;

        let listed = house.home.run(&["lights"]).await.succeeded().stdout;
        let (lamps, rest) = listed.split_once("Not lamps").unwrap();
        assert!(!lamps.contains("Front door") && rest.contains("door lock"), "{listed}");
        let doctor = house.home.run(&["doctor"]).await.stdout;
        assert!(doctor.lines().any(|line| line.starts_with("FAIL") && line.contains("door lock")), "{doctor}");
        assert_only_lamps_were_told(&house);
    })
    .await;
}

#[tokio::test]
async fn one_that_an_earlier_release_remembered_is_not_put_back() {
    let house = house("deCONZ", &format!("rooms = 'Lounge'\n{PUT_BACK}")).await;
    let file = house.home.path("state/hue/lamps-hue.json");
    fs::create_dir_all(file.parent().unwrap()).unwrap();
    // In this sample, 3 is to be switched off.
    fs::copy(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/stored/state/hue/lamps-hue.json"), &file).unwrap();
    let swish = house.serve().await;
    house.shows(1, json!({"bri": 11})).await;
    until("nothing is left to put back", || !file.exists()).await;
    swish.stop().await;
    assert_only_lamps_were_told(&house);
}

#[tokio::test]
async fn one_that_has_just_joined_a_room_is_spared_too() {
    let test = async |action: Value| {
        let house = House::new(Api::V1, 2, "lights = 2").await;
        house.bridge.edit(|home| home.model = "deCONZ");
        let swish = house.serve().await;
        knows(&swish, 2, json!({"on": true})).await;
        house.bridge.edit(|home| {
            let id = home.add_device("Front door", "Door Lock", json!({"on": true}));
            home.groups["1"]["lights"].as_array_mut().unwrap().push(json!(id));
        });
        act(&swish, action.clone()).await;
        match action["do"] == "scene" {
            true => drop(trouble(&swish, "door lock").await),
            false => house.shows(2, json!({"on": false})).await,
        }
        swish.stop().await;
        assert_only_lamps_were_told(&house);
    };
    tokio::join!(test(json!({"do": "off", "rooms": "Lounge"})), test(json!({"do": "scene", "scene": "Nightlight"})));
}
