//! Bulbs of other makes, effects, strips, and bridges that say odd things.

use crate::{house::*, support::until};
use serde_json::{Value, json};
use swish::internals::sim::bridge::Quirk;

#[tokio::test]
async fn another_make_gets_both_colour_and_brightness_alone_or_in_a_room() {
    over_both(async |api| {
        let house = House::new(api, 2, &format!("lights = [1, 2]\n{PUT_BACK}")).await;
        house.bridge.edit(|home| home.add_quirk("1", Quirk::OtherMake));
        let (before, swish) = (house.originals(api), house.serve().await);
        act(&swish, json!({"do": "colour", "colour": {"hue": 0, "sat": 254, "bri": 127}})).await;
        house.shows(1, json!({"colormode": "xy", "xy": [0.6915, 0.3083], "bri": 127})).await;
        house.shows(2, json!({"colormode": if api == Api::V1 { "hs" } else { "xy" }, "bri": 127})).await;
        assert_eq!(house.bridge.commands().len(), 2);
        act(&swish, json!({"do": "colour", "colour": {"hue": 21845, "sat": 254, "bri": 9}, "rooms": "Lounge"})).await;
        until("it is green", || house.bridge.lamp(1)["xy"][1].as_f64() > Some(0.6)).await;
        act(&swish, json!({"do": "colour", "colour": {"kelvin": 9000, "bri": 254}, "rooms": "Lounge", "fade": "1s"}))
            .await;
        house.shows(1, json!({"colormode": "ct", "ct": 250, "bri": 254})).await;
        swish.stop().await;
        assert_eq!(house.looks(), before);
        house.assert_well_treated();
    })
    .await;
}

#[tokio::test]
async fn a_candle_and_a_gradient_give_way_to_a_spell_and_return() {
    let house = House::new(Api::V2, 3, &format!("lights = [1, 2, 3]\n{PUT_BACK}")).await;
    house.bridge.edit(|home| {
        [("1", Quirk::Candle), ("2", Quirk::Gradient), ("3", Quirk::Gradient)]
            .map(|(id, quirk)| home.add_quirk(id, quirk))
    });
    let (before, points) = (house.looks(), house.bridge.lamp(2)["points"].clone());
    for is_killed in [false, true] {
        let swish = house.serve().await;
        act(&swish, json!({"do": "colour", "colour": "4000K"})).await;
        house.shows(1, json!({"effect": "none", "ct": 250})).await;
        house.shows(3, json!({"points": [], "ct": 250})).await;
        if is_killed {
            swish.kill().await;
            house.serve().await.stop().await;
        } else {
            swish.stop().await;
        }
        assert_eq!(house.looks(), before);
        assert!([2, 3].iter().all(|id| house.bridge.lamp(id)["points"] == points));
    }
    house.assert_well_treated();
}

#[tokio::test]
async fn nonsense_from_a_bulb_is_never_sent_back() {
    over_both(async |api| {
        let house = House::new(api, 4, &format!("lights = [1, 2, 3, 4]\n{PUT_BACK}")).await;
        house.bridge.edit(|home| {
            let zeros = json!({"ct": {"min": 0, "max": 0}, "colorgamut": [[0, 0], [0, 0], [0, 0]]});
            home.lamps["1"]["capabilities"]["control"] = zeros;
            home.change("2", &json!({"ct": 65535, "colormode": "ct"}));
            home.reduce("3", "Color temperature light", &["hue", "sat", "xy", "effect"]);
            home.change("3", &json!({"colormode": "xy"}));
            home.reduce("4", "Color temperature light", &["hue", "sat", "xy", "effect"]);
            home.change("4", &json!({"ct": 0}));
        });
        let swish = house.serve().await;
        act(&swish, json!({"do": "colour", "colour": "red", "lights": 1})).await;
        house.shows(1, json!({"xy": [0.7006, 0.2993]})).await;
        act(&swish, json!({"do": "colour", "colour": "4000K"})).await;
        until("all are white", || (1..=4).all(|id| house.bridge.lamp(id)["ct"] == 250)).await;
        swish.stop().await;
        assert!([1, 3, 4].iter().all(|id| house.bridge.lamp(id)["ct"] == 366));
        assert_eq!(house.bridge.lamp(2)["colormode"], "xy");
        house.assert_well_treated();
    })
    .await;
}

#[tokio::test]
async fn a_colour_goes_in_the_form_that_the_bulb_has() {
    let house = House::new(Api::V1, 2, &format!("lights = [1, 2]\n{PUT_BACK}")).await;
    house.bridge.edit(|home| {
        home.reduce("1", "Color light", &["hue", "sat", "ct"]);
        home.reduce("2", "Color light", &["xy", "ct"]);
    });
    let swish = house.serve().await;
    act(&swish, json!({"do": "colour", "colour": {"hue": 0, "sat": 254}})).await;
    house.shows(1, json!({"xy": [0.7006, 0.2993]})).await;
    act(&swish, json!({"do": "colour", "colour": "blue"})).await;
    house.shows(2, json!({"hue": 43690, "sat": 254})).await;
    house.assert_well_treated();
}

#[tokio::test]
async fn a_warning_is_no_refusal_and_a_refusal_is_quoted() {
    let house = House::new(Api::V2, 2, "rooms = 'Lounge'\nrestore = 'never'").await;
    house.bridge.set_lamp(2, json!({"reachable": false}));
    let swish = house.serve().await;
    for (action, on) in [("off", false), ("on", true)] {
        act(&swish, json!({"do": action})).await;
        house.shows(1, json!({"on": on})).await;
    }
    let finished = swish.stop().await;
    assert!(house.bridge.commands().len() == 2 && !finished.stderr.contains("refuses"), "{}", finished.stderr);

    house.bridge.edit(|home| home.lamps["1"]["capabilities"]["control"]["ct"]["min"] = json!(100));
    let swish = house.serve().await;
    act(&swish, json!({"do": "colour", "colour": "9000K", "lights": 1})).await;
    swish.logs("the bridge refuses: invalid or unsupported property").await;
}

#[tokio::test]
async fn smart_and_odd_scenes_and_renamed_devices_are_found_over_v2() {
    let house = House::new(Api::V2, 2, &format!("lights = 'Porch'\n{PUT_BACK}")).await;
    house.bridge.edit(|home| {
        let scene = |name, kind, group: Value, bri| {
            json!({"name": name, "type": kind, "group": group, "lights": ["1"], "state": {"bri": bri}})
        };
        home.scenes.insert("4".into(), scene("Daylight", "Smart", json!("1"), 44));
        home.scenes.insert("5".into(), scene("Loose", "LightScene", Value::Null, 55));
        (home.lamps["1"]["first_name"], home.lamps["1"]["name"]) = (json!("Hue bulb 7"), json!("Porch"));
    });
    let (before, swish) = (house.looks(), house.serve().await);
    knows(&swish, 1, json!({"name": "Porch"})).await;
    for (action, bri) in [
        (json!({"do": "scene", "scene": "daylight", "fade": "2s"}), 44),
        (json!({"do": "scene", "scene": "Loose"}), 55),
        (json!({"do": "brightness", "percent": 50, "lights": "Hue bulb 7"}), 127),
    ] {
        act(&swish, action).await;
        house.shows(1, json!({"bri": bri})).await;
    }
    swish.stop().await;
    assert_eq!(house.looks(), before);
    assert!(house.bridge.commands().iter().all(|it| it.path.starts_with("/clip/v2/")));
    house.assert_well_treated();
}
