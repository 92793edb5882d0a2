//! Nodes and beacons on the air.

use crate::*;
use swish::internals::devices::{
    identity::short_uuid,
    node::{HM10_DATA, UART_FROM_NODE, UART_TO_NODE},
};

#[tokio::test]
async fn uart_lines_go_both_ways_in_any_split() {
    let bluez = Bluez::start().await;
    let node = bluez.add(Spec::uart(NODE));
    let reply = "a reply that is longer than the MTU, to {value}";
    let config = format!(
        "devices.board = {{ kind = 'uart', address = '{NODE}' }}
        bindings = [{{ device = 'board', equals = 'héllo', actions = [{{ do = 'send', device = 'board', text = '{reply}' }}] }}]"
    );
    let (_home, mut swish) = serve(&bluez, &config).await;
    node.ready().await;
    "héllo\r\n".bytes().for_each(|byte| node.send(&[byte]));
    node.send(b"one\n\x1b[2Jtwo\nthr");
    node.send(b"ee\n");
    for line in ["héllo", "one", "\x1b[2Jtwo", "three"] {
        assert_eq!(reading(&mut swish, "board").await, line);
    }
    let expected = reply.replace("{value}", "héllo") + "\n";
    until("the reply has arrived", || node.writes(UART_TO_NODE).concat() == expected.as_bytes()).await;
    assert_eq!(node.writes(UART_TO_NODE).iter().map(Vec::len).collect::<Vec<_>>(), [20, 20, 7]);
}

#[tokio::test]
async fn the_time_is_told_and_writes_overlap_notifications_without_loss() {
    let bluez = Bluez::start().await;
    let node = bluez.add(Spec::uart(NODE));
    node.with(|peer| peer.echo = Some(UART_FROM_NODE));
    let config =
        format!("devices.board = {{ kind = 'uart', address = '{NODE}', time_every = '200ms', time_format = 'T%Y' }}");
    let (_home, swish) = serve(&bluez, &config).await;
    node.ready().await;
    for number in 0..500 {
        node.send(format!("{number}\n").as_bytes());
        tokio::time::sleep(std::time::Duration::from_millis(1)).await;
    }
    let lines = |times: bool| -> Vec<String> {
        let lines = swish
            .events(json!({"event": "reading"}))
            .into_iter()
            .map(|event| event["value"].as_str().unwrap().to_owned());
        lines.filter(|line| line.starts_with("T2") == times).collect()
    };
    until("all has been heard", || lines(true).len() >= 3 && lines(false).len() >= 500).await;
    assert_eq!(lines(false), (0..500).map(|number| number.to_string()).collect::<Vec<_>>());
}

#[tokio::test]
async fn two_hm10s_sleep_return_and_switch_a_fan_with_hysteresis() {
    let bluez = Bluez::start().await;
    let (inside, outside) = (bluez.add_asleep(Spec::hm10(NODE)), bluez.add_asleep(Spec::hm10(OTHER)));
    let config = format!(
        "devices.inside = {{ kind = 'hm10', address = '{NODE}', reply = 1 }}
        devices.outside = {{ kind = 'hm10', address = '{OTHER}' }}
        bindings = [{{ device = 'inside', above = 25, hysteresis = 1, actions = [{{ do = 'relay_toggle', relay = 'fan' }}] }}]"
    );
    let (_home, mut swish) = serve(&bluez, &config).await;
    for (round, (bytes, celsius)) in
        [([25, 50], 25.5), ([24, 50], 24.5), ([26, 0], 26.0), ([23, 5], 23.05), ([25, 1], 25.01)]
            .into_iter()
            .enumerate()
    {
        inside.wake();
        outside.wake();
        tokio::join!(inside.ready(), outside.ready());
        bytes.into_iter().for_each(|byte| inside.send(&[byte]));
        assert_eq!(reading(&mut swish, "inside").await, celsius);
        until("it has its reply", || inside.writes(HM10_DATA) == vec![vec![1]; round + 1]).await;
        // The second byte of another reading is lost as it falls asleep.
        [-3i8, -25, 17].into_iter().for_each(|byte| outside.send(&[byte as u8]));
        inside.sleep();
        outside.sleep();
        assert_eq!(reading(&mut swish, "outside").await, -3.25);
    }
    assert_eq!(fan(&swish), [false, true, false]);
}

#[tokio::test]
async fn any_characteristic_is_decoded_and_never_read() {
    let bluez = Bluez::start().await;
    let node = bluez.add(Spec::new(NODE, None).with("181a", "2a6e", "indicate", &[]).with(
        "181a",
        "fff1",
        "write-without-response",
        &[],
    ));
    let config = format!(
        "bindings = [{{ device = 'shed', below = 0, actions = [{{ do = 'send_bytes', device = 'shed', hex = '0x01 0xFF' }}] }}]
        [devices.shed]
        kind = 'gatt'
        address = '{NODE}'
        characteristic = '0x2A6E'
        write = 'fff1'
        decode = {{ format = 'i16be', skip = 1, scale = 0.01, unit = '°C' }}"
    );
    let (_home, mut swish) = serve(&bluez, &config).await;
    node.ready().await;
    node.send(&[9]);
    node.send(&[9, 0xff, 0x38]);
    swish.next(json!({"device": "shed", "value": -2.0, "unit": "°C"})).await;
    swish.logs("length 1 where 3 was expected").await;
    until("the action has been written", || node.writes(short_uuid(0xfff1)) == [[1, 255]]).await;
    assert_eq!(node.with(|peer| peer.reads), 0);
}

#[tokio::test]
async fn a_beacon_fires_once_for_each_new_payload_with_no_connection() {
    let bluez = Bluez::start().await;
    let beacon = bluez.add(Spec::beacon(NODE, 0x3412, &[0, 0x00]));
    let forger = bluez.add(Spec::beacon(OTHER, 0x3412, &[7, 0x4b]));
    let config = format!(
        "devices.button = {{ kind = 'beacon', address = '{NODE}', company = 0x3412, decode.skip = 1 }}
        bindings = [{{ device = 'button', equals = '4B', actions = [{{ do = 'relay_toggle', relay = 'fan' }}] }}]"
    );
    let (_home, mut swish) = serve(&bluez, &config).await;
    assert_eq!(reading(&mut swish, "button").await, "00");
    for counter in 1..=3 {
        (0..5).for_each(|_| beacon.advertise(&[counter, 0x4b]));
        forger.advertise(&[counter + 10, 0x4b]);
    }
    beacon.advertise(&[4, 0xee]);
    swish.next(json!({"value": "ee"})).await;
    assert_eq!(fan(&swish), [false, true, false, true]);
    assert_eq!(beacon.with(|peer| peer.connects), 0);
}

#[tokio::test]
async fn one_link_carries_notified_and_polled_readings_of_one_uuid() {
    let bluez = Bluez::start().await;
    let spec = Spec::new(NODE, None).with("181a", "2a6e", "notify", &[]).with("fff0", "2a6e", "notify", &[]);
    let node = bluez.add(spec.with("180f", "2a19", "read", &[87]));
    let config = format!(
        "[devices.it]\nkind = 'gatt'\naddress = '{NODE}'\ncharacteristic = '2a6e'
        [devices.it.readings]
        inside = {{ service = '181a', format = 'i8' }}
        outside = {{ service = 'fff0', format = 'i8' }}
        battery = {{ characteristic = '2a19', format = 'u8', poll = '200ms' }}"
    );
    let (home, mut swish) = serve(&bluez, &config).await;
    swish.next(json!({"name": "battery", "value": 87.0})).await;
    for (service, name, value) in [(0xfff0, "outside", -3i8), (0x181a, "inside", 21)] {
        assert!(node.notify_within(short_uuid(service), short_uuid(0x2a6e), &[value as u8]));
        swish.next(json!({"name": name, "value": f64::from(value)})).await;
    }
    node.with(|peer| peer.spec.characteristics[2].value = vec![86]);
    swish.next(json!({"name": "battery", "value": 86.0})).await;
    assert_eq!((swish.events(json!({"name": "inside"})).len(), node.with(|peer| peer.connects)), (1, 1));

    home.configure(&home.config().replace("inside =", "hall ="));
    swish.signal(Signal::SIGHUP);
    swish.next(json!({"event": "removed", "topic": {"named_reading": ["it", "inside"]}})).await;
}

#[tokio::test]
async fn a_node_is_woken_on_each_arrival_in_the_service_that_is_named() {
    let bluez = Bluez::start().await;
    let node = bluez.add(Spec::new(NODE, None).with("1802", "2a06", "write", &[]).with("1803", "2a06", "write", &[]));
    let config = format!(
        "devices.tag = {{ kind = 'gatt', address = '{NODE}', service = '1803', write = '2a06' }}
        [[bindings]]
        device = 'tag'
        when = 'Arrives'
        actions = [
            {{ do = 'send_bytes', device = 'tag', hex = '01' }},
            {{ do = 'send_bytes', device = 'tag', hex = '02', service = '1802', characteristic = '2a06' }},
        ]
        [[bindings]]
        when = 'leaves'
        actions = [{{ do = 'relay_toggle', relay = 'fan' }}]"
    );
    let (_home, swish) = serve(&bluez, &config).await;
    until("it is woken", || node.writes(short_uuid(0x2a06)) == [[1], [2]]).await;
    node.hang_up();
    until("it is woken again", || node.writes(short_uuid(0x2a06)).len() == 4 && fan(&swish) == [false, true]).await;
    assert_eq!(node.with(|peer| peer.written_services.clone()), [0x1803, 0x1802, 0x1803, 0x1802].map(short_uuid));
}

#[tokio::test]
async fn a_beacon_that_returns_with_the_same_cold_reading_closes_the_relay_again() {
    let bluez = Bluez::start().await;
    let beacon = bluez.add(Spec::service_beacon(NODE, "181a", &[12]));
    let config = format!(
        "devices.it = {{ kind = 'beacon', address = '{NODE}', service = '181a', decode.format = 'i8' }}
        bindings = [
            {{ device = 'it', below = 18, actions = [{{ do = 'relay_on', relay = 'fan' }}] }},
            {{ device = 'it', silent = '1s', actions = [{{ do = 'relay_off', relay = 'fan' }}] }},
        ]"
    );
    let (_home, mut swish) = serve(&bluez, &config).await;
    swish.next(json!({"relay": "fan", "on": true})).await;
    beacon.sleep();
    swish.next(json!({"relay": "fan", "on": false})).await;
    beacon.advertise(&[12]);
    swish.next(json!({"relay": "fan", "on": true})).await;
    assert_eq!(swish.events(json!({"event": "reading"})).len(), 1);
}
