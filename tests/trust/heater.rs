//! A relay that a level closed does not outlast its sensor.

use crate::{house::House, porch::Porch};
use serde_json::json;

const THERMOSTAT: &str = "
    devices.probe.silence = '1s'
    bindings = [{ device = 'probe', below = 18, actions = [{ do = 'relay_on', relay = 'heater' }] }]";

#[tokio::test]
async fn the_heater_opens_when_its_sensor_dies_and_closes_when_that_is_back() {
    let mut house = House::with(THERMOSTAT).await;
    // It is connected anew after each second of silence, and so may miss a line.
    let warm_up = async |house: &mut House, states: usize| {
        let has_closed = || {
            house.probe.notify(house.probe.with(|peer| peer.spec.characteristics[0].uuid), b"10\n");
            house.porch.states("heater").len() >= states
        };
        crate::support::until("the heater closes", has_closed).await;
    };
    warm_up(&mut house, 2).await;
    let trouble = house.porch.swish.next(json!({"event": "trouble", "subject": "probe reading"})).await;
    assert_eq!(trouble["problem"], "none has come for \"1s\", so `heater` was switched off");
    house.porch.switches("heater", false).await;
    warm_up(&mut house, 4).await;
    house.sees(json!({"event": "mended", "subject": "probe reading"})).await;
    assert_eq!(house.porch.states("heater")[..4], [false, true, false, true]);
}

#[tokio::test]
async fn a_heater_that_a_restart_closes_again_opens_if_its_sensor_is_gone() {
    let mut house = House::with(&THERMOSTAT.replace("'1s'", "'never'")).await;
    house.probe.send(b"10\n");
    house.porch.switches("heater", true).await;
    let configuration = house.configuration(THERMOSTAT) + crate::porch::FITTINGS;
    let House { porch: Porch { swish, home, .. }, probe, .. } = house;
    swish.stop().await;
    probe.sleep();
    home.configure(&configuration);
    let mut porch = Porch::at(home).await;
    porch.switches("heater", true).await;
    porch.switches("heater", false).await;
}
