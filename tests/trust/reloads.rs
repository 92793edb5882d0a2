//! A reload disturbs only what it changes, and gestures go on while it is under way.

use crate::{house::House, porch::FITTINGS, support::Spec};
use nix::sys::signal::Signal;
use serde_json::json;
use swish::internals::{
    devices::tactigon::Tilt,
    sim::bridge::{Bridge, KEY},
};

const BINDINGS: &str = "bindings = [
    { gesture = 'side_a', actions = [
        { do = 'relay_on', relay = 'fog' }, { do = 'wait', length = '1h' }, { do = 'relay_off', relay = 'fog' },
    ] },
    { gesture = 'all_off', actions = [{ do = 'relay_off', relay = ['fog', 'fan'] }] },
]";

#[tokio::test]
async fn a_reload_of_other_things_cuts_no_show_and_drops_no_link() {
    let mut house = House::with(BINDINGS).await;
    house.tilted(Tilt::SideA).await;
    house.bluez.add(Spec::hm10("D0:00:00:00:00:02"));
    for change in [
        "recognition.sensitivity = 0.3",
        "relays.pump.pin.bcm = 23",
        "devices.probe.decode.unit = '°C'",
        "devices.garden = { kind = 'hm10', address = 'D0:00:00:00:00:02' }",
    ] {
        house.porch.reload(&house.configuration(&format!("{change}\n{BINDINGS}"))).await;
    }
    house.sees(json!({"device": "garden", "connected": true})).await;
    assert_eq!(house.porch.states("fog"), [false, true]);
    for device in ["wand", "glove"] {
        assert_eq!(house.porch.swish.events(json!({"event": "device", "device": device})).len(), 2, "{device}");
    }
    house.tilted(Tilt::AllOff).await;
    house.porch.switches("fog", false).await;
}

#[tokio::test]
async fn a_reload_that_rewires_a_shows_relay_cuts_the_show() {
    let mut house = House::with(BINDINGS).await;
    house.tilted(Tilt::SideA).await;
    house.porch.reload(&house.configuration(BINDINGS).replace("pin.bcm = 27", "pin.bcm = 24")).await;
    house.porch.swish.next(json!({"relay": "fog", "pin": 27, "on": false})).await;
}

#[tokio::test]
async fn all_off_does_not_wait_for_a_servo_that_a_reload_sends_home() {
    let with_servo = |max| format!("servos.lid = {{ pin.bcm = 18, max = {max} }}\n{BINDINGS}");
    let mut house = House::with(&with_servo(100)).await;
    house.porch.act(json!({"do": "relay_on", "relay": "fan"})).await;
    house.porch.act(json!({"do": "servo", "servo": "lid", "degrees": 90})).await;
    house.porch.swish.next(json!({"servo": "lid", "degrees": 90.0})).await;
    house.porch.home.configure(&(house.configuration(&with_servo(120)) + FITTINGS));
    house.porch.swish.signal(Signal::SIGHUP);
    house.porch.swish.next(json!({"servo": "lid", "degrees": 0.0, "limp": false})).await;
    house.tilt(Tilt::AllOff);
    // In this order: the servo is let go only once it is home.
    house.porch.switches("fan", false).await;
    house.porch.swish.next(json!({"servo": "lid", "limp": true, "fade": 1.0})).await;
}

#[tokio::test]
async fn a_reload_of_one_bridge_leaves_the_others_lamps_alone() {
    let other = Bridge::start(1).await.unwrap();
    let toml = |rate| {
        let other = format!("bridges.shed = {{ address = '{}', key = '{KEY}', rate = {rate} }}", other.url());
        format!("bridges.hue.restore = 'service_stops'\n{other}")
    };
    let mut house = House::with(&toml(10)).await;
    house.porch.act(json!({"do": "on", "bridge": "hue"})).await;
    house.lamp_is(true).await;
    house.porch.reload(&house.configuration(&toml(5))).await;
    house.porch.act(json!({"do": "brightness", "percent": 10, "bridge": "hue"})).await;
    house.porch.swish.next(json!({"event": "lamp", "bridge": "hue", "brightness": 10})).await;
    assert!(house.bridge.commands().iter().all(|command| command.body["on"] != false));
}
