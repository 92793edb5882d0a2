//! Outside `house.awake`, gestures only switch things off.

use crate::{
    house::{GREEN, House, RED, hours, outcome},
    support::Home,
};
use serde_json::json;
use swish::internals::{
    devices::tactigon::Tilt,
    sim::wand::{Hand, twist},
};

#[tokio::test]
async fn at_bedtime_nothing_is_lit_but_by_a_tap_a_reading_or_a_binding_with_hours_of_its_own() {
    let mut house = House::with(&format!(
        "house.awake = {}
        bridges.hue.idle_colour = 'orange'
        bindings = [
            {{ gesture = 'lumos', actions = [{{ do = 'toggle' }}] }},
            {{ gesture = 'side_a', actions = [{{ do = 'relay_toggle', relay = ['fan', 'fog'] }}] }},
            {{ when = 'twists', actions = [{{ do = 'dial', sets = 'brightness' }}] }},
            {{ device = 'wand', when = 'arrives', actions = [{{ do = 'on' }}] }},
            {{ device = 'probe', below = 18, actions = [{{ do = 'relay_on', relay = 'heater' }}] }},
            {{ gesture = 'avis', between = {}, actions = [{{ do = 'on' }}] }},
        ]",
        hours(7200, 10800),
        hours(-3600, 3600),
    ))
    .await;
    assert_eq!(house.porch.get("/api/state").await["asleep"], true);
    let choice = json!({"actions": [{"do": "colour", "colour": "red"}]});
    house.porch.ask(reqwest::Method::PUT, "/api/spells/incendio/actions", Some(choice)).await;
    for spell in ["lumos", "incendio"] {
        let (gesture, flash) = house.wave(spell).await;
        assert_eq!((outcome(&gesture).as_str(), flash), ("nothing hours", RED));
        assert_eq!(gesture["why"], "It is bedtime.");
    }
    house.wand.play(twist(90.0, &Hand::default())).await;
    assert_eq!(outcome(&house.porch.swish.next(json!({"twist": true})).await), "nothing hours");
    assert_eq!(outcome(&house.tilted(Tilt::SideA).await), "nothing hours");
    assert!(house.bridge.commands().is_empty() && house.porch.swish.events(json!({"event": "dial"})).is_empty());

    house.probe.send(b"10\n");
    house.porch.switches("heater", true).await;
    house.porch.act(json!({"do": "relay_on", "relay": "fan"})).await;
    assert_eq!(house.tilted(Tilt::SideA).await["did"], json!(["Switches fan off"]));
    house.porch.switches("fan", false).await;
    assert_eq!(house.porch.states("fog"), [false]);

    assert_eq!(house.wave("avis").await.1, GREEN);
    house.lamp_is(true).await;
    assert_eq!(outcome(&house.wave("lumos").await.0), "done");
    house.lamp_is(false).await;
}

#[tokio::test]
async fn the_glow_ends_when_bedtime_begins() {
    let glow = "bridges.hue.idle_colour = 'orange'";
    let house = House::with(glow).await;
    house.lamp_is(true).await;
    house.porch.reload(&house.configuration(&format!("{glow}\nhouse.awake = {}", hours(-3600, 2)))).await;
    house.porch.swish.logs("it is bedtime").await;
    house.lamp_is(false).await;
}

#[tokio::test]
async fn while_the_clock_is_unset_the_house_is_awake_and_says_so() {
    let home = Home::new();
    home.configure(&format!(
        "house.awake = {}
        relays.fan.pin.bcm = 17
        bindings = [{{ gesture = 'lumos', actions = [{{ do = 'relay_on', relay = 'fan' }}] }}]{}",
        hours(7200, 10800),
        crate::porch::FITTINGS
    ));
    let unset = "mount -t tmpfs none /run; mkdir -p /run/systemd/timesync; mount -t tmpfs none /sys/class";
    let mut porch = crate::porch::Porch::around(home.among_mounts(unset, &["run", "--json"]), home).await;
    let trouble = porch.swish.next(json!({"event": "trouble", "subject": "clock"})).await;
    assert!(trouble["problem"].as_str().unwrap().contains("the house counts as awake"));
    assert_eq!(outcome(&porch.cast("lumos").await), "done");
}
