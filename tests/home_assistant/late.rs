//! A stall of swish's own, and a scene that fails late.

use crate::{support::*, *};
use nix::sys::signal::Signal;
use std::time::Duration;

#[tokio::test]
#[ignore = "needs Home Assistant's core, which tests/run installs"]
async fn a_stall_is_not_blamed_on_the_hub_and_what_it_held_up_is_dropped() {
    let (mut hub, home) = (Hub::start(None).await, Home::new());
    let swish = serve(&hub, &home, "rate = 1\nlights = ['Sofa', 'Mesh']").await;
    hub.wire.lock().unwrap().calls.clear();
    brighten(&swish, 100).await;
    until("the first call has left", || !hub.wire.lock().unwrap().calls.is_empty()).await;
    swish.signal(Signal::SIGSTOP);
    tokio::time::sleep(Duration::from_secs(8)).await;
    swish.signal(Signal::SIGCONT);
    act(&swish, json!({"do": "off", "lights": "Plug"})).await;
    hub.shows("plug", json!({"on": false})).await;
    assert_eq!(hub.calls().await.len(), 2);
    assert!(swish.events(json!({"event": "trouble", "subject": "bridge home"})).is_empty());
}

#[tokio::test]
#[ignore = "needs Home Assistant's core, which tests/run installs"]
async fn a_scene_that_fails_after_a_while_is_in_the_history() {
    let (mut hub, bluez) = (Hub::start(None).await, Bluez::start().await);
    let (home, wand) = (Home::on(&bluez), bluez.add(Spec::wand(WAND)));
    hub.tell(json!(["set", "light.sofa", "delay", 1.5])).await;
    hub.tell(json!(["set", "light.sofa", "misses", 1])).await;
    let toml = format!(
        "[devices.wand]\nkind = 'wand'\naddress = '{WAND}'\n\
         [[bindings]]\ngesture = 'avis'\nactions = [{{ do = 'scene', scene = 'Film' }}]"
    );
    let swish = serve(&hub, &home, &toml).await;
    wand.ready().await;
    wand.cast("avis").await;
    trouble(&swish, "scene.film").await;
    let (client, api) = kiosk(&swish).await;
    let answer: Value = client.get(format!("{api}/history")).send().await.unwrap().json().await.unwrap();
    let failures = answer["history"][0]["failures"].to_string();
    assert!(failures.contains("Film on bridge home did not work"), "{answer}");
}
