//! BTHome, against bthome-ble, which is Home Assistant's reader of it.

use crate::*;
use std::fs;
use tokio::process::Command;

const KEY: &str = "00112233445566778899aabbccddeeff";
const TOGGLE: &str = "bindings = [{ device = 'it', reading = 'button', equals = 'press', actions = [{ do = 'relay_toggle', relay = 'fan' }] }]";

async fn oracle(key: &str, asked: &[&str]) -> Vec<Value> {
    let mut python = Command::new(std::env::var_os("SWISH_PYTHON").unwrap_or("python3".into()));
    python.arg(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/nodes/bthome_oracle.py")).args([NODE, key]).args(asked);
    let finished = Swish::spawn(python).wait().await;
    assert_eq!(finished.code, Some(0), "{}\n(tests/run installs bthome-ble and sets SWISH_PYTHON)", finished.stderr);
    finished.events(json!({}))
}

/// Each is `COUNTER=OBJECTS`.
pub async fn sealed<const N: usize>(asked: [&str; N]) -> [Vec<u8>; N] {
    let packets = oracle(KEY, &asked).await;
    std::array::from_fn(|index| hex::decode(packets[index]["hex"].as_str().unwrap()).unwrap())
}

fn device(key: &str) -> String {
    let key = if key.is_empty() { String::new() } else { format!(", key = '{key}'") };
    format!("devices.it = {{ kind = 'bthome', address = '{NODE}'{key} }}")
}

fn presses(swish: &Swish) -> usize {
    swish.events(json!({"value": "press"})).len()
}

#[tokio::test]
async fn every_object_reads_as_the_oracle_reads_it() {
    for key in ["", KEY] {
        let (home, packets) = (Home::new(), oracle(key, &[]).await);
        // One device gives only so many readings, so each few packets are a capture of their own.
        for few in packets.chunks(100) {
            record(home.configure(&device(key)), "fcd2", 5.0, few.iter().map(|packet| packet["hex"].as_str().unwrap()));
            let found =
                home.run(&["replay", "--json", "capture"]).await.succeeded().events(json!({"event": "reading"}));
            let expected: Vec<_> = few.iter().flat_map(|packet| packet["readings"].as_array().unwrap()).collect();
            for (found, expected) in found.iter().zip(&expected) {
                let is_equal = match found["value"].as_f64().zip(expected["value"].as_f64()) {
                    // The oracle rounds steps of 0.35 °C to a tenth.
                    Some((own, its)) => {
                        (own - its).abs() < if (own / 0.35 - (own / 0.35).round()).abs() < 1e-9 { 0.051 } else { 1e-7 }
                    }
                    None => found["value"] == expected["value"],
                };
                assert!(
                    is_equal && ["name", "unit"].iter().all(|key| found[key] == expected[key]),
                    "{found} {expected}"
                );
            }
            assert_eq!(found.len(), expected.len());
        }
        assert!(packets.len() > 250);
    }
}

#[tokio::test]
async fn a_press_counts_once_however_it_is_repeated() {
    let home = Home::new();
    for (step, packets, readings) in [
        (
            0.1,
            &["44004901643a01", "44004901643a01", "44004a3a01", "44004901643a01"][..],
            "battery 100 %; button press; button press",
        ),
        (
            60.0,
            &["4400493a02", "4400493a02", "44004901633a02", "4400490163", "4400493a02"],
            "button double_press; battery 99 %",
        ),
        (1.0, &["443a04", "443a04", "443a00", "443a04"], "button long_press; button long_press"),
        (5.0, &["443a01", "443a01"], "button press; button press"),
        (5.0, &["403a01", "403a01", "403afe"], "button press; button hold_press"),
        (1.0, &["40f100010204", "203a01", "413a01000000000000000000"], "firmware 4.2.1.0"),
    ] {
        record(home.configure(&device("")), "fcd2", step, packets);
        assert_eq!(replay(&home).await.0, readings);
    }
    home.configure(&device("").replace(" }", ", readings.temperature = { offset = -1, range = [-30, 60] } }"));
    record(&home, "fcd2", 1.0, ["4002ca09", "40020080"]);
    assert_eq!(replay(&home).await.0, "temperature 24.06 °C");
}

#[tokio::test]
async fn a_press_that_stays_on_the_air_is_not_made_again_by_a_restart() {
    let bluez = Bluez::start().await;
    let button = bluez.add(Spec::service_beacon(NODE, "fcd2", &[0x40, 0, 7, 0x3a, 1]));
    let (home, mut swish) = serve(&bluez, &format!("{}\n{TOGGLE}", device(""))).await;
    swish.next(json!({"relay": "fan", "on": true})).await;
    swish.stop().await;
    let mut swish = home.serve().await;
    swish.next(json!({"device": "it", "connected": true})).await;
    button.advertise(&[0x40, 0, 8, 0x3a, 2]);
    swish.next(json!({"value": "double_press"})).await;
    assert_eq!(presses(&swish), 0);
}

#[tokio::test]
async fn plain_forged_and_replayed_packets_are_refused_across_a_crash_and_a_new_battery() {
    let [first, second, third, reset, after] =
        sealed(["500=00013a01", "501=00023a01", "502=00033a01", "0=00003a01", "1=00013a01"]).await;
    let bluez = Bluez::start().await;
    let button = bluez.add(Spec::service_beacon(NODE, "fcd2", &[0x44, 0x3a, 1]));
    let (home, mut swish) = serve(&bluez, &format!("{}\n{TOGGLE}", device(KEY))).await;
    swish.logs("a plain packet").await;
    let mut forged = first.clone();
    forged[8] ^= 1;
    button.advertise(&forged);
    swish.logs("does not decrypt").await;
    assert!(swish.events(json!({"connected": true})).is_empty());
    [&first, &first, &second, &first].into_iter().for_each(|packet| button.advertise(packet));
    swish.logs("counter 500 has been used").await;
    swish.next(json!({"relay": "fan", "on": true})).await;
    swish.next(json!({"relay": "fan", "on": false})).await;
    let stored = || fs::read_to_string(home.path("state/bthome.json")).unwrap_or_default();
    until("the counter is stored", || stored().contains("[501,")).await;
    assert_eq!(presses(&swish), 2);
    assert!(!(swish.kill().await.stderr + &stored()).contains(KEY));

    let mut swish = home.serve().await;
    swish.logs("counter 500 has been used").await;
    [&second, &third, &reset].into_iter().for_each(|packet| button.advertise(packet));
    swish.next(json!({"value": "press"})).await;
    let trouble = swish.next(json!({"event": "trouble", "subject": "it"})).await;
    assert!(trouble["remedy"].as_str().unwrap().contains("battery_changed") && presses(&swish) == 1);

    home.configure(&home.config().replace("key =", "battery_changed = 2026-12-20, key ="));
    swish.signal(Signal::SIGHUP);
    swish.logs("reloaded").await;
    // What was last on the air is heard by the new scan.
    swish.next(json!({"value": "press"})).await;
    [&third, &after].into_iter().for_each(|packet| button.advertise(packet));
    swish.logs("counter 502 has been used").await;
    until("the last press is stored", || stored().contains("[1,") && presses(&swish) >= 3).await;
    assert_eq!(swish.stop().await.events(json!({"value": "press"})).len(), 3);
}

#[tokio::test]
async fn stored_counters_open_whole_and_without_them_nothing_sealed_is_obeyed() {
    let [old, new] = sealed(["500=00013a01", "502=00033a02"]).await;
    let bluez = Bluez::start().await;
    let (button, home) = (bluez.add(Spec::service_beacon(NODE, "fcd2", &old)), Home::on(&bluez));
    let file = home.configure(&device(KEY)).path("state/bthome.json");
    fs::create_dir(home.path("state")).unwrap();
    fs::write(&file, "{\"vers").unwrap();
    let mut swish = home.serve().await;
    swish.next(json!({"event": "trouble", "subject": "BTHome memory"})).await;
    swish.logs("may be a recording").await;
    assert_eq!(fs::read_to_string(&file).unwrap(), "{\"vers");

    fs::copy(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/stored/state/bthome.json"), &file).unwrap();
    swish.next(json!({"event": "mended", "subject": "BTHome memory"})).await;
    [&old, &new].into_iter().for_each(|packet| button.advertise(packet));
    swish.next(json!({"value": "double_press"})).await;
    assert_eq!(presses(&swish), 0);
}
