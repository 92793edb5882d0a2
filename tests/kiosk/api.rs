//! Looking at the home and acting on it.

use crate::{
    client::{Expect, Kiosk, configuration, drawing, fan, ring},
    support::Home,
};
use reqwest::Method;
use serde_json::{Value, json};
use std::{fs, net::TcpListener, path::Path};

#[tokio::test]
async fn every_file_of_the_page_is_served_under_a_strict_policy() {
    let kiosk = Kiosk::run("").await;
    let page = kiosk.get("/").answers(200).await;
    let policy = page.headers()["content-security-policy"].to_str().unwrap();
    assert!(policy.starts_with("default-src 'none';") && !policy.contains("unsafe"), "{policy}");
    for (folder, kind) in [("js", "text/javascript"), ("js/phone", "text/javascript"), ("css", "text/css")] {
        for file in fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("assets/kiosk").join(folder)).unwrap() {
            let Some(file) = file.ok().filter(|file| file.path().is_file()) else { continue };
            let served = kiosk.get(&format!("/assets/{folder}/{}", file.file_name().display())).answers(200).await;
            assert!(served.headers()["content-type"].to_str().unwrap().starts_with(kind));
            assert_eq!(served.text().await.unwrap(), fs::read_to_string(file.path()).unwrap());
        }
    }
    kiosk.get("/assets/..%2fswish.toml").refused(404, "nothing at this address").await;
    kiosk.get("/api/act").refused(405, "wrong method").await;
}

#[tokio::test]
async fn a_drawing_is_recognised_reported_and_acted_on() {
    let mut kiosk = Kiosk::run("[[bindings]]\ngesture = 'avis'\nactions = [{ do = 'relay_on', relay = 'fan' }]").await;
    let mut stream = kiosk.listen().await;
    assert_eq!(stream.message().await.unwrap()["event"], "state");
    assert_eq!(kiosk.spell("avis").await.unwrap()["does"], json!(["Switches fan on"]));

    kiosk.post("/api/draw", json!({"points": ring(0.3)})).answers(202).await;
    let miss = stream.next("gesture").await;
    assert!(miss["gesture"].is_null() && miss["nearest"].is_string() && miss["hint"].is_string(), "{miss}");
    assert_eq!(miss["stroke"][0], json!([18.0, 0.0]));

    kiosk.post("/api/draw", drawing("avis")).answers(202).await;
    kiosk.swish.next(json!({"event": "gesture", "device": "screen", "gesture": "avis"})).await;
    assert_eq!(stream.next("relay").await["on"], true);
}

#[tokio::test]
async fn the_demo_streams_its_wands_trail_and_then_the_spell() {
    let kiosk = Kiosk::demo(&[]).await;
    let mut stream = kiosk.listen().await;
    let trail = stream.next("trail").await;
    assert!(trail["device"] == "wand" && trail["tip"][1].is_number(), "{trail}");
    let gesture = stream.next("gesture").await;
    assert!(gesture["device"] == "wand" && gesture["stroke"][5].is_array(), "{gesture}");
}

#[tokio::test]
async fn only_the_demo_has_a_glove_to_tilt() {
    let demo = Kiosk::demo(&["--still"]).await;
    let mut stream = demo.listen().await;
    demo.post("/api/tilt", json!({"tilt": "side_a"})).answers(202).await;
    assert_eq!(stream.next("gesture").await["gesture"], "side_a");
    assert_eq!([&stream.next("relay").await["pin"], &stream.next("relay").await["pin"]], [17, 22]);
    Kiosk::run("").await.post("/api/tilt", json!({"tilt": "side_a"})).refused(404, "no simulated glove").await;
}

#[tokio::test]
async fn bad_requests_are_told_their_fault_and_do_nothing() {
    let mut kiosk = Kiosk::run("").await;
    let raw = |kind, body| kiosk.request(Method::POST, "/api/act").header("content-type", kind).body(body);
    raw("text/plain", fan("relay_on").to_string()).refused(415, "application/json").await;
    raw("application/json", "{".into()).refused(400, "JSON").await;
    for (route, body, status, words) in [
        ("draw", json!({"points": []}), 422, "send 1 to 2048"),
        ("draw", json!({"points": vec![[0, 0]; 2049]}), 422, "2049 points"),
        ("draw", json!({"points": [[0, 0], [400, 300]]}), 422, "shorter side"),
        ("draw", json!({"points": [[0, 0], [1e300, 0]]}), 422, "shorter side"),
        ("draw", json!({"pionts": []}), 422, "pionts"),
        ("act", json!({"do": "relay_on", "relay": ["fan", "fann"]}), 422, "did you mean `fan`"),
        ("act", json!({"do": "relay_pulse", "relay": "fan", "length": "2d"}), 422, "out of range"),
        ("act", json!({"do": "on"}), 422, "no Hue bridge"),
        ("act", json!({"do": "buzz"}), 403, "only lamps, relays"),
        ("act", json!({"do": "webhook", "url": format!("http://{}/", kiosk.address)}), 403, "only lamps, relays"),
    ] {
        kiosk.post(&format!("/api/{route}"), body).refused(status, words).await;
    }
    kiosk.post("/api/draw", json!({"points": [[0, 0]]})).answers(202).await;
    kiosk.swish.next(json!({"event": "gesture", "gesture": null})).await;
    assert_eq!(kiosk.swish.events(json!({"event": "relay", "on": true})), [] as [Value; 0]);
}

#[tokio::test]
async fn no_secret_reaches_the_page() {
    // The peer never answers, so no test depends on what it would say.
    let peer = TcpListener::bind("127.0.0.1:0").unwrap();
    let peer = peer.local_addr().unwrap();
    let kiosk = Kiosk::run(&format!(
        "token = 'hush-hush-hush-hush'
        [bridges.hue]\naddress = 'http://{peer}'\nkey = 'hush-key'\nlights = [1]
        [[bindings]]\ngesture = 'avis'\nactions = [{{ do = 'webhook', url = 'http://{peer}/hush-hook' }}]"
    ))
    .await;
    let state = kiosk.get("/api/state").bearer_auth("hush-hush-hush-hush").answers(200).await.text().await.unwrap();
    assert!(state.contains("Calls another service") && !state.contains("hush"), "{state}");
}

#[tokio::test]
async fn a_port_in_use_is_a_trouble_until_it_comes_free() {
    let squatter = TcpListener::bind("127.0.0.1:0").unwrap();
    let home = Home::new();
    let mut swish = home.configure(&configuration(&squatter.local_addr().unwrap().to_string(), "")).serve().await;
    let trouble = swish.next(json!({"event": "trouble", "subject": "kiosk"})).await;
    assert!(trouble["remedy"].as_str().unwrap().contains("another port"), "{trouble}");
    drop(squatter);
    swish.next(json!({"event": "mended", "subject": "kiosk"})).await;
    let kiosk = Kiosk::of(swish, home).await;
    assert_eq!(kiosk.get("/health").answers(200).await.json::<Value>().await.unwrap()["status"], "ok");
    let _open_page = kiosk.listen().await;
    kiosk.swish.stop().await;
}
