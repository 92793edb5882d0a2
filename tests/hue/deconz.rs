//! A gateway that speaks API v1 in its own way.

use crate::{
    house::{Api, House, act, shows, trouble},
    support::{Home, until},
};
use serde_json::json;
use swish::internals::sim::bridge::{Bridge, Quirk};

#[tokio::test]
async fn deconz_pairs_lists_recalls_scenes_and_has_its_lamps_put_back() {
    let (home, bridge) = (Home::new(), Bridge::start(3).await.unwrap());
    bridge.edit(|home| {
        home.model = "deCONZ";
        home.reduce("1", "Color temperature light", &["hue", "sat", "xy", "effect"]);
        home.add_quirk("1", Quirk::OtherMake);
        home.lamps["1"]["capabilities"]["control"]["ct"] = json!({"min": 250, "max": 454});
    });
    let before = bridge.lamp(1);
    home.configure("[kiosk]\nlisten = '127.0.0.1:0'\n[bridges.hue]\nlights = 1\nrestore = 'service_stops'\n");
    let pairing = home.spawn(&["hue", "pair", &bridge.url()]);
    pairing.prints("Press").await;
    let refused = home.run(&["hue", "pair", &bridge.url(), "--wait", "1"]).await;
    refused.failed_with(&["link button"]);
    bridge.edit(|home| home.button_pressed = true);
    pairing.wait().await.succeeded();
    let listed = home.run(&["lights"]).await.succeeded().stdout;
    assert!(listed.contains("2  Nightlight  in Lounge"), "{listed}");

    let swish = home.serve().await;
    act(&swish, json!({"do": "colour", "colour": {"kelvin": 6500, "bri": 254}})).await;
    shows(&bridge, 1, json!({"ct": 250, "bri": 254})).await;
    assert_eq!(bridge.commands()[0].body["ct"], 250);
    act(&swish, json!({"do": "scene", "scene": 1})).await;
    assert!(trouble(&swish, "several scenes").await.contains("Indoors"));
    act(&swish, json!({"do": "scene", "scene": "Relax", "room": "Indoors"})).await;
    shows(&bridge, 3, json!({"on": true, "bri": 100})).await;
    until("it is logged", || bridge.commands().len() == 2).await;
    assert!(bridge.commands()[1].path.ends_with("/groups/2/scenes/1/recall"));
    swish.stop().await;
    assert_eq!((bridge.lamp(1), &bridge.lamp(3)["on"]), (before, &json!(false)));

    bridge.edit(|home| home.keys.clear());
    home.run(&["lights"]).await.failed_with(&["pair again"]);
}

/// Lamp 2, in the Lounge, is a plug that is off.
async fn gateway() -> House {
    let house = House::new(Api::V1, 3, "restore = 'wand_leaves'").await;
    house.bridge.edit(|home| {
        home.model = "deCONZ";
        home.lamps["2"] = json!({"name": "Plug", "type": "On/Off plug-in unit", "state": {"on": false}});
        home.groups["2"]["lights"] = json!(["1", "3"]);
        home.add_quirk("3", Quirk::OtherMake);
    });
    house
}

#[tokio::test]
async fn switching_with_a_fade_fades_alone_and_in_a_room() {
    let house = gateway().await;
    let (before, swish) = ([1, 3].map(|id| house.bridge.lamp(id)), house.serve().await);
    for (key, lamps) in [("lights", json!([1, 3])), ("rooms", json!("Indoors"))] {
        for (mut action, on) in [
            (json!({"do": "on"}), true),
            (json!({"do": "off"}), false),
            (json!({"do": "colour", "colour": "2700K"}), true),
            (json!({"do": "toggle"}), false),
        ] {
            // Lamp 1 is lit at first, so it has nothing to fade then.
            let ids: &[&str] = if house.bridge.lamp(1)["on"] == on { &["3"] } else { &["1", "3"] };
            (action[key], action["fade"]) = (lamps.clone(), json!("3s"));
            house.bridge.edit(|home| home.fades.clear());
            act(&swish, action.clone()).await;
            let has_faded = |id: &&str| {
                house
                    .bridge
                    .edit(|home| home.fades.get(*id) == Some(&json!(30)) && home.lamps[*id]["state"]["on"] == on)
            };
            until(&format!("{action} has faded"), || ids.iter().all(has_faded)).await;
            assert!(!on || [1, 3].map(|id| house.bridge.lamp(id)["bri"].clone()) == [60, 130], "{action}");
        }
    }
    swish.stop().await;
    assert_eq!([1, 3].map(|id| house.bridge.lamp(id)["bri"].clone()), before.map(|lamp| lamp["bri"].clone()));
    house.assert_well_treated();
}

#[tokio::test]
async fn a_plug_switches_with_its_room() {
    let house = gateway().await;
    let swish = house.serve().await;
    for (action, on) in [
        (json!({"do": "brightness", "percent": 50, "rooms": "Lounge"}), true),
        (json!({"do": "off", "fade": "2s", "rooms": "Lounge"}), false),
        (json!({"do": "colour", "colour": {"rgb": "red", "bri": 9}, "rooms": "Lounge"}), true),
        (json!({"do": "off", "rooms": "Lounge"}), false),
    ] {
        act(&swish, action).await;
        house.shows(2, json!({"on": on})).await;
        house.shows(1, json!({"on": on})).await;
    }
    house.assert_well_treated();
}
