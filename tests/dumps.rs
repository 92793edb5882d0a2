//! `swish adv decode`, given advertisements as other tools print them.

mod support;

use serde_json::{Value, json};
use support::Home;

const BEACON: &str = "02010605ff1234004b";
const NAME: &str = "0609706f726368";

async fn decode(dump: &str) -> Value {
    Home::new().run(&["adv", "decode", "--json", dump]).await.succeeded().events(json!({})).remove(0)
}

fn padded(hex: &str, bytes: usize) -> String {
    format!("{hex:0<0$}", 2 * bytes)
}

#[tokio::test]
async fn each_tools_framing_is_taken_off() {
    let both = format!("{BEACON}{NAME}");
    for (dump, records) in [
        (padded(BEACON, 62), BEACON),
        (padded(&both, 62), &both),
        (padded(BEACON, 31) + &padded(NAME, 31), &both),
        ("[2, 1, 6, 5, -1, 18, 52, 0, 75, 0, 0]".into(), BEACON),
        (format!("09{BEACON}"), BEACON),
        (format!("07{NAME}"), NAME),
        (padded(&format!("10{both}"), 32), &both),
        (padded(&format!("1f{BEACON}"), 32), BEACON),
        (padded("03020106", 32), "020106"),
        ("sudo hcitool -i hci0 cmd 0x08 0x0008 09 02 01 06 05 FF 12 34 00 4B 00".into(), BEACON),
        (format!("< HCI Command: ogf 0x08, ocf 0x0008, plen 32\n  {}", padded(&format!("09{BEACON}"), 32)), BEACON),
        ("> 04 3E 15 02 01 03 00 07 00 00 00 00 F0 09 02 01 06 05 FF 12\n  34 00 4B C5".into(), BEACON),
        (format!("0x{}", both.to_uppercase()), &both),
        ("(0x) 02-01-06-05-FF-12-34-00-4B".into(), BEACON),
        // These only look as if they began with a length byte.
        ("03020a18".into(), "03020a18"),
        ("0a09746865726d6f737461".into(), "0a09746865726d6f737461"),
    ] {
        assert_eq!(decode(&dump).await["hex"], records, "{dump}");
    }
}

#[tokio::test]
async fn a_full_advertisement_and_its_scan_response_are_both_explained() {
    let dump = format!("0x0201061aff4c000215{}00010002c5{NAME}", "ab".repeat(16));
    let decoded = decode(&dump).await;
    assert_eq!(decoded["records"][2], json!({"type": "name", "complete": true, "name": "porch"}));
    assert_eq!([&decoded["length"], &decoded["bluefruit"]], [&json!(37), &Value::Null]);
    let home = Home::new();
    let told = home.run(&["adv", "decode", &dump]).await.succeeded().stdout;
    assert!(told.contains("name: porch\n37 bytes") && told.contains("scan response"), "{told}");
    home.run(&["adv", "build", "--from", &dump]).await.failed_with(&["37 bytes", "31"]);
}

#[tokio::test]
async fn a_broken_dump_is_refused_with_the_place() {
    let cut = padded(BEACON, 31) + "0909706f";
    for (dump, words) in
        [(&*cut, "byte 31 claims 9"), ("[2, 1, 600]", "\"600\" is no byte"), (&padded("", 300), "300 bytes")]
    {
        Home::new().run(&["adv", "decode", dump]).await.failed_with(&[words]);
    }
}
