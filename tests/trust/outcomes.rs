//! What came of a cast is told alike by the event, the log, the phone, the wand and the history.

use crate::{
    house::{GREEN, House, RED, hours, outcome},
    porch::Porch,
    support::{Home, shape},
};
use reqwest::Method;
use serde_json::{Value, json};
use swish::internals::sim::bridge::Fault;
use tokio::net::TcpListener;

#[tokio::test]
async fn the_wand_is_green_only_when_something_was_done() {
    let mut house = House::with(&format!(
        "bindings = [
            {{ gesture = 'lumos', rest = '1h', actions = [{{ do = 'colour', colour = 'red' }}] }},
            {{ gesture = 'avis', between = {}, actions = [{{ do = 'relay_on', relay = 'fan' }}] }},
            {{ gesture = 'reducio', device = ['phone', 'screen'], actions = [{{ do = 'relay_on', relay = 'fog' }}] }},
        ]",
        hours(7200, 10800)
    ))
    .await;
    let mut told = Vec::new();
    for (spell, expected, colour, words) in [
        ("lumos", "done", GREEN, "done. Turns the lamps red."),
        ("lumos", "nothing cooldown", RED, "nothing done. That is cooling down."),
        ("avis", "nothing hours", RED, "nothing done. That works at another time of day."),
        ("reducio", "nothing device", RED, "nothing done. That works only with the phone or the screen."),
        ("incendio", "nothing unbound", RED, "nothing done. Nothing is set up for that yet."),
    ] {
        let (gesture, flash) = house.wave(spell).await;
        assert_eq!((outcome(&gesture).as_str(), flash), (expected, colour));
        assert!(house.porch.swish.logs(words).await.contains(spell));
        told.insert(0, (json!(spell), expected.to_owned()));
    }
    let history = house.history().await;
    assert_eq!(Vec::from_iter(history.iter().map(|entry| (entry["gesture"].clone(), outcome(entry)))), told);
    assert!(history.iter().all(|entry| entry["device"] == "wand" && entry["stroke"][5].is_array()));
    assert_eq!([house.porch.states("fan"), house.porch.states("fog")], [[false], [false]]);
    assert_eq!(outcome(&house.porch.cast("reducio").await), "done");
}

#[tokio::test]
async fn what_a_hub_that_is_down_would_have_done_is_not_done_when_it_returns() {
    let mut house = House::with(
        "bindings = [
            { gesture = 'lumos', actions = [{ do = 'on' }] },
            { gesture = 'avis', actions = [{ do = 'on' }, { do = 'relay_on', relay = 'fan' }] },
            { gesture = 'reducio', actions = [{ do = 'off' }] },
        ]",
    )
    .await;
    house.bridge.set_fault(Some(Fault::Down));
    house.sees(json!({"event": "trouble", "subject": "bridge hue"})).await;
    let (gesture, flash) = house.wave("lumos").await;
    assert_eq!((outcome(&gesture).as_str(), flash), ("nothing unreachable", RED));
    let (gesture, flash) = house.wave("avis").await;
    assert_eq!((outcome(&gesture).as_str(), flash), ("partly unreachable", GREEN));
    assert_eq!(gesture["did"], json!(["Switches fan on"]));

    house.bridge.set_fault(None);
    house.sees(json!({"event": "mended", "subject": "bridge hue"})).await;
    assert_eq!(outcome(&house.wave("reducio").await.0), "done");
    assert!(house.bridge.commands().iter().all(|command| command.body["on"] != true));
}

#[tokio::test]
async fn a_guests_phone_is_told_only_the_half_that_was_done() {
    let porch = Porch::with(
        "relays.gate.pin.bcm = 17
        sound.speaker = false
        bindings = [
            { gesture = 'lumos', actions = [{ do = 'sound', sound = 'chime' }, { do = 'relay_on', relay = 'gate' }] },
            { gesture = 'avis', guests = true, actions = [{ do = 'relay_on', relay = 'gate' }] },
        ]",
    )
    .await;
    let guest = porch.guest().await;
    let gesture = &guest.cast("lumos").await["gesture"];
    assert_eq!((outcome(gesture).as_str(), &gesture["did"]), ("partly guest", &json!(["Plays the chime"])));
    assert_eq!(porch.states("gate"), [false]);
    assert_eq!(outcome(&guest.cast("avis").await["gesture"]), "done");
}

#[tokio::test]
async fn the_history_keeps_misses_and_later_failures_but_no_step_of_a_series() {
    let nobody = TcpListener::bind("127.0.0.1:0").await.unwrap().local_addr().unwrap();
    let mut porch = Porch::with(&format!(
        "relays.gate.pin.bcm = 17
        bindings = [
            {{ gesture = 'incendio', actions = [{{ do = 'webhook', url = 'http://{nobody}/s3cret' }}] }},
            {{ gesture = 'lumos', actions = [{{ do = 'relay_off', relay = 'gate' }}] }},
            {{ gesture = ['lumos', 'avis'], actions = [{{ do = 'relay_on', relay = 'gate' }}] }},
        ]"
    ))
    .await;
    assert_eq!(outcome(&porch.cast("incendio").await), "done");
    porch.swish.next(json!({"event": "trouble"})).await;
    for spell in ["lumos", "avis"] {
        assert_eq!(outcome(&porch.cast(spell).await), "done");
        porch.ask(Method::POST, "/api/draw", Some(json!({"points": [[0, 0], [0.001, 0]]}))).await;
        porch.swish.next(json!({"event": "gesture", "gesture": null})).await;
    }

    let history = porch.get("/api/history").await["history"].clone();
    let [miss, last_step, missed_step, first_step, webhook] = &history.as_array().unwrap()[..] else {
        panic!("{history}")
    };
    assert!(miss["gesture"].is_null() && miss["hint"].is_string() && miss["outcome"].is_null());
    assert!(miss["stroke"].is_array() && missed_step["stroke"].is_null());
    for step in [first_step, last_step] {
        assert!(step["series"] == true && step["stroke"].is_null() && step["did"] == json!([]), "{step}");
    }
    assert!(webhook["failures"][0].as_str().unwrap().contains(&nobody.to_string()), "{webhook}");
    assert!(["lumos", "avis", "s3cret"].iter().all(|secret| !history.to_string().contains(secret)));
}

#[tokio::test]
async fn the_history_has_the_last_200_and_a_view_only_screen_none() {
    let mut porch = Porch::with("").await;
    let drawing = Some(json!({"points": shape("lumos")}));
    porch.cast("avis").await;
    for _ in 0..200 {
        porch.ask(Method::POST, "/api/draw", drawing.clone()).await;
        porch.swish.next(json!({"event": "gesture"})).await;
    }
    let history = porch.get("/api/history").await;
    let names: Vec<&Value> = history["history"].as_array().unwrap().iter().map(|entry| &entry["gesture"]).collect();
    assert_eq!(names, [&json!("lumos"); 200]);

    let home = Home::new();
    home.configure("[kiosk]\nlisten = '127.0.0.1:0'\nview_only = true");
    assert_eq!(Porch::at(home).await.ask(Method::GET, "/api/history", None).await.status(), 403);
}

#[tokio::test]
async fn a_stroke_in_a_lesson_does_nothing_and_says_so() {
    let mut house = House::with("bindings = [{ gesture = 'lumos', actions = [{ do = 'on' }] }]").await;
    house.porch.ask(Method::PUT, "/api/lessons/test", None).await;
    house.wand.cast("lumos").await;
    let gesture = house.porch.swish.next(json!({"event": "gesture"})).await;
    assert_eq!((outcome(&gesture).as_str(), &gesture["gesture"]), ("nothing lesson", &Value::Null));
}
