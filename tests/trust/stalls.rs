//! What piles up while the service is held up only switches things off.

use crate::{
    house::{House, outcome},
    support::{Spec, until},
};
use nix::sys::signal::Signal;
use reqwest::Method;
use serde_json::json;
use std::time::Duration;
use swish::internals::devices::{
    kano::Frame,
    tactigon::{self, Tilt},
};
use tokio::time::sleep;

/// Longer than anything may be late.
const STALL: Duration = Duration::from_millis(2600);

impl House {
    /// Stops the process, and returns once it no longer runs.
    async fn freeze(&self) {
        self.porch.swish.signal(Signal::SIGSTOP);
        let stat = format!("/proc/{}/stat", self.porch.swish.pid());
        until("it is stopped", || std::fs::read_to_string(&stat).unwrap().contains(") T ")).await;
    }

    /// Lets the stall last, and returns once the backlog has been worked off.
    async fn thaw(&self) {
        sleep(STALL).await;
        self.porch.swish.signal(Signal::SIGCONT);
        self.porch.swish.logs("has caught up").await;
    }
}

#[tokio::test]
async fn a_backlog_of_tilts_presses_and_taps_only_switches_off() {
    let mut house = House::with(
        "bindings = [
            { gesture = 'side_a', actions = [{ do = 'relay_on', relay = 'fan' }] },
            { gesture = 'all_off', actions = [{ do = 'relay_off', relay = 'fog' }] },
            { gesture = 'tap', actions = [{ do = 'relay_on', relay = 'fan' }, { do = 'relay_off', relay = 'heater' }] },
            { gesture = 'lumos', actions = [{ do = 'on' }] },
        ]",
    )
    .await;
    house.porch.act(json!({"do": "relay_on", "relay": ["fog", "heater"]})).await;
    house.freeze().await;
    house.tilt(Tilt::SideA);
    house.tilt(Tilt::AllOff);
    house.wand.cast("lumos").await;
    house.wand.play([(Duration::ZERO, Frame::Button(true)), (Duration::from_millis(1600), Frame::Button(false))]).await;
    // This press outlasts the stall.
    house.wand.play([(Duration::ZERO, Frame::Button(true))]).await;
    let tap = house.porch.ask(Method::POST, "/api/act", Some(json!({"do": "relay_toggle", "relay": "fan"})));
    assert_eq!(tokio::join!(tap, house.thaw()).0.status(), 503);
    house.wand.play([(Duration::ZERO, Frame::Button(false))]).await;

    let named = |house: &House| {
        let gestures = house.porch.swish.events(json!({"event": "gesture"})).into_iter();
        gestures.filter_map(|gesture| Some(format!("{} {}", gesture["gesture"].as_str()?, outcome(&gesture))))
    };
    assert_eq!(Vec::from_iter(named(&house)), ["all_off done"]);
    let late = house.porch.swish.events(json!({"nearest": "side_a", "late": true}));
    assert_eq!(outcome(&late[0]), "nothing late");
    assert_eq!(house.porch.states("fog"), [false, true, false]);
    assert_eq!(house.porch.states("fan"), [false]);
    assert!(house.bridge.commands().is_empty());

    house.wand.cast("lumos").await;
    house.lamp_is(true).await;
    assert_eq!(house.porch.states("heater"), [false, true]);
    house.tilt(Tilt::SideA);
    house.porch.switches("fan", true).await;
    assert!(house.porch.swish.events(json!({"event": "trouble"})).is_empty());
}

#[tokio::test]
async fn a_stock_gloves_all_off_is_found_in_the_backlog_behind_another_tilt() {
    let mut house = House::with(
        "devices.stock = { kind = 'glove', address = 'C0:00:00:00:00:02' }
        bindings = [{ gesture = 'all_off', actions = [{ do = 'relay_off', relay = 'fog' }] }]",
    )
    .await;
    let glove = house.bluez.add(Spec::stock_glove("C0:00:00:00:00:02"));
    house.sees(json!({"device": "stock", "connected": true})).await;
    house.porch.act(json!({"do": "relay_on", "relay": "fog"})).await;
    house.porch.switches("fog", true).await;
    house.freeze().await;
    for pose in [[0.0, 0.0, 1.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0], [-1.0, 0.0, 0.0], [0.0, 0.0, 1.0_f32]] {
        let floats = pose.map(|share| (share * tactigon::GRAVITY).to_le_bytes()).concat();
        (0..10).for_each(|_| glove.send(&[&[0, 0], &floats[..]].concat()));
    }
    house.thaw().await;
    house.porch.switches("fog", false).await;
}

#[tokio::test]
async fn only_the_newest_reading_counts_and_it_is_no_command() {
    let mut house = House::with(
        "bindings = [
            { device = 'probe', below = 18, actions = [{ do = 'relay_on', relay = 'heater' }] },
            { device = 'probe', above = 20, actions = [{ do = 'relay_on', relay = 'fan' }] },
            { device = 'probe', equals = 25, actions = [{ do = 'relay_on', relay = 'fog' }] },
        ]",
    )
    .await;
    house.freeze().await;
    house.probe.send(b"10\n");
    house.probe.send(b"25\n");
    house.thaw().await;
    house.porch.switches("fan", true).await;
    assert_eq!([house.porch.states("heater"), house.porch.states("fog")], [[false], [false]]);
    assert_eq!(house.porch.swish.events(json!({"event": "reading"})).len(), 1);
}

#[tokio::test]
async fn a_show_that_has_fallen_behind_is_cut_and_the_history_says_so() {
    let mut house = House::with(
        "bindings = [{ gesture = 'side_a', actions = [
            { do = 'relay_on', relay = 'fog' },
            { do = 'wait', length = '1s' },
            { do = 'relay_on', relay = 'fan' },
            { do = 'wait', length = '1h' },
            { do = 'relay_off', relay = 'fog' },
        ] }]",
    )
    .await;
    house.tilted(Tilt::SideA).await;
    house.freeze().await;
    sleep(Duration::from_secs(1)).await;
    house.thaw().await;
    house.porch.switches("fog", false).await;
    assert_eq!(house.porch.states("fan"), [false]);
    assert_eq!(house.history().await[0]["failures"], json!(["The show was cut short."]));
}
