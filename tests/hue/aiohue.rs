//! Home Assistant's client reads and drives the stand-in, which keeps the stand-in honest.

use crate::{
    front::{ANY_PORT, Front, certificate},
    house::shows,
    support::Swish,
};
use serde_json::json;
use swish::internals::sim::bridge::{Bridge, ID};
use tokio::process::Command;

#[tokio::test]
async fn aiohue_pairs_with_reads_and_drives_both_apis() {
    let bridge = Bridge::start(4).await.unwrap();
    bridge.edit(|home| {
        home.button_pressed = true;
        home.reduce("4", "On/Off plug-in unit", &["hue", "sat", "xy", "effect", "ct", "colormode", "bri"]);
    });
    let secure = Front::start(ANY_PORT, Some(certificate()), bridge.v1_and_v2()).await;
    let mut python = Command::new(std::env::var_os("SWISH_PYTHON").unwrap_or("python3".into()));
    python.arg(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/hue/drive_with_aiohue.py"));
    python.args([bridge.url().trim_start_matches("http://"), &secure.address, ID]);
    let finished = Swish::spawn(python).wait().await;
    assert_eq!(finished.code, Some(0), "{}\n(tests/run installs aiohue and sets SWISH_PYTHON)", finished.stderr);
    shows(&bridge, 3, json!({"on": true, "xy": [0.3, 0.4], "bri": 127, "colormode": "xy"})).await;
    shows(&bridge, 1, json!({"on": false, "bri": 1, "ct": 447})).await;
}
