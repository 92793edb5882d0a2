//! Colours, targets, following other people's changes, and putting lamps back.

use crate::{
    front::{ANY_PORT, Front},
    house::*,
    support::{Home, WAND, until},
};
use axum::{
    extract::Request,
    http::StatusCode,
    middleware::{Next, from_fn},
};
use nix::sys::signal::Signal;
use serde_json::{Value, json};
use std::{fs, os::unix::fs::MetadataExt};
use swish::internals::sim::bridge::{Bridge, KEY};

#[tokio::test]
async fn lamps_glow_flicker_and_are_put_back_exactly() {
    over_both(async |api| {
        let house = House::new(api, 4, GLOW).await;
        house.bridge.set_lamp(2, json!({"effect": "colorloop"}));
        let before = house.originals(api);
        let swish = house.serve().await;
        house.wake_wand().await;
        house.shows(2, json!({"effect": "none"})).await;
        let file = || fs::metadata(house.home.path(REMEMBERED)).map(|file| (file.ino(), file.modified().unwrap())).ok();
        let written = file().unwrap();
        until("they have flickered", || house.bridge.commands().len() > 25).await;
        assert_eq!(file(), Some(written));
        assert!(swish.events(json!({"event": "lamp", "id": "1"})).len() <= 2);

        house.wand.sleep();
        until("they are put back and forgotten", || house.looks() == before && file().is_none()).await;
        house.assert_well_treated();
        assert!(house.bridge.commands().iter().all(|it| it.path.starts_with("/clip/v2/") == (api == Api::V2)));
        assert_eq!(swish.stop().await.events(json!({"event": "removed", "topic": {"lamp": ["hue", "1"]}})).len(), 1);
    })
    .await;
}

#[tokio::test]
async fn each_kind_of_device_gets_what_it_can_do() {
    over_both(async |api| {
        let house = House::new(api, 5, "lights = [1, 2, 3, 4, 5]").await;
        house.bridge.edit(|home| {
            home.reduce("2", "Color temperature light", &["hue", "sat", "xy", "effect"]);
            home.reduce("3", "Dimmable light", &["hue", "sat", "xy", "effect", "ct", "colormode"]);
            home.reduce("4", "On/Off plug-in unit", &["hue", "sat", "xy", "effect", "ct", "colormode", "bri"]);
            home.change("4", &json!({"on": false}));
            let strip = &mut home.lamps["5"];
            strip["type"] = json!("Color light");
            strip["state"].as_object_mut().unwrap().remove("ct");
            strip["capabilities"]["control"]["colorgamut"] = json!([[0.675, 0.322], [0.409, 0.518], [0.167, 0.04]]);
        });
        let swish = house.serve().await;
        act(&swish, json!({"do": "colour", "colour": {"rgb": "#00ff00", "bri": 200}})).await;
        house.shows(1, json!({"xy": [0.17, 0.7], "bri": 200})).await;
        house.shows(5, json!({"xy": [0.409, 0.518]})).await;
        house.shows(3, json!({"on": true, "bri": 200})).await;
        house.shows(4, json!({"on": true})).await;
        act(&swish, json!({"do": "colour", "colour": "2000K"})).await;
        house.shows(1, json!({"colormode": "ct", "ct": 500})).await;
        house.shows(2, json!({"ct": 454})).await;
        until("the strip mixes that white", || house.bridge.lamp(5)["xy"][0].as_f64() > Some(0.52)).await;
        act(&swish, json!({"do": "dimmer", "percent": 50, "lights": ["Desk", 4]})).await;
        house.shows(3, json!({"bri": 73})).await;
        house.assert_well_treated();
    })
    .await;
}

#[tokio::test]
async fn rooms_and_scenes_take_one_command_a_second_and_are_put_back() {
    over_both(async |api| {
        let house = House::new(api, 3, PUT_BACK).await;
        let before = house.originals(api);
        let swish = house.serve().await;
        for (action, bri) in [
            (json!({"do": "colour", "colour": {"kelvin": 4000, "bri": 9}, "rooms": "lounge"}), 9),
            (json!({"do": "scene", "scene": "nightlight"}), 1),
            (json!({"do": "scene", "scene": "Relax", "room": "Indoors"}), 100),
        ] {
            act(&swish, action).await;
            house.shows(2, json!({"bri": bri})).await;
        }
        let commands = house.bridge.commands();
        assert_eq!(commands.len(), 3);
        assert!(commands.windows(2).all(|pair| (pair[1].at - pair[0].at).as_secs() >= 1));
        swish.stop().await;
        assert_eq!(house.looks(), before);
        house.assert_well_treated();
    })
    .await;
}

#[tokio::test]
async fn a_wrong_name_gets_a_suggestion_and_changes_nothing() {
    let house = House::new(Api::V2, 3, "lights = 'Haul'\n[bridges.bare]").await;
    let mut swish = house.serve().await;
    assert!(trouble(&swish, "no light called `Haul`").await.contains("did you mean `Hall`?"));
    act(&swish, json!({"do": "on", "rooms": "Longe"})).await;
    assert!(trouble(&swish, "Longe").await.contains("did you mean `Lounge`?"));
    act(&swish, json!({"do": "scene", "scene": "Relax"})).await;
    assert!(trouble(&swish, "several scenes").await.contains("Indoors"));
    act(&swish, json!({"do": "on", "bridge": "bare"})).await;
    trouble(&swish, "no lamps are listed").await;
    assert!(house.bridge.commands().is_empty());

    house.bridge.edit(|home| home.lamps["1"]["name"] = json!("Haul"));
    swish.next(json!({"event": "mended", "subject": "light Haul on bridge hue"})).await;
    knows(&swish, 1, json!({"name": "Haul"})).await;
    house.bridge.edit(|home| home.lamps.remove("1"));
    swish.next(json!({"event": "removed", "topic": {"lamp": ["hue", "1"]}})).await;
}

#[tokio::test]
async fn a_toggle_follows_the_app_and_the_wall_switch() {
    over_both(async |api| {
        let house = House::new(api, 2, "lights = [1, 2]").await;
        let swish = house.serve().await;
        knows(&swish, 2, json!({"on": true})).await;
        house.bridge.set_lamp(1, json!({"on": false}));
        house.bridge.set_lamp(2, json!({"reachable": false}));
        knows(&swish, 1, json!({"on": false})).await;
        knows(&swish, 2, json!({"reachable": false})).await;
        for on in [true, false] {
            act(&swish, json!({"do": "toggle"})).await;
            house.shows(1, json!({"on": on})).await;
        }
    })
    .await;
}

#[tokio::test]
async fn a_lamp_that_someone_takes_over_is_left_alone() {
    over_both(async |api| {
        let house = House::new(api, 3, GLOW).await;
        let mut expected = house.originals(api);
        let swish = house.serve().await;
        house.wake_wand().await;
        until("they have flickered", || house.bridge.commands().len() > 15).await;
        house.bridge.set_lamp(1, json!({"hue": 43690, "sat": 254, "xy": [0.16, 0.06]}));
        house.bridge.set_lamp(2, json!({"on": false}));
        knows(&swish, 2, json!({"on": false})).await;
        let is_blue = |lamp: &Value| lamp["colour"].as_str().unwrap().ends_with("ff");
        until("swish knows", || swish.events(json!({"event": "lamp", "id": "1"})).last().is_some_and(is_blue)).await;
        // A flicker may still be on its way.
        let sent = house.bridge.commands().len() + 1;
        until("the third flickers on", || house.bridge.commands().len() > sent).await;
        expected.splice(..2, house.looks().into_iter().take(2));
        swish.stop().await;
        assert_eq!(house.looks(), expected);
        assert!(house.bridge.commands()[sent..].iter().all(|it| it.path.trim_end_matches("/state").ends_with('3')));
    })
    .await;
}

#[tokio::test]
async fn after_a_kill_it_is_the_original_that_returns() {
    over_both(async |api| {
        let house = House::new(api, 3, GLOW).await;
        let before = house.originals(api);
        let mut commands = house.bridge.subscribe();
        let swish = house.serve().await;
        house.wand.wake();
        commands.recv().await.unwrap();
        swish.kill().await;
        house.wand.sleep();
        assert_ne!(house.looks(), before);
        let _swish = house.serve().await;
        until("they are put back", || house.looks() == before).await;
        house.assert_well_treated();
    })
    .await;
}

#[tokio::test]
async fn the_setting_says_when_lamps_are_put_back() {
    let test = async |restore: &str, is_put_back: bool| {
        let house = House::new(Api::V1, 3, &format!("{GLOW}\nrestore = '{restore}'")).await;
        let (before, mut swish) = (house.looks(), house.serve().await);
        house.wake_wand().await;
        until("they have flickered", || house.bridge.commands().len() > 9).await;
        house.wand.sleep();
        swish.next(json!({"device": "wand", "connected": true})).await;
        swish.next(json!({"device": "wand", "connected": false})).await;
        house.shows(3, json!({"on": true, "hue": 7676, "bri": 144})).await;
        assert_eq!(house.home.path(REMEMBERED).exists(), is_put_back);
        swish.stop().await;
        assert_eq!(house.looks() == before, is_put_back);
    };
    tokio::join!(test("service_stops", true), test("never", false));
}

#[tokio::test]
async fn fifty_lamps_keep_to_the_rate_limit_across_a_reload() {
    let house = House::new(Api::V1, 50, &GLOW.replace("lights = [1, 'sofa', 'DESK']", "rooms = 'Indoors'")).await;
    let (before, swish) = (house.looks(), house.serve().await);
    house.wake_wand().await;
    house.home.configure(&house.home.config().replace("7676", "1234"));
    swish.signal(Signal::SIGHUP);
    until("all have the new glow", || (1..=50).all(|id| house.bridge.lamp(id)["hue"] == 1234)).await;
    swish.stop().await;
    assert_eq!(house.looks(), before);
    house.assert_well_treated();
}

#[tokio::test]
async fn several_bridges_toggle_as_one_and_share_names() {
    let other = Bridge::start(4).await.unwrap();
    other.set_lamp(1, json!({"on": false}));
    let toml = format!("lights = 1\n[bridges.shed]\naddress = '{}'\nkey = '{KEY}'\nlights = 1", other.url());
    let house = House::new(Api::V2, 1, &toml).await;
    let swish = house.serve().await;
    until("both are known", || swish.events(json!({"event": "lamp"})).len() == 2).await;
    act(&swish, json!({"do": "toggle"})).await;
    house.shows(1, json!({"on": false})).await;
    act(&swish, json!({"do": "off", "lights": "Kitchen"})).await;
    shows(&other, 4, json!({"on": false})).await;
    assert_eq!(other.lamp(1)["on"], false);
    act(&swish, json!({"do": "on", "bridge": "shed"})).await;
    shows(&other, 1, json!({"on": true})).await;
    assert_eq!(house.bridge.commands().len(), 1);
    assert!(swish.events(json!({"event": "trouble"})).is_empty());
}

#[tokio::test]
async fn an_emulator_with_nothing_but_lights_will_do() {
    let bridge = Bridge::start(1).await.unwrap();
    let bare = json!({"on": true, "bri": 5, "hue": 6, "sat": 7});
    bridge.edit(|home| home.lamps["1"] = json!({"state": bare}));
    let only_lights = from_fn(async |request: Request, next: Next| match request.uri().path() {
        path if path.contains("/lights") => Ok(next.run(request).await),
        path if path.ends_with("/groups") => Err(StatusCode::INTERNAL_SERVER_ERROR),
        _ => Err(StatusCode::NOT_FOUND),
    });
    let front = Front::start(ANY_PORT, None, bridge.v1().layer(only_lights)).await;
    let home = Home::new();
    home.init(&["--bridge", &format!("http://{}", front.address), "--key", KEY, "--lights", "1", "--wand", WAND]).await;
    let swish = home.serve().await;
    act(&swish, json!({"do": "colour", "colour": {"hue": 100, "sat": 200}})).await;
    shows(&bridge, 1, json!({"hue": 100, "sat": 200})).await;
    swish.stop().await;
    shows(&bridge, 1, bare).await;
}

#[tokio::test]
async fn the_doctor_fails_a_wrong_name_in_any_binding_and_tells_the_time_for_bedtime() {
    let bindings = "lights = 1\n[house]\nawake = ['07:00', '20:00']\n[[bindings]]\ngesture = 'avis'\nactions = [
        { do = 'on', rooms = 'Longe' }, { do = 'scene', scene = 'Nightlihgt' }, { do = 'off', lights = 'Sofa' }]";
    let house = House::new(Api::V2, 2, bindings).await;
    let chosen = json!({"version": 1, "spells": {"lumos": [{"do": "on", "lights": ["Haul"]}]}});
    fs::write(house.home.path("state/bindings.json"), chosen.to_string()).unwrap();
    let report = house.home.run(&["doctor"]).await.failed_with(&["3 checks failed"]).stdout;
    for name in ["Lounge", "Nightlight", "Hall"] {
        let remedy = format!("did you mean `{name}`?");
        assert!(report.lines().any(|line| line.starts_with("FAIL") && line.contains(&remedy)), "{report}");
    }
    assert!(report.contains("so the house is awake") || report.contains("so it is bedtime"), "{report}");
}
