//! What each kind of payload reads as, and what is said of one that does not fit.

use crate::*;

const UART: &str = "6e400003-b5a3-f393-e0a9-e50e24dcca9e";

/// With no `warning`, there must be none.
async fn reads(keys: &str, (uuid, step): (&str, f64), payloads: &[impl AsRef<str>], readings: &str, warning: &str) {
    let home = Home::new();
    home.configure(&format!("devices.it = {{ address = '{NODE}', {keys} }}"));
    record(&home, uuid, step, payloads);
    let (found, log) = replay(&home).await;
    assert_eq!(found, readings, "{keys}: {log}");
    assert!(log.contains(warning) && log.is_empty() == warning.is_empty(), "{keys}: {log}");
}

#[tokio::test]
async fn text_from_an_hm10_is_read_as_text_or_not_at_all() {
    let bytes: Vec<_> = "23.50\r\n".bytes().map(|byte| hex::encode([byte])).collect();
    reads("kind = 'hm10'", ("ffe1", 0.03), &bytes, "", "decode = { format = \"text\" }").await;
    reads("kind = 'hm10', decode.format = 'text'", ("ffe1", 0.03), &bytes, "23.5", "").await;
    reads("kind = 'hm10', decode.format = 'u8'", ("ffe1", 0.03), &bytes, "", "format = \"text\"").await;
    let keys = "kind = 'gatt', characteristic = 'ffe1', decode = { format = 'text', unit = 'C' }";
    reads(keys, ("ffe1", 0.03), &bytes, "23.5 C", "").await;
    let chatty = ["OK+CONN", "23", ".5\n"].map(hex::encode);
    reads("kind = 'hm10', decode.format = 'text'", ("ffe1", 0.03), &chatty, "23.5", "AT+NOTI0").await;
    let keys = "kind = 'hm10', decode = { offset = -1, range = [-30, 60] }";
    reads(keys, ("ffe1", 2.0), &["1732", "5500", "2332"], "22.5 °C; 34.5 °C", "84, which is outside range").await;
}

#[tokio::test]
async fn lines_give_their_fields_and_numbers() {
    for (keys, packets, readings, warning) in [
        ("time_every = '1m'", &["12.00", "-3.00", "19.00"][..], "", "ends = \"pause\""),
        ("ends = 'Pause'", &["12.00", "-3.00", "19.00"], "12.00; -3.00; 19.00", ""),
        ("decode = { ends = 'pause', scale = 1, unit = 'C' }", &["12.00", "-3.00\n"], "12 C; -3 C", ""),
        ("decode.field = 1", &["612,877,45,130,0,19,41\r\n"], "612", ""),
        ("readings = { x.field = 'x', y.field = 'y' }", &["Accel x=7 y=8\n"], "x 7; y 8", ""),
        ("decode = { field = 't', unit = '°C' }", &["t: 70.7 F\n"], "", "no number of °C"),
        ("decode = { field = 'u', scale = 0.001, unit = 'V' }", &["u: 1500 mV\n"], "1.5 V", ""),
        ("decode.field = 3", &["612,877\n"], "", "no field 3"),
        ("readings = { color.field = 'c', json.field = 'Hum' }", &["c=red\n", "hum: 40%\n"], "color red; json 40", ""),
        ("decode = { scale = 0.1, unit = '°C' }", &["215\n", "nan\n", "ERR 4\n"], "21.5 °C", "no number"),
        ("decode.format = 'i16le'", &["23.50\r\n"], "", "format = \"text\""),
    ] {
        let packets: Vec<_> = packets.iter().map(hex::encode).collect();
        reads(&format!("kind = 'uart', {keys}"), (UART, 0.5), &packets, readings, warning).await;
    }
}

#[tokio::test]
async fn bytes_give_their_numbers() {
    for (decode, payload, readings, warning) in [
        ("format = 'i16le', scale = 0.01", "2f09", "23.51", ""),
        ("format = 'i16le', scale = 0.01", "350a", "26.13", ""),
        ("format = 'i16le', scale = 0.01", "350932410a", "23.57", ""),
        ("format = 'i16le', scale = 0.01", "350a0a", "26.13", ""),
        ("format = 'u32be'", "fffffffe", "4294967294", ""),
        ("format = 'i32le'", "ffffffff", "-1", ""),
        ("format = 'u8', scale = 0.5, offset = -40", "c8ff", "60", ""),
        ("format = 'f32le'", "6666aa41", "21.3", ""),
        ("format = 'i24le', skip = 1", "00feffff", "-2", ""),
        ("format = 'u16be', mask = 0xffe0, offset = 1600", "ac36", "2977", ""),
        ("format = 'i16le', mask = 0x0fff", "ff1f", "-1", ""),
        ("format = 'u8', sign_bit = 7", "80", "0", ""),
        ("format = 'text'", "6f6e0d0a00", "on", ""),
        ("format = 'text', scale = 2, unit = 'V'", "32312e350a", "43 V", ""),
        ("skip = 1", "00004B", "004b", ""),
        ("format = 'i16be', scale = 0.005, range = [-40, 85]", "8001", "", "-163.835, which is outside range"),
        ("format = 'u16le', skip = 1", "0102", "", "check `format` and `skip`"),
        ("format = 'f32be'", "7fc00000", "", "no number"),
        ("format = 'f32le'", "32312e35", "", "format = \"text\""),
        ("format = 'f32le'", "33333343", "179.2", ""),
        ("format = 'f32le'", "33332e43", "174.2", ""),
        ("format = 'u8'", "21326441", "33", ""),
        ("format = 'u32le'", "31323334", "875770417", ""),
        ("format = 'u32le'", &hex::encode("23.5"), "", "format = \"text\""),
        ("format = 'i16le'", &hex::encode("Temp: 21.5"), "", "format = \"text\""),
        ("format = 'i16le'", &hex::encode("T=21"), "", "format = \"text\""),
        ("format = 'i16le'", &hex::encode("21.5,40.2"), "", "format = \"text\""),
        ("format = 'u8'", "32312e3500000000", "", "format = \"text\""),
    ] {
        let keys = format!("kind = 'gatt', characteristic = 'ffe1', decode = {{ {decode} }}");
        reads(&keys, ("ffe1", 1.0), &[payload], readings, warning).await;
    }
}

const NOT_AVAILABLE: &str = "stands for \"not available\"";

#[tokio::test]
async fn the_ends_of_a_wide_format_are_missing_unless_the_range_includes_them() {
    for (bits, order, signed) in [16, 24, 32].into_iter().flat_map(|bits| {
        [("le", true), ("le", false), ("be", true), ("be", false)].map(|(order, signed)| (bits, order, signed))
    }) {
        let greatest: i64 = (1 << (bits - usize::from(signed))) - 1;
        let least = if signed { -greatest - 1 } else { 0 };
        let values = [greatest, greatest - 1, least + 1, least];
        let payloads = values.map(|value| match order {
            "le" => hex::encode(&value.to_le_bytes()[..bits / 8]),
            _ => hex::encode(&value.to_be_bytes()[8 - bits / 8..]),
        });
        let scaled = values.map(|value| (value * 2 + 1).to_string());
        let format = format!("{}{bits}{order}", if signed { 'i' } else { 'u' });
        let keys = |range: &str| {
            format!(
                "kind = 'gatt', characteristic = 'ffe1', decode = {{ format = '{format}', scale = 2, offset = 1{range} }}"
            )
        };
        let believed = &scaled[1..if signed { 3 } else { 4 }];
        reads(&keys(""), ("ffe1", 1.0), &payloads, &believed.join("; "), NOT_AVAILABLE).await;
        let range = format!(", range = [{}, {}]", scaled[3], scaled[0]);
        reads(&keys(&range), ("ffe1", 1.0), &payloads, &scaled.join("; "), "").await;
    }
}

#[tokio::test]
async fn parts_of_a_word_and_floats_can_be_missing_but_bytes_and_flags_cannot() {
    for (decode, payload, reading) in [
        ("format = 'u8'", "ff", "255"),
        ("format = 'i8'", "80", "-128"),
        ("format = 'u16le'", "0080", "32768"),
        ("format = 'i16le'", "ffff", "-1"),
        ("format = 'u16le', mask = 0x0100", "ffff", "1"),
        ("format = 'u16le', mask = 0xff00", "ffff", "255"),
        ("format = 'u16le', mask = 0x0fff", "ff0f", "4095"),
        ("format = 'u16be', mask = 0xffe0", "ffff", ""),
        ("format = 'u32be', mask = 0xffff0000", "ffff0001", ""),
        ("format = 'i16le', mask = 0x0fff", "ff07", ""),
        ("format = 'i16le', mask = 0x0fff", "0008", ""),
        ("format = 'u16be', sign_bit = 15", "7fff", ""),
        ("format = 'u16be', sign_bit = 15", "ffff", ""),
        ("format = 'u24be', mask = 0x7fffff, modulo = 1000", "ffffff", ""),
        ("format = 'i16le', scale = 0.01, range = [-40, 400]", "0080", ""),
        ("format = 'i16le', scale = 0.01, range = [-40, 400]", "ff7f", "327.67"),
        ("format = 'f32be'", "7f7fffff", ""),
        ("format = 'f32le'", "ffff7fff", ""),
    ] {
        let keys = format!("kind = 'gatt', characteristic = 'ffe1', decode = {{ {decode} }}");
        reads(&keys, ("ffe1", 1.0), &[payload], reading, if reading.is_empty() { NOT_AVAILABLE } else { "" }).await;
    }
    reads("kind = 'hm10'", ("ffe1", 2.0), &["8000", "8100", "1500"], "21 °C", NOT_AVAILABLE).await;
    let keys = "kind = 'beacon', service = '181a', readings = { t.format = 'i16le', b = { format = 'u8', skip = 2 } }";
    reads(keys, ("181a", 1.0), &["008050"], "b 80", "for `t` -32768, which stands for").await;

    let packets = ["400150020080", "4003ffff", "403dffff", "4001ff", "4005ffffff"];
    reads("kind = 'bthome'", ("fcd2", 1.0), &packets, "battery 80 %; count 65535; battery 255 %", NOT_AVAILABLE).await;
    let keys = "kind = 'bthome', readings = { temperature.offset = 1, illuminance.range = [0, 200000] }";
    reads(keys, ("fcd2", 1.0), &packets[..1], "battery 80 %", NOT_AVAILABLE).await;
    reads(keys, ("fcd2", 1.0), &packets[4..], "illuminance 167772.15 lx", "").await;
}

#[tokio::test]
async fn a_missing_value_closes_no_heater() {
    let home = Home::new();
    home.configure(&format!(
        "{FAN}\nbindings = [{{ device = 'it', below = 18, actions = [{{ do = 'relay_on', relay = 'fan' }}] }}]
        [devices.it]\nkind = 'gatt'\naddress = '{NODE}'\ncharacteristic = 'ffe1'
        decode = {{ format = 'i16le', scale = 0.01 }}"
    ));
    for (last, closings) in [("0080", 0), ("dc05", 1)] {
        record(&home, "ffe1", 0.1, ["d007", last, "0080"]);
        let finished = home.run(&["replay", "--act", "--json", "capture"]).await.succeeded();
        assert_eq!(finished.events(json!({"on": true})).len(), closings, "{last}");
    }
}

#[tokio::test]
async fn one_packet_gives_several_readings_and_a_bad_one_costs_no_other() {
    let keys = "kind = 'gatt', characteristic = 'ffe1', readings = { a = { format = 'i16le', scale = 0.01 }, \
                b = { format = 'u8', skip = 2, range = [0, 100] }, c = { format = 'u16le', skip = 3 } }";
    reads(keys, ("ffe1", 1.0), &["06091f150c", "0609ff150c"], "a 23.1; b 31; c 3093; a 23.1; c 3093", "for `b` 255")
        .await;
    let keys = "kind = 'beacon', company = 0xec88, readings = { \
                t = { format = 'u24be', skip = 1, mask = 0x7fffff, sign_bit = 23, scale = 0.0001 }, \
                u = { format = 'u24be', skip = 1, mask = 0x7fffff, modulo = 1000, scale = 0.1 } }";
    let payloads = ["88ec00033de66400", "88ec0080d0ce6400"];
    reads(keys, ("000000ff", 1.0), &payloads, "t 21.2454; u 45.4; t -5.3454; u 45.4", "").await;
    let keys = "kind = 'hm10', ends = 'pause', decode.format = 'u16be'";
    reads(keys, ("ffe1", 0.03), &["0a", "0d"], "2573", "").await;
    reads("kind = 'beacon', service = '181a'", ("181a", 1.0), &["01", "01", "02"], "01; 02", "").await;
}

#[tokio::test]
async fn a_capture_keeps_its_order_and_tells_services_apart() {
    let home = Home::new();
    home.configure(&format!(
        "devices.it = {{ kind = 'gatt', address = '{NODE}', characteristic = '2a6e', ends = 'pause', \
         readings = {{ a.service = '181a', b.service = 'fff0' }} }}"
    ));
    let lines = [
        json!({"t": 0, "device": "it", "service": "fff0", "uuid": "2a6e", "hex": "01"}),
        json!({"t": 1, "device": "door", "uuid": "fcd2", "hex": "443a01"}),
        json!({"t": 2, "device": "it", "uuid": "2a6e", "hex": "02"}),
    ];
    std::fs::write(home.path("capture"), lines.map(|line| format!("{line}\n")).concat()).unwrap();
    let (readings, log) = replay(&home).await;
    assert!(readings == "b 01; door: button press" && log.contains("`service`"), "{readings}: {log}");
}

#[tokio::test]
async fn a_level_that_meets_text_says_so() {
    let home = Home::new();
    home.configure(&format!(
        "devices.it = {{ kind = 'uart', address = '{NODE}' }}
        bindings = [{{ device = 'it', above = 500, actions = [{{ do = 'on' }}] }}]"
    ));
    record(&home, UART, 0.0, ["612,877\r\n"; 3].map(hex::encode));
    for flags in [&[][..], &["--act"]] {
        let log = home.run(&[&["replay", "capture"], flags].concat()).await.succeeded().stderr;
        assert_eq!(log.matches("set `field`").count(), 1, "{log}");
    }
}

#[tokio::test]
async fn text_in_place_of_a_number_is_no_reading_but_can_be_bound() {
    let home = Home::new();
    home.configure(&format!(
        "{FAN}\nbindings = [{{ device = 'it', equals = 'ERR', actions = [{{ do = 'relay_on', relay = 'fan' }}] }}]
        [devices.it]\nkind = 'gatt'\naddress = '{NODE}'\ncharacteristic = 'ffe1'
        decode = {{ format = 'text', unit = '°C' }}"
    ));
    record(&home, "ffe1", 0.3, ["21.5\n", "ERR", "22\n"].map(hex::encode));
    let finished = home.run(&["replay", "--act", "--json", "capture"]).await.succeeded();
    let counts = [json!({"on": true}), json!({"event": "reading"})].map(|event| finished.events(event).len());
    assert!(counts == [1, 2] && !finished.stderr.contains("never fire"), "{counts:?}: {}", finished.stderr);
}

#[tokio::test]
async fn a_binding_fires_only_within_its_local_hours() {
    let home = Home::new();
    record(&home, UART, 0.0, [hex::encode("1\n")]);
    // Five hours ahead of Greenwich.
    let hour = |ahead: i8| (jiff::Timestamp::now().to_zoned_datetime(jiff::tz::TimeZone::UTC).hour() + 5 + ahead) % 24;
    for (from, to, fires) in [(23, 2, true), (2, 23, false)] {
        home.configure(&format!(
            "{FAN}\ndevices.it = {{ kind = 'uart', address = '{NODE}' }}
            [[bindings]]\ndevice = 'it'\nwhen = 'reads'\nbetween = ['{}:00', '{}:00']
            actions = [{{ do = 'relay_on', relay = 'fan' }}]",
            hour(from),
            hour(to)
        ));
        let mut command = home.command(&["replay", "--act", "--json", "capture"]);
        command.env("TZ", "XXX-5");
        let finished = Swish::spawn(command).wait().await.succeeded();
        assert_eq!(finished.events(json!({"on": true})).len(), usize::from(fires), "{}", finished.stderr);
    }
}
