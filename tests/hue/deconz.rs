//! A gateway that speaks API v1 in its own way.

use crate::{
    house::{act, shows, trouble},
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
    home.configure("[kiosk]\nlisten = '127.0.0.1:0'\n[bridges.hue]\nlights = 1\n");
    let pairing = home.spawn(&["hue", "pair", &bridge.url()]);
    pairing.prints("Press").await;
    let refused = home.run(&["hue", "pair", &bridge.url(), "--wait", "1"]).await;
    refused.failed_with(&["link button"]);
    bridge.edit(|home| home.button_pressed = true);
    pairing.wait().await.succeeded();
    let listed = home.run(&["hue", "list"]).await.succeeded().stdout;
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
    home.run(&["hue", "list"]).await.failed_with(&["pair again"]);
}
