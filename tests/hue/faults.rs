//! Bridges and disks that fail.

use crate::{
    front::{ANY_PORT, Front, certificate},
    house::*,
    support::{Home, Swish, until},
};
use axum::{
    extract::Request,
    http::StatusCode,
    middleware::{Next, from_fn},
};
use futures_util::future::join_all;
use serde_json::json;
use std::{
    collections::HashSet,
    fs,
    sync::{
        Arc, Mutex,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
    time::Duration,
};
use swish::internals::sim::bridge::{Bridge, Fault, KEY};
use tokio::sync::Semaphore;

async fn set_brightness(swish: &Swish, bri: u8) {
    act(swish, json!({"do": "colour", "colour": {"rgb": "red", "bri": bri}})).await;
}

#[tokio::test]
async fn an_outage_is_told_and_only_a_wish_made_after_it_lands() {
    let test = async |(api, fault, words)| {
        let house = House::new(api, 1, "lights = 1").await;
        let mut swish = house.serve().await;
        knows(&swish, 1, json!({"reachable": true})).await;
        house.bridge.set_fault(Some(fault));
        set_brightness(&swish, 10).await;
        // After this long, a wish is late.
        tokio::join!(trouble(&swish, words), tokio::time::sleep(Duration::from_secs(2)));
        act(&swish, json!({"do": "off"})).await;
        house.bridge.set_fault(None);
        swish.next(json!({"event": "mended", "subject": "bridge hue"})).await;
        assert!(house.bridge.commands().iter().all(|command| command.refused));
        let commands = house.bridge.commands();
        set_brightness(&swish, 20).await;
        house.shows(1, json!({"on": true, "bri": 20})).await;
        assert!(commands.windows(3).all(|tries| tries[2].at - tries[0].at >= Duration::from_millis(250)));
        assert!(house.front.requests().iter().all(|request| !request.contains("elsewhere")));
        let keys = house.bridge.edit(|home| home.keys.clone());
        let finished = swish.stop().await;
        assert!(keys.iter().all(|key| !finished.stdout.contains(key) && !finished.stderr.contains(key)));
    };
    let faults = [
        (Fault::Status(429), "overloaded"),
        (Fault::Status(503), "overloaded"),
        (Fault::Status(307), "redirect"),
        (Fault::Down, "does not answer"),
        (Fault::Hang, "timed out"),
    ];
    for api in [Api::V1, Api::V2] {
        join_all(faults.map(|(fault, words)| test((api, fault, words)))).await;
    }
    test((Api::V1, Fault::Internal, "error 901")).await;
}

#[tokio::test]
async fn a_read_that_finds_the_bridge_busy_is_made_again() {
    let bridge = Bridge::start(1).await.unwrap();
    for router in [bridge.v1_and_v2(), bridge.v1()] {
        let asked = Arc::new(Mutex::new(HashSet::new()));
        let busy_at_first = from_fn(move |request: Request, next: Next| {
            let is_first = asked.lock().unwrap().insert(request.uri().clone());
            async move { if is_first { Err(StatusCode::TOO_MANY_REQUESTS) } else { Ok(next.run(request).await) } }
        });
        let (home, front) =
            (Home::new(), Front::start(ANY_PORT, Some(certificate()), router.layer(busy_at_first)).await);
        pair(&home, &bridge, &front.address).await;
        let listed = home.run(&["lights"]).await.succeeded().stdout;
        assert!(["Hall", "Indoors", "Nightlight"].iter().all(|name| listed.contains(name)), "{listed}");
    }
}

#[tokio::test]
async fn a_round_bridge_is_never_asked_more_than_three_things_at_once() {
    let bridge = Bridge::start(8).await.unwrap();
    bridge.edit(|home| home.model = "BSB001");
    bridge.set_fault(Some(Fault::Slow(Duration::from_millis(150))));
    let lanes = Arc::new(Semaphore::new(3));
    let limit = from_fn(move |request: Request, next: Next| {
        let lane = lanes.clone().try_acquire_owned();
        async move { if lane.is_ok() { Ok(next.run(request).await) } else { Err(StatusCode::SERVICE_UNAVAILABLE) } }
    });
    let (home, front) = (Home::new(), Front::start(ANY_PORT, None, bridge.v1().layer(limit)).await);
    home.init(&["--bridge", &format!("http://{}", front.address), "--key", KEY, "--lights", "1,2,3,4,5,6,7,8"]).await;
    let swish = home.serve().await;
    set_brightness(&swish, 127).await;
    until("all have it", || (1..=8).all(|id| bridge.lamp(id)["bri"] == 127)).await;
    assert_eq!(front.requests().iter().filter(|request| request.starts_with("PUT")).count(), 8);
}

#[tokio::test]
async fn however_a_bridge_fails_at_the_start_the_rest_runs_and_it_comes_back() {
    let test = async |(status, body, words): (u16, &'static str, &str)| {
        let (failing, working) = (Bridge::start(1).await.unwrap(), Bridge::start(1).await.unwrap());
        let is_mended = Arc::new(AtomicBool::new(false));
        let mended = is_mended.clone();
        let fault = from_fn(move |request: Request, next: Next| {
            let answer = (!mended.load(Relaxed)).then(|| (StatusCode::from_u16(status).unwrap(), body));
            async move { if let Some(answer) = answer { Err(answer) } else { Ok(next.run(request).await) } }
        });
        let (home, front) = (Home::new(), Front::start(ANY_PORT, None, failing.v1().layer(fault)).await);
        let section = |name, url| format!("[bridges.{name}]\naddress = '{url}'\nkey = '{KEY}'\nlights = 1\n");
        let bridges = section("a", format!("http://{}", front.address)) + &section("b", working.url());
        let mut swish = home.configure(&format!("{bridges}[kiosk]\nlisten = '127.0.0.1:0'")).serve().await;
        let told = swish.next(json!({"event": "trouble", "subject": "bridge a"})).await;
        assert!(told["problem"].as_str().unwrap().contains(words) && told["remedy"] != "", "{told}");
        set_brightness(&swish, 10).await;
        shows(&working, 1, json!({"bri": 10})).await;
        is_mended.store(true, Relaxed);
        swish.next(json!({"event": "mended", "subject": "bridge a"})).await;
        set_brightness(&swish, 20).await;
        shows(&failing, 1, json!({"bri": 20})).await;
    };
    let faults = [
        (200, "<html>A printer</html>", "not a Hue bridge's"),
        (200, "", "not a Hue bridge's"),
        (200, r#"[{"error": {"type": 1}}]"#, "does not accept the key"),
        (301, "", "redirect"),
        (400, "", "refuses"),
        (403, "", "HTTPS"),
        (404, "", "no such thing"),
        (500, "", "fault of its own"),
    ];
    join_all(faults.map(test)).await;
}

#[tokio::test]
async fn a_bridge_that_refuses_a_lamps_commands_is_a_trouble_until_it_takes_one() {
    let (bridge, refuses) = (Bridge::start(1).await.unwrap(), Arc::new(AtomicBool::new(true)));
    let refusing = refuses.clone();
    let fault = from_fn(move |request: Request, next: Next| {
        let is_refused = request.method() == "PUT" && refusing.load(Relaxed);
        async move { if is_refused { Err(StatusCode::BAD_REQUEST) } else { Ok(next.run(request).await) } }
    });
    let (home, front) = (Home::new(), Front::start(ANY_PORT, None, bridge.v1().layer(fault)).await);
    home.init(&["--bridge", &format!("http://{}", front.address), "--key", KEY, "--lights", "1"]).await;
    let mut swish = home.serve().await;
    set_brightness(&swish, 10).await;
    swish.next(json!({"event": "trouble", "subject": "bridge hue: light 1"})).await;
    refuses.store(false, Relaxed);
    set_brightness(&swish, 20).await;
    swish.next(json!({"event": "mended", "subject": "bridge hue: light 1"})).await;
}

#[tokio::test]
async fn a_revoked_key_says_pair_again_and_pairing_mends_it_without_a_restart() {
    over_both(async |api| {
        let house = House::new(api, 1, "lights = 1").await;
        let mut swish = house.serve().await;
        knows(&swish, 1, json!({"reachable": true})).await;
        house.bridge.edit(|home| home.keys.clear());
        set_brightness(&swish, 10).await;
        assert!(!trouble(&swish, "pair again").await.contains(KEY));
        let scheme = if api == Api::V1 { "http://" } else { "" };
        pair(&house.home, &house.bridge, &format!("{scheme}{}", house.front.address)).await;
        swish.next(json!({"event": "mended", "subject": "bridge hue"})).await;
        set_brightness(&swish, 20).await;
        house.shows(1, json!({"bri": 20})).await;
    })
    .await;
}

#[tokio::test]
async fn a_slow_bridge_is_never_asked_more_than_three_things_at_once() {
    let house = House::new(Api::V2, 8, "lights = [1, 2, 3, 4, 5, 6, 7, 8]").await;
    house.bridge.set_fault(Some(Fault::Slow(Duration::from_millis(150))));
    let swish = house.serve_and_connect().await;
    set_brightness(&swish, 127).await;
    until("all have it", || (1..=8).all(|id| house.bridge.lamp(id)["bri"] == 127)).await;
    assert_eq!(house.front.requests().iter().filter(|request| request.starts_with("PUT")).count(), 8);
}

#[tokio::test]
async fn a_stop_gives_up_on_a_hanging_bridge_and_the_next_start_puts_the_lamps_back() {
    let house = House::new(Api::V1, 3, GLOW).await;
    let (before, swish) = (house.looks(), house.serve().await);
    house.wake_wand().await;
    house.bridge.set_fault(Some(Fault::Hang));
    assert!(swish.stop().await.stderr.contains("the next start puts back"));
    house.wand.sleep();
    house.bridge.set_fault(None);
    let _swish = house.serve().await;
    until("they are put back", || house.looks() == before).await;
}

#[tokio::test]
async fn lamps_work_when_their_file_cannot_be_written_and_it_is_left_as_it_is() {
    let test = async |path: &str, words: &str| {
        let house = House::new(Api::V1, 3, GLOW).await;
        let path = house.home.path(path);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(&path, "{\"version\":1,\"lam").unwrap();
        let (before, swish) = (house.looks(), house.serve().await);
        house.wake_wand().await;
        trouble(&swish, words).await;
        swish.stop().await;
        assert_eq!(house.looks(), before);
        assert_eq!(fs::read_to_string(path).unwrap(), "{\"version\":1,\"lam");
    };
    // A file where the folder should be stops root too, as permissions would not.
    tokio::join!(test("state/hue", "not after a kill"), test("state/hue/lamps-hue.json", "damaged"));
}
