//! `swish teach` from a wand on the stand-in BlueZ.

use crate::{
    fixtures::{circle, home},
    support::{Bluez, Device, Home, Spec, WAND},
};
use nix::sys::signal::Signal;
use serde_json::json;
use swish::internals::sim::wand::{Hand, cast};

async fn with_wand(bluez: &Bluez) -> (Home, Device) {
    let home = Home::on(bluez);
    home.init(&["--wand", WAND]).await;
    (home, bluez.add(Spec::wand(WAND)))
}

#[tokio::test]
async fn a_running_service_keeps_its_wand_and_learns_the_spell() {
    let bluez = Bluez::start().await;
    let (home, wand) = with_wand(&bluez).await;
    let mut service = home.serve().await;
    wand.ready().await;

    let teach = home.spawn(&["teach", "ring"]);
    teach.logs("connected").await;
    wand.play(cast(&circle(), &Hand { size: 2.0, ..Hand::default() })).await;
    teach.prints("That one was too small").await;
    for number in 1..=3 {
        wand.draw(&circle()).await;
        teach.prints(&format!("Example {number} of 3.")).await;
    }
    assert!(teach.wait().await.succeeded().stdout.contains("Taught ring: it has 3 examples."));

    // The service notices the file at its own pace.
    for _ in 0..60 {
        wand.draw(&circle()).await;
        if !service.events(json!({"gesture": "ring"})).is_empty() {
            break;
        }
    }
    service.next(json!({"gesture": "ring"})).await;
    let events = service.events(json!({"event": "device", "device": "wand"}));
    let links: Vec<_> = events.iter().map(|event| &event["connected"]).collect();
    assert_eq!(links, [false, true]);
}

#[tokio::test]
async fn a_lesson_that_is_stopped_saves_nothing() {
    let bluez = Bluez::start().await;
    let (home, wand) = with_wand(&bluez).await;
    let teach = home.spawn(&["teach", "ring", "--examples", "2"]);
    wand.ready().await;
    wand.draw(&circle()).await;
    teach.prints("Example 1 of 2.").await;
    teach.signal(Signal::SIGINT);
    teach.wait().await.failed_with(&["not saved"]);
    assert!(!home.path("state/spells").exists());
}

#[tokio::test]
async fn without_a_wand_the_remedy_is_named() {
    home().run(&["teach", "ring"]).await.failed_with(&["no wand is configured", "--from"]);
}
