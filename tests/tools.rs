//! The makers' tools: scan, add, gatt, adv, record and doctor.

mod support;

use serde_json::{Value, json};
use support::*;
use swish::internals::{
    devices::identity::short_uuid,
    sim::bridge::{Bridge, KEY},
};

const NODE: &str = "D0:00:00:00:00:01";

#[tokio::test]
async fn scan_shows_what_advertises_and_what_it_takes_it_for() {
    let bluez = Bluez::start().await;
    bluez.add(Spec::wand(WAND));
    bluez.add(Spec { name: Some("\x1b[2Jevil\nname".into()), ..Spec::beacon(NODE, 0x3412, &[0, 0x4b]) });
    bluez.add_asleep(Spec::glove(GLOVE)).with(|peer| peer.known = true);
    let home = Home::on(&bluez);

    let mut live = home.spawn(&["scan", "--json", "--seconds", "600"]);
    let wand =
        live.next(json!({"address": WAND, "kind": "wand", "address_type": "random", "rssi": -60, "tx_power": 4})).await;
    assert_eq!(wand["services"], json!(["64a70012-f691-4b93-a6f4-0968f5b648f8"]));
    live.next(json!({"address": NODE, "kind": "beacon", "manufacturer_data": {"13330": "004b"}})).await;
    assert!(live.stop().await.events(json!({"address": GLOVE})).is_empty());
    until("the scan has ended", || !bluez.world().is_scanning()).await;

    let table = home.run(&["scan", "--seconds", "3"]).await.succeeded().stdout;
    let rows: Vec<_> = table.lines().collect();
    assert!(rows.len() == 3 && rows[1].contains("Kano-Wand-12-34-56") && rows[2].contains("0x3412=004b"), "{table}");
    assert!(!table.contains('\x1b'));
}

#[tokio::test]
async fn add_keeps_the_comments_and_saves_only_what_is_valid() {
    let bluez = Bluez::start().await;
    bluez.add(Spec::hm10(NODE));
    bluez.add(Spec::beacon(GLOVE, 0x3412, &[1]));
    let home = Home::on(&bluez);
    home.init(&["--wand", WAND]).await.configure(&format!("# my own note\n{}", home.config()));
    let before = home.config();

    home.run(&["add", &NODE.to_lowercase()]).await.succeeded();
    home.run(&["add", GLOVE, "--name", "Door Bell", "--format", "u8"]).await.succeeded();
    home.run(&["add", "D0:00:00:00:00:07", "--characteristic", "2A6E"]).await.succeeded();
    home.run(&["add", "D0:00:00:00:00:08", "--kind", "wand"]).await.succeeded();
    let after = home.config();
    let mut lines = after.lines();
    assert!(before.lines().all(|old| lines.any(|new| new == old)), "{after}");
    let devices = &toml::from_str::<Value>(&after).unwrap()["devices"];
    assert_eq!(devices["hm10"], json!({"kind": "hm10", "address": NODE}));
    assert_eq!(
        devices["door_bell"],
        json!({"kind": "beacon", "address": GLOVE, "company": 0x3412, "decode": {"format": "u8"}})
    );
    assert_eq!((&devices["gatt"]["characteristic"], &devices["wand2"]["kind"]), (&json!("2a6e"), &json!("wand")));

    home.run(&["add", WAND, "--kind", "glove"]).await.failed_with(&["already, as `wand`"]);
    home.run(&["add", "D0:00:00:00:00:09", "--company", "1", "--format", "u7"])
        .await
        .failed_with(&["left as it was", "`u7`"]);
    home.run(&["add", "D0:00:00:00:00:09", "--kind", "uart", "--name", "wand"]).await.failed_with(&["already"]);
    home.run(&["add"]).await.failed_with(&["no terminal"]);
    assert_eq!(home.config(), after);
}

#[tokio::test]
async fn gatt_lists_reads_writes_and_listens() {
    let bluez = Bluez::start().await;
    let spec = Spec::new(NODE, None).with("181a", "2a6e", "indicate", &[]).with("181a", "fff1", "read write", b"hi\n");
    let node = bluez.add(spec.with("fe59", "fff2", "write", &[]));
    let home = Home::on(&bluez);
    let gatt = async |args: &[&str]| home.run(&[&["gatt", NODE], args].concat()).await;

    let listing = gatt(&[]).await.succeeded().stdout;
    assert!(
        listing.starts_with(
            "service 181a\n  characteristic 2a6e: indicate\n    descriptor 2902\n  characteristic fff1: read, write"
        ),
        "{listing}"
    );
    assert_eq!(gatt(&["read", "FFF1"]).await.succeeded().stdout, r#"68690a  "hi\n""#);
    gatt(&["write", "fff1", "0x01-FF"]).await.succeeded();
    gatt(&["write", "fff1", "--text", "on"]).await.succeeded();
    assert_eq!(node.writes(short_uuid(0xfff1)), [&[1, 255], b"on"]);

    gatt(&["read", "2a6e"]).await.failed_with(&["does not allow `read`"]);
    gatt(&["write", "fff2", "00"]).await.failed_with(&["firmware"]);
    assert!(node.with(|peer| peer.reads == 1 && peer.writes.len() == 2 && !peer.connected));

    let listener = home.spawn(&["gatt", NODE, "listen", "2a6e", "--count", "2", "--json"]);
    node.ready().await;
    (0..2).for_each(|_| node.send(&[7]));
    assert_eq!(listener.wait().await.succeeded().events(json!({"hex": "07"})).len(), 2);
}

#[tokio::test]
async fn adv_decodes_hex_as_pasted_and_builds_the_bluefruit_line() {
    let home = Home::new();
    for hex in [
        "02 01 06 05 ff 12 34 00 4b",
        "02-01-06-05-FF-12-34-00-4B",
        "0x02010605ff1234004b0000",
        "02:01:06:05:FF:12:34:00:4b",
    ] {
        let decoded = home.run(&["adv", "decode", hex, "--json"]).await.succeeded().events(json!({}));
        let manufacturer =
            json!({"type": "manufacturer_data", "company": 0x3412, "company_hex": "0x3412", "data": "004b"});
        assert_eq!(decoded[0]["records"], json!([{"type": "flags", "flags": 6}, manufacturer]));
    }
    let built = home.run(&["adv", "build", "--manufacturer", "0x3412=004b"]).await.succeeded().stdout;
    assert!(
        built.ends_with("9 of 31 bytes\n02 01 06 05 ff 12 34 00 4b\nAT+GAPSETADVDATA=05-FF-12-34-00-4B"),
        "{built}"
    );

    let parts = "adv build --json --from 03030f18 --service ffe0 --tx-power -4 --name a --name b --connection-interval 7.5,30 --appearance 0x0340";
    let built = home.run(&parts.split(' ').collect::<Vec<_>>()).await.succeeded().events(json!({}));
    assert_eq!(built[0]["hex"], "05030f18e0ff020962020afc05120600180003194003");

    home.run(&["adv", "build", "--name", &"x".repeat(27)]).await.failed_with(&["32 bytes", "31"]);
    home.run(&["adv", "decode", "02 01 06 09 ff 12"]).await.failed_with(&["byte 3", "claims 9"]);
    home.run(&["adv", "decode", "02 01 0"]).await.failed_with(&["not hex"]);
}

#[tokio::test]
async fn a_recording_made_beside_the_service_replays_and_leaves_the_link_alone() {
    let bluez = Bluez::start().await;
    let wand = bluez.add(Spec::wand(WAND));
    let home = Home::on(&bluez);
    let mut service = home.init(&["--wand", WAND]).await.serve().await;
    service.next(json!({"connected": true})).await;

    let recorder = home.spawn(&["record", "cast.jsonl"]);
    recorder.logs("wand: connected").await;
    wand.cast("reducto").await;
    service.next(json!({"gesture": "reducto"})).await;
    until("the release is on disk", || {
        std::fs::read_to_string(home.path("cast.jsonl")).unwrap().ends_with("\"00\"}\n")
    })
    .await;
    recorder.stop().await;
    assert!(wand.with(|peer| peer.connected) && service.events(json!({"connected": true})).len() == 1);

    let replayed = home.run(&["replay", "cast.jsonl", "--json"]).await.succeeded().events(json!({}));
    assert!(replayed.len() == 1 && replayed[0]["gesture"] == "reducto", "{replayed:?}");
    home.run(&["record", "cast.jsonl"]).await.failed_with(&["cannot create", "exists"]);
}

#[tokio::test]
async fn doctor_names_each_fault_with_its_remedy() {
    let (mut bluez, bridge) = (Bluez::start().await, Bridge::start(3).await.unwrap());
    let home = Home::on(&bluez);
    let flags =
        |key| ["--bridge".into(), bridge.url(), "--key".into(), String::from(key), "--wand".into(), WAND.into()];
    home.init(&flags(KEY).each_ref().map(String::as_str)).await;
    let healthy = home.run(&["doctor"]).await.succeeded().stdout;
    for subject in ["configuration", "D-Bus", "BlueZ", "adapter", "rfkill", "groups", "GPIO", "bridge hue"] {
        assert!(healthy.contains(subject), "{healthy}");
    }

    bluez.kill().await;
    home.init(&flags("revoked").each_ref().map(String::as_str)).await;
    let ailing = home.run(&["doctor"]).await.failed_with(&["2 checks failed"]).stdout;
    assert!(ailing.contains("systemctl enable --now bluetooth") && ailing.contains("hue pair"), "{ailing}");
    assert!(Home::new().run(&["doctor"]).await.failed_with(&[]).stdout.contains("systemctl start dbus"));
}

#[tokio::test]
async fn doctor_minds_only_the_adapter_in_use() {
    let bluez = Bluez::start().await;
    bluez.world().second_adapter = true;
    let home = Home::on(&bluez);
    let mounts = home.block_adapters(&["hci0"]);
    std::fs::create_dir(home.path("state")).unwrap();
    let doctor = |settings: &str| home.configure(settings).among_mounts(mounts, &["doctor"]).wait();
    for settings in ["", "bluetooth.adapter = 'hci1'"] {
        assert!(doctor(settings).await.succeeded().stdout.contains("ok    adapter          hci1 "));
    }
    assert!(doctor("bluetooth.adapter = 'hci0'").await.failed_with(&[]).stdout.contains("rfkill unblock bluetooth"));
}

#[tokio::test]
async fn doctor_fails_a_real_relay_that_does_not_say_which_level_closes_it() {
    let home = Home::new();
    home.configure("relays.fan.pin.bcm = 5\nrelays.fog = { pin.bcm = 6, active = 'low' }");
    let report = home.run(&["doctor"]).await.stdout;
    assert!(
        report.lines().any(|line| line.starts_with("FAIL") && line.contains("relay fan lacks `active`")),
        "{report}"
    );
    assert!(!report.contains("relay fog"), "{report}");
}
