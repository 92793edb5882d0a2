//! `swish hue pair` and `swish lights`, and who may be given the key.

use crate::{
    front::{ANY_PORT, Front, certificate},
    house::pair,
    support::Home,
};
use serde_json::json;
use std::{fs, os::unix::fs::MetadataExt};
use swish::internals::sim::bridge::{Bridge, ID, KEY};

async fn square_bridge() -> (Home, Bridge, Front) {
    let bridge = Bridge::start(3).await.unwrap();
    let front = Front::start(ANY_PORT, Some(certificate()), bridge.v1_and_v2()).await;
    (Home::new(), bridge, front)
}

fn was_given_no_key(front: &Front) -> bool {
    front.requests().iter().all(|request| request == "GET /api/config")
}

#[tokio::test]
async fn pairing_waits_for_the_button_keeps_the_key_private_and_configures_the_bridge() {
    let (home, bridge, front) = square_bridge().await;
    home.configure("# Mine.\n[bridges.upstairs]\nlights = 1\n");
    home.run(&["hue", "pair", &front.address, "--wait", "1"]).await.failed_with(&["link button", "press"]);

    let pairing = home.spawn(&["hue", "pair", &front.address]);
    assert!(pairing.prints("Press the round button").await.contains(ID));
    bridge.edit(|bridge| bridge.button_pressed = true);
    let finished = pairing.wait().await.succeeded();
    let key = bridge.edit(|bridge| bridge.keys.last().unwrap().clone());
    assert!(fs::read_to_string(home.path("state/hue/keys.json")).unwrap().contains(&key));
    assert_eq!(fs::metadata(home.path("state/hue/keys.json")).unwrap().mode() & 0o777, 0o600);
    assert!(![finished.stdout, finished.stderr, home.config()].concat().contains(&key));
    let section = format!("# Mine.\n[bridges.upstairs]\nlights = 1\naddress = \"{}\"\nid = \"{ID}\"\n", front.address);
    assert!(home.config().starts_with(&section), "{}", home.config());

    pair(&home, &bridge, &front.address).await;
    assert_eq!(home.config().matches("[bridges").count(), 1);
}

#[tokio::test]
async fn the_list_is_the_same_over_v2_and_over_v1_with_tls() {
    let bridge = Bridge::start(3).await.unwrap();
    bridge.set_lamp(2, json!({"reachable": false}));
    bridge.edit(|home| home.lamps["1"]["name"] = json!("Hall\u{1b}[2J"));
    for router in [bridge.v1_and_v2(), bridge.v1()] {
        let (home, front) = (Home::new(), Front::start(ANY_PORT, Some(certificate()), router).await);
        home.run(&["lights"]).await.failed_with(&["swish hue pair"]);
        pair(&home, &bridge, &front.address).await;
        let listed = home.run(&["lights"]).await.succeeded().stdout;
        let listed = Vec::from_iter(listed.split_whitespace()).join(" ");
        for row in [
            r"Lights 1 Hall\u{1b}[2J colour, on 2 Sofa colour, unreachable 3 Desk colour, off",
            "Rooms 1 Lounge lights 1, 2 Zones 2 Indoors lights 1, 2, 3",
            "Nightlight in Lounge",
        ] {
            assert!(listed.contains(row), "{listed}");
        }
    }
}

#[tokio::test]
async fn a_certificate_that_is_neither_hues_nor_pinned_is_sent_nothing() {
    let (home, bridge, front) = square_bridge().await;
    home.configure(&format!("bridges.hue = {{ address = '{}', key = '{KEY}' }}", front.address));
    home.run(&["lights"]).await.failed_with(&["certificate", "swish hue pair"]);
    assert!(front.requests().is_empty());

    pair(&home, &bridge, &front.address).await;
    home.run(&["lights"]).await.succeeded();
    let other = Front::start(ANY_PORT, Some(certificate()), bridge.v1_and_v2()).await;
    home.configure(&home.config().replace(&front.address, &other.address));
    drop(front);
    home.run(&["lights"]).await.failed_with(&["certificate"]);
    assert!(other.requests().is_empty());
}

#[tokio::test]
async fn a_bridge_paired_over_tls_is_never_spoken_to_without() {
    let (home, bridge, front) = square_bridge().await;
    pair(&home, &bridge, &front.address).await;
    drop(front);
    bridge.edit(|bridge| bridge.model = "BSB001");
    let plain = Front::start(ANY_PORT, None, bridge.v1()).await;
    for (scheme, words) in [("", "does not answer"), ("http://", "not sent in plain HTTP")] {
        home.configure(&format!("bridges.hue = {{ address = '{scheme}{}', id = '{ID}' }}", plain.address));
        home.run(&["lights"]).await.failed_with(&[words]);
    }
    assert!(plain.requests().is_empty());
}

#[tokio::test]
async fn only_a_round_bridge_gets_plain_http_unasked() {
    let (home, bridge) = (Home::new(), Bridge::start(1).await.unwrap());
    let plain = Front::start(ANY_PORT, None, bridge.v1()).await;
    home.configure(&format!("[bridges.hue]\naddress = '{}'\nkey = '{KEY}'", plain.address));
    home.run(&["lights"]).await.failed_with(&["plain HTTP only", "http://"]);
    assert!(was_given_no_key(&plain));

    bridge.edit(|bridge| bridge.model = "BSB001");
    assert!(home.run(&["lights"]).await.succeeded().stdout.contains("Hall"));
    pair(&home, &bridge, &plain.address).await;
    assert!(home.config().contains(&format!("http://{}", plain.address)));
}

#[tokio::test]
async fn another_bridge_at_the_address_is_not_given_the_key() {
    let (home, bridge) = (Home::new(), Bridge::start(1).await.unwrap());
    let plain = Front::start(ANY_PORT, None, bridge.v1()).await;
    home.configure(&format!("[bridges.hue]\naddress = 'http://{}'\nid = '0017880a0b0c'\nkey = '{KEY}'", plain.address));
    home.run(&["lights"]).await.failed_with(&["another bridge"]);
    assert!(was_given_no_key(&plain));
}

#[tokio::test]
async fn a_mistake_in_a_section_is_named_without_quoting_a_key() {
    for (toml, words) in [
        ("address = 'http://192.0.2.7/api/hush'", "no bridge address"),
        ("id = 'hush'", "no bridge id"),
        ("key = 'hush hush'\naddress = '192.0.2.7'", "no bridge key"),
        ("key = 'hush'", "add the bridge's `address`"),
    ] {
        let home = Home::new();
        let checked = home.configure(&format!("[bridges.hue]\n{toml}")).run(&["check"]).await;
        assert!(!checked.failed_with(&["swish.toml:2", words]).stderr.contains("hush"));
    }
}
