//! Nothing reaches a lamp late, and what fails after a cast is in its history.

use crate::{
    front::{ANY_PORT, Front},
    house::*,
    support::{Home, Swish, until},
};
use axum::{
    extract::Request,
    http::StatusCode,
    middleware::{Next, from_fn},
};
use nix::sys::signal::Signal;
use serde_json::json;
use std::time::Duration;
use swish::internals::sim::bridge::{Bridge, Fault, KEY};
use tokio::time::sleep;

const AVIS: &str = "[[bindings]]\ngesture = 'avis'\nactions = [{ do = 'brightness', percent = 100 }]";

async fn stall(swish: &Swish) {
    swish.signal(Signal::SIGSTOP);
    // Longer than the timeout of a request.
    sleep(Duration::from_secs(5)).await;
    swish.signal(Signal::SIGCONT);
}

#[tokio::test]
async fn after_a_stall_only_switching_off_goes_on_and_the_bridge_is_not_blamed() {
    let test = async |action, others_are_reached: bool| {
        let house = House::new(Api::V1, 4, "lights = [1, 2, 4]\nrate = 1").await;
        let swish = house.serve_and_connect().await;
        house.bridge.set_fault(Some(Fault::Slow(Duration::from_millis(300))));
        act(&swish, action).await;
        let writes = || Vec::from_iter(house.front.requests().into_iter().filter(|request| request.starts_with("PUT")));
        until("the first command has left", || !writes().is_empty()).await;
        stall(&swish).await;
        if others_are_reached {
            until("all are off", || [1, 2, 4].iter().all(|id| house.bridge.lamp(id)["on"] == false)).await;
        }
        // The stop waits for whatever is still to be sent.
        let finished = swish.stop().await;
        assert_eq!(writes().len() > 1, others_are_reached, "{:?}", writes());
        assert!(finished.events(json!({"event": "trouble", "subject": "bridge hue"})).is_empty());
    };
    tokio::join!(test(json!({"do": "brightness", "percent": 100}), false), test(json!({"do": "off"}), true));
}

#[tokio::test]
async fn a_stall_while_connecting_is_no_trouble() {
    let house = House::new(Api::V1, 1, "lights = 1").await;
    house.bridge.set_fault(Some(Fault::Slow(Duration::from_millis(500))));
    let swish = house.serve().await;
    until("it has asked", || !house.front.requests().is_empty()).await;
    stall(&swish).await;
    knows(&swish, 1, json!({"reachable": true})).await;
    assert!(swish.events(json!({"event": "trouble", "subject": "bridge hue"})).is_empty());
}

#[tokio::test]
async fn a_wish_for_a_bridge_that_has_never_answered_is_dropped() {
    let house = House::new(Api::V1, 1, "lights = 'Hall'").await;
    house.bridge.set_fault(Some(Fault::Down));
    let mut swish = house.serve().await;
    trouble(&swish, "check its power").await;
    act(&swish, json!({"do": "off"})).await;
    house.bridge.set_fault(None);
    swish.next(json!({"event": "mended", "subject": "bridge hue"})).await;
    swish.stop().await;
    assert!(house.bridge.commands().is_empty());
}

#[tokio::test]
async fn a_cast_that_does_not_reach_its_lamp_has_the_failure_in_its_history() {
    // Without a `status`, commands go unanswered.
    let test = async |status: Option<u16>, is_sofa_reachable: bool, words: &str| {
        let bridge = Bridge::start(2).await.unwrap();
        bridge.set_lamp(2, json!({"reachable": is_sofa_reachable}));
        let fault = from_fn(move |request: Request, next: Next| async move {
            match status {
                _ if request.method() != "PUT" || status == Some(200) => Ok(next.run(request).await),
                Some(status) => Err(StatusCode::from_u16(status).unwrap()),
                None => std::future::pending().await,
            }
        });
        let (home, front) = (Home::new(), Front::start(ANY_PORT, None, bridge.v1().layer(fault)).await);
        let section = format!("[bridges.hue]\naddress = 'http://{}'\nkey = '{KEY}'\nlights = [1, 2]", front.address);
        let swish = home.configure(&format!("[kiosk]\nlisten = '127.0.0.1:0'\n{section}\n{AVIS}")).serve().await;
        knows(&swish, 1, json!({"reachable": true})).await;
        draw(&swish, "avis").await;
        let failure = failure_of_last_cast(&swish).await;
        assert!(failure.contains(words), "{failure}");
    };
    tokio::join!(
        test(None, true, "bridge hue in time"),
        test(Some(400), true, "on bridge hue did not work: the bridge refuses"),
        test(Some(200), false, "Bridge hue cannot reach Sofa"),
    );
}
