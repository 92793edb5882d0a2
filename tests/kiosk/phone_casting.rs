//! Phones' strokes: what they fire, and what they must not.

use crate::{
    client::{Expect, Kiosk, ring},
    phone_access::PHONES,
    support::{Home, Phone, phone_angles, shape, spells, until},
};
use futures_util::future::join_all;
use rand::{RngExt, SeedableRng, rngs::StdRng};
use reqwest::Method;
use serde_json::{Value, json};
use std::time::Duration;
use swish::internals::sim::bridge::{Bridge, KEY};

pub fn binding(source: &str, gesture: &str) -> String {
    format!("[[bindings]]\n{source}\ngesture = '{gesture}'\nactions = [{{ do = 'relay_toggle', relay = 'fan' }}]\n")
}

fn gesture(answer: &Value) -> &Value {
    &answer["gesture"]["gesture"]
}

impl Kiosk {
    /// How often the fan has switched since the start, once all that was sent before is dealt with.
    pub async fn switchings(&mut self) -> usize {
        self.post("/api/draw", json!({"points": [[0, 0]]})).answers(202).await;
        self.swish.next(json!({"device": "screen"})).await;
        self.swish.events(json!({"event": "relay"})).len() - 1
    }
}

#[tokio::test]
async fn a_phone_colours_lamps_brings_no_glow_and_puts_nothing_back() {
    let (home, bridge) = (Home::new(), Bridge::start(1).await.unwrap());
    home.init(&["--phone", "127.0.0.1:0", "--bridge", &bridge.url(), "--key", KEY, "--lights", "1"]).await;
    assert!(home.config().contains("\n# flicker"));
    home.configure(&home.config().replace("\n# flicker", "\nflicker"));
    let mut kiosk = Kiosk::of(home.serve().await, home).await;
    let (phone, mut stream) = (Phone::joined(&kiosk.link().await).await, kiosk.listen().await);
    let (angles, mut touch) = (phone_angles(&shape("incendio")), phone.touch().await);
    assert_eq!(touch.send(&angles[..30], None).await, json!({"drawing": true}));
    let answer = touch.send(&angles[30..], Some("lifted")).await;
    assert_eq!((gesture(&answer), &answer["spell"]["does"][0]), (&json!("incendio"), &json!("Turns the lamps orange")));
    assert_eq!(stream.next("trail").await["phone"], 1);
    until("the lamp has the spell's colour", || bridge.lamp(1)["hue"] == 7063).await;

    kiosk.swish.next(json!({"device": "phone", "connected": true})).await;
    kiosk.swish.next(json!({"device": "phone", "connected": false})).await;
    assert_eq!((bridge.commands().len(), &bridge.lamp(1)["hue"]), (1, &json!(7063)));
}

#[tokio::test]
async fn a_guest_works_relays_only_through_bindings_that_name_the_phone() {
    let mut kiosk = Kiosk::run(&[PHONES, &binding("", "lumos"), &binding("device = 'phone'", "avis")].concat()).await;
    let (guest, owner) = (Phone::joined(&kiosk.link().await).await, Phone::joined(&kiosk.owners_link().await).await);
    let answer = guest.cast("lumos").await;
    assert_eq!((gesture(&answer), &answer["spell"]["does"]), (&json!("lumos"), &json!([])));
    assert_eq!(kiosk.switchings().await, 0);
    guest.cast("avis").await;
    kiosk.swish.next(json!({"event": "relay", "on": true})).await;
    owner.cast("lumos").await;
    kiosk.swish.next(json!({"event": "relay", "on": false})).await;
}

#[tokio::test]
async fn twenty_phones_draw_at_once_without_mixing() {
    let kiosk = Kiosk::run(PHONES).await;
    let link = kiosk.link().await;
    let phones = join_all((0..20).map(|_| Phone::joined(&link))).await;
    let shapes: Vec<_> = spells().into_iter().take(12).cycle().take(20).collect();
    let mut touches = join_all(phones.iter().map(Phone::touch)).await;
    for (part, end) in [(0..20, None), (20..40, None), (40..61, Some("lifted"))] {
        let sending = touches.iter_mut().zip(&shapes).map(async |(touch, (name, shape))| {
            let answer = touch.send(&phone_angles(shape)[part.clone()], end).await;
            assert_eq!(gesture(&answer).as_str(), end.map(|_| name.as_str()), "{answer}");
        });
        join_all(sending).await;
    }
    until("each has one gesture", || kiosk.swish.events(json!({"event": "gesture"})).len() == 20).await;
}

#[tokio::test]
async fn a_stroke_that_is_late_cut_or_dropped_fires_nothing() {
    let bindings = ["lumos", "tap"].map(|gesture| binding("device = 'phone'", gesture)).concat();
    let mut kiosk = Kiosk::run(&format!("{PHONES}{bindings}")).await;
    let (link, lumos) = (kiosk.link().await, phone_angles(&shape("lumos")));
    let phones = join_all((0..6).map(|_| Phone::joined(&link))).await;
    let mut touches = join_all(phones.iter().map(Phone::touch)).await;
    let [late, late_tap, locked, locked_tap, holed, silent] = &mut touches[..] else { unreachable!() };

    (late.lateness, late_tap.lateness) = (Duration::from_secs(3), Duration::from_secs(3));
    late.send(&lumos, Some("lifted")).await;
    late_tap.send(&lumos[..2], Some("lifted")).await;
    locked.send(&lumos, Some("dropped")).await;
    locked_tap.send(&lumos[..2], Some("dropped")).await;
    holed.send(&lumos[..30], None).await;
    holed.part += 1;
    holed.send(&lumos[30..], Some("lifted")).await;
    silent.send(&lumos[..60], None).await;
    for _ in 0..6 {
        let event = kiosk.swish.next(json!({"event": "gesture"})).await;
        assert!(event["reason"].as_str().is_some_and(|reason| reason.starts_with("interrupted")), "{event}");
        assert_eq!(event["hint"], "The touch or the Wi-Fi was cut off. Try again.");
    }
    assert_eq!(silent.send(&lumos[60..], Some("lifted")).await, json!({"drawing": false}));
    assert_eq!(kiosk.switchings().await, 0);
    assert_eq!(kiosk.swish.events(json!({"event": "gesture", "device": "phone"})).len(), 6);
}

#[tokio::test]
async fn a_request_that_comes_twice_casts_once() {
    let mut kiosk = Kiosk::run(&[PHONES, &binding("device = 'phone'", "tap")].concat()).await;
    let phone = Phone::joined(&kiosk.link().await).await;
    let mut touch = phone.touch().await;
    let answer = touch.send(&[[0.0; 3]; 3], Some("lifted")).await;
    assert_eq!(gesture(&answer), "tap");
    touch.part = 0;
    assert_eq!(touch.send(&[[0.0; 3]; 3], Some("lifted")).await, answer);
    assert_eq!(kiosk.switchings().await, 1);
}

#[tokio::test]
async fn a_phone_with_only_a_compass_is_understood() {
    let kiosk = Kiosk::run(PHONES).await;
    let (link, mut random) = (kiosk.link().await, StdRng::seed_from_u64(1));
    // Three even draws add up to nearly a bell curve, with a deviation of 1°.
    let mut jitter = |angle: f32| angle + (0..3).map(|_| random.random_range(-1.0..1.0)).sum::<f32>();
    for (name, shape) in spells().into_iter().take(12).cycle().take(36) {
        let phone = Phone::joined(&link).await;
        let angles: Vec<_> = phone_angles(&shape).into_iter().map(|pose| pose.map(&mut jitter)).collect();
        let mut part = phone.touch().await.part(&angles, Some("lifted"));
        part["compass"] = json!(true);
        let answer: Value = phone.post("stroke", part).answers(200).await.json().await.unwrap();
        assert_eq!(gesture(&answer), name.as_str(), "{}", answer["gesture"]);
    }
}

#[tokio::test]
async fn a_dial_that_is_cut_off_was_still_a_dial_and_one_can_be_shut_to_guests() {
    let dial = "[[bindings]]\nwhen = 'twists'\nguests = false\nactions = [{ do = 'dial', sets = 'hue' }]";
    let kiosk = Kiosk::run(&[PHONES, dial].concat()).await;
    let twist: Vec<_> = (0..90u8).map(|step| [0.0, 0.0, f32::from(step.saturating_sub(15).min(50))]).collect();
    for (link, dials) in [(kiosk.link().await, false), (kiosk.owners_link().await, true)] {
        let phone = Phone::joined(&link).await;
        let mut touch = phone.touch().await;
        assert_eq!(touch.send(&twist, None).await.get("dial").is_some(), dials);
        assert_eq!(touch.send(&twist[89..], Some("dropped")).await["gesture"]["twist"] == true, dials);
    }
}

#[tokio::test]
async fn sizes_and_rates_are_limited() {
    let kiosk = Kiosk::run(PHONES).await;
    let phone = Phone::joined(&kiosk.link().await).await;
    let part = |poses: Value| phone.post("stroke", json!({"stroke": 1, "part": 0, "poses": poses}));
    part(json!([])).refused(422, "send 1 to 256").await;
    part(json!(vec![[0; 4]; 257])).refused(422, "send 1 to 256").await;
    part(json!([[0, 1e9, 0, 0]])).refused(422, "degrees").await;
    part(json!([[u64::MAX, 0, 0, 0]])).answers(200).await;
    part(json!(vec![[0; 4]; 7000])).refused(413, "64 KiB").await;
    for _ in 0..3000 {
        if phone.post("beat", json!({})).send().await.unwrap().status() == 429 {
            return;
        }
    }
    panic!("no request was refused");
}

#[tokio::test]
async fn in_a_lesson_an_owners_phone_gives_the_examples_and_nothing_fires() {
    let bindings = ["lumos", "tap"].map(|gesture| binding("device = 'phone'", gesture)).concat();
    let mut kiosk = Kiosk::run(&format!("{PHONES}{bindings}")).await;
    let (guest, owner) = (Phone::joined(&kiosk.link().await).await, Phone::joined(&kiosk.owners_link().await).await);
    for page in ["one", "another"] {
        kiosk.request(Method::PUT, &format!("/api/lessons/{page}")).answers(204).await;
    }
    kiosk.request(Method::DELETE, "/api/lessons/another").answers(204).await;
    let mut stream = kiosk.listen().await;
    guest.cast("lumos").await;
    owner.touch().await.send(&[[0.0; 3]; 3], Some("lifted")).await;
    for _ in 0..2 {
        let event = stream.next("gesture").await;
        assert_eq!((&event["gesture"], event.get("example")), (&Value::Null, None));
    }
    let mut strokes = Vec::new();
    for radius in [0.4, 0.5, 0.45] {
        owner.draw(&ring(radius)).await;
        let event = stream.next("gesture").await;
        strokes.push(json!({"degrees": event["stroke"], "upright": event["example"]["upright"]}));
    }
    kiosk.post("/api/spells", json!({"name": "orbis", "strokes": strokes})).answers(201).await;
    assert_eq!(kiosk.switchings().await, 0);
    kiosk.request(Method::DELETE, "/api/lessons/one").answers(204).await;
    assert_eq!(gesture(&guest.draw(&ring(0.42)).await), "orbis");
}

#[tokio::test]
async fn nothing_is_a_twist_during_a_lesson() {
    let dial = "[[bindings]]\nwhen = 'twists'\nactions = [{ do = 'dial', sets = 'hue' }]";
    let kiosk = Kiosk::run(&[PHONES, dial].concat()).await;
    let owner = Phone::joined(&kiosk.owners_link().await).await;
    let twist: Vec<_> = (0..90u8).map(|step| [0.0, 0.0, f32::from(step.saturating_sub(15).min(50))]).collect();
    for (method, dials) in [(Method::PUT, false), (Method::DELETE, true)] {
        kiosk.request(method, "/api/lessons/one").answers(204).await;
        let mut touch = owner.touch().await;
        assert_eq!(touch.send(&twist, None).await.get("dial").is_some(), dials);
        let gesture = &touch.send(&twist[89..], Some("lifted")).await["gesture"];
        assert_eq!(gesture["twist"] == true, dials);
        assert_ne!(gesture["hint"], "Swing the tip to draw.");
    }
}
