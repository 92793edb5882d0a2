//! Every file that is saved in the background is retried, and saved at a stop.

use crate::{
    client::{Expect, Kiosk},
    disk::Disk,
    support::*,
};
use serde_json::json;
use std::fs;

const RELAYS: &str = "gpio.simulated = true\n\
                      relays.heater = { pin.bcm = 17, start = 'last', min_interval = '0s' }\n\
                      relays.porch = { pin.bcm = 27, start = 'last', min_interval = '0s' }\n\
                      [kiosk]\nlisten = '127.0.0.1:0'";
const BOTH_ON: &str = r#"{"version":1,"on":["heater","porch"],"driven":{}}"#;

async fn home_with_both_on() -> (Kiosk, Disk) {
    let home = Home::new();
    let disk = Disk::under(&home).await;
    fs::write(home.path("state/relays.json"), BOTH_ON).unwrap();
    (Kiosk::of(home.configure(RELAYS).serve().await, home).await, disk)
}

async fn switch_heater(kiosk: &mut Kiosk, action: &str) {
    kiosk.post("/api/act", json!({"do": action, "relay": "heater"})).answers(202).await;
}

/// Returns the relays that a run closes by itself.
async fn closed_by(swish: Swish) -> Vec<String> {
    swish.logs(" is running").await;
    let closings = swish.stop().await.events(json!({"event": "relay", "on": true}));
    closings.iter().map(|event| event["relay"].as_str().unwrap().into()).collect()
}

#[tokio::test]
async fn a_relay_that_was_switched_off_stays_off_though_the_disk_is_full_to_the_end() {
    for is_killed in [false, true] {
        let (mut kiosk, disk) = home_with_both_on().await;
        disk.fill();
        switch_heater(&mut kiosk, "relay_off").await;
        kiosk.swish.next(json!({"event": "trouble", "subject": "relay memory"})).await;
        if is_killed {
            kiosk.swish.kill().await;
        } else {
            kiosk.swish.stop().await;
        }
        assert_eq!(closed_by(kiosk.home.serve().await).await, ["porch"]);
    }
}

#[tokio::test]
async fn a_relays_state_is_saved_once_there_is_room_or_else_at_the_stop() {
    for waits in [true, false] {
        let (mut kiosk, disk) = home_with_both_on().await;
        disk.fill();
        switch_heater(&mut kiosk, "relay_off").await;
        kiosk.swish.next(json!({"event": "trouble", "subject": "relay memory"})).await;
        switch_heater(&mut kiosk, "relay_on").await;
        kiosk.swish.next(json!({"relay": "heater", "on": true})).await;
        disk.empty();
        if waits {
            kiosk.swish.next(json!({"event": "mended", "subject": "relay memory"})).await;
            assert_eq!(kiosk.swish.kill().await.events(json!({"event": "trouble"})).len(), 1);
        } else {
            kiosk.swish.stop().await;
        }
        assert_eq!(closed_by(kiosk.home.serve().await).await, ["heater", "porch"]);
    }
}

#[tokio::test]
async fn a_read_only_disk_closes_no_relay_since_it_could_not_record_a_switching_off() {
    let home = Home::new();
    fs::create_dir(home.configure(RELAYS).path("state")).unwrap();
    fs::write(home.path("state/relays.json"), BOTH_ON).unwrap();
    let swish = home.among_mounts("mount --bind -o ro state state", &["run", "--json"]);
    swish.logs("Read-only file system").await;
    assert!(closed_by(swish).await.is_empty());
}

#[tokio::test]
async fn what_the_radio_and_the_phones_keep_is_saved_once_there_is_room() {
    const SENSOR: &str = "D0:00:00:00:00:01";
    let bluez = Bluez::start().await;
    let home = Home::on(&bluez);
    let disk = Disk::under(&home).await;
    disk.fill();
    home.configure(&format!(
        "devices.wand = {{ kind = 'wand', name = 'kano-wand*' }}\n\
         devices.sensor = {{ kind = 'bthome', address = '{SENSOR}' }}\n\
         phone.listen = '127.0.0.1:0'"
    ));
    let wand = bluez.add(Spec::wand(WAND));
    // Version 2, unencrypted, and a temperature of 25.06 °C.
    bluez.add(Spec::service_beacon(SENSOR, "fcd2", &[0x40, 0x02, 0xca, 0x09]));
    let mut swish = home.serve().await;
    swish.next(json!({"device": "wand", "connected": true})).await;
    wand.be_named("nRF5x");
    let subjects = ["device names", "BTHome memory", "phones"];
    let all_told =
        |event| subjects.iter().all(|subject| !swish.events(json!({"event": event, "subject": subject})).is_empty());
    until("each store has failed", || all_told("trouble")).await;

    disk.empty();
    until("each store has been saved", || all_told("mended")).await;
    swish.kill().await;
    for (file, words) in [
        ("names.json", "nRF5x"),
        ("bthome.json", "temperature"),
        ("phones/register.json", "secret"),
        ("phones/certificate.json", "BEGIN CERTIFICATE"),
    ] {
        assert!(disk.read(file).contains(words), "{file}");
    }
}
