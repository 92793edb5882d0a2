//! What users stored with version 1 opens whole. The samples in `tests/stored` are never edited.

mod support;

use serde_json::json;
use std::fs;
use support::*;
use swish::internals::sim::bridge::Bridge;

#[tokio::test]
async fn version_1_opens_whole() {
    let (home, bridge) = (Home::new(), Bridge::start(3).await.unwrap());
    let samples = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/stored/.");
    assert!(home.wrapped(&["cp", "-r", samples, "."]).status().await.unwrap().success());
    for file in ["swish.toml", "state/hue/keys.json"].map(|name| home.path(name)) {
        fs::write(&file, fs::read_to_string(&file).unwrap().replace("http://127.0.0.1:1", &bridge.url())).unwrap();
    }
    home.run(&["check"]).await.succeeded();

    let mut swish = home.spawn(&["replay", "--act", "--json", "capture.jsonl"]);
    swish.next(json!({"relay": "porch", "on": true})).await;
    swish.next(json!({"gesture": "ring"})).await;
    swish.next(json!({"relay": "fountain", "on": true})).await;
    swish.next(json!({"device": "cellar", "value": 22.51, "unit": "°C"})).await;
    swish.next(json!({"device": "doorbell", "value": 1.0})).await;
    let log = swish.wait().await.succeeded().stderr;
    assert!(!log.contains("damaged") && !log.contains("format version"), "{log}");

    assert!(bridge.commands().iter().any(|command| command.body["hue"] == 100));
    for (id, key, value) in [("1", "ct", json!(222)), ("2", "xy", json!([0.4, 0.4])), ("3", "hue", json!(333))] {
        assert_eq!(bridge.lamp(id)[key], value, "lamp {id} was not put back");
    }
}

#[tokio::test]
async fn version_1_of_the_phones_files_opens_whole() {
    /// Of the sample's one phone. Like the sample's key, it opens nothing else.
    const CREDENTIAL: &str = "8fcc9a460e919b9f478cd61b5b3a39dca21de116024c50c5019bcb1f332519f9";
    let home = Home::new();
    let samples = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/stored/state");
    assert!(home.wrapped(&["cp", "-r", samples, "."]).status().await.unwrap().success());
    let swish = home.configure("[phone]\nlisten = '127.0.0.1:0'").serve().await;
    let line = swish.logs("phones at ").await;
    let mut phone = Phone::at(line.split([' ', ';']).find(|word| word.starts_with("https:")).unwrap());
    phone.credential = CREDENTIAL.into();
    let gesture = &phone.cast("lumos").await["gesture"];
    assert_eq!((&gesture["gesture"], gesture.get("guest")), (&json!("lumos"), None));
}

#[tokio::test]
async fn a_register_that_notes_visits_opens_whole() {
    let home = Home::new();
    let sample = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/stored/register-with-visits.json");
    assert!(home.wrapped(&["install", "-D", sample, "state/phones/register.json"]).status().await.unwrap().success());
    let listed = home.configure("").run(&["phones"]).await.succeeded().stdout;
    assert!(listed.contains("owner") && listed.contains("last here 2026-12-2"), "{listed}");
}

#[tokio::test]
async fn version_1_of_the_added_examples_opens_whole() {
    let (home, stored) = (Home::new(), concat!(env!("CARGO_MANIFEST_DIR"), "/tests/stored"));
    let sample = format!("{stored}/added.json");
    assert!(home.wrapped(&["install", "-Dt", "state", &sample]).status().await.unwrap().success());
    let listed = home.configure("").run(&["spells"]).await.succeeded().stdout;
    assert!(listed.contains("built in, with 1 example added"), "{listed}");
    // The capture's ring was added to `avis`.
    let replayed = home.run(&["replay", "--json", &format!("{stored}/capture.jsonl")]).await.succeeded();
    assert_eq!(replayed.events(json!({"gesture": "avis"})).len(), 1);
}

#[tokio::test]
async fn version_2_of_a_spell_opens_whole() {
    let (home, stored) = (Home::new(), concat!(env!("CARGO_MANIFEST_DIR"), "/tests/stored"));
    let sample = format!("{stored}/spell-with-added.json");
    assert!(home.wrapped(&["install", "-D", &sample, "state/spells/zed.json"]).status().await.unwrap().success());
    let listed = home.configure("").run(&["spells"]).await.succeeded().stdout;
    assert!(listed.contains("taught from 1 example, with 1 example added"), "{listed}");
    // The capture's ring is the added example.
    let replayed = home.run(&["replay", "--json", &format!("{stored}/capture.jsonl")]).await.succeeded();
    assert_eq!(replayed.events(json!({"gesture": "zed"})).len(), 1);
}
