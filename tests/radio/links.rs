use crate::{NODE, room::*, support::*};
use serde_json::{Value, json};
use swish::internals::devices::identity::{parse_uuid, short_uuid};

async fn room_with(keys: &str, spec: Spec) -> (Room, Device) {
    let room = Room::new(&format!("[devices.node]\naddress = '{NODE}'\n{keys}")).await;
    let node = room.bluez.add(spec);
    (room, node)
}

fn node() -> Spec {
    Spec::new(NODE, None)
}

async fn reading(swish: &mut Swish) -> Value {
    swish.next(json!({"event": "reading"})).await["value"].take()
}

#[tokio::test]
async fn a_link_that_keeps_dropping_is_paced_and_holds_up_no_other() {
    let uart = format!("devices.node = {{ kind = 'uart', address = '{NODE}' }}");
    let room = Room::new(&(config("", &by_address()) + &uart)).await;
    let mut swish = room.home.serve().await;
    room.wand_works(&mut swish).await;
    let node = room.bluez.add(Spec::uart(NODE));
    // A busy machine makes gaps, for which drops are forgiven.
    while swish.events(json!({"event": "trouble", "subject": "node"})).is_empty() {
        swish.next(json!({"device": "node", "connected": true})).await;
        node.hang_up();
        swish.next(json!({"device": "node", "connected": false})).await;
        assert!(node.with(|peer| peer.connects) < 50, "it is not paced");
    }
    swish.logs("its link keeps dropping").await;
    swish.next(json!({"event": "mended", "subject": "node"})).await;
    assert_eq!(room.wand.with(|peer| peer.connects), 1);
}

#[tokio::test]
async fn a_failure_is_given_its_true_cause() {
    let cases = [
        ("", "read", false, "does not notify", "set `poll`"),
        ("", "write", false, "does not notify", "swish gatt"),
        ("poll = '1m'", "notify", false, "cannot be read", "leave out `poll`"),
        ("service = '181b'", "notify", false, "no characteristic 2a6e in service 181b", "swish gatt"),
        ("", "indicate", true, "needs pairing", "bluetoothctl pair"),
        ("poll = '1m'", "read", true, "needs pairing", "bluetoothctl pair"),
    ];
    for (keys, flags, needs_pairing, problem, remedy) in cases {
        let keys = format!("kind = 'gatt'\ncharacteristic = '2a6e'\n{keys}");
        let (room, node) = room_with(&keys, node().with("181a", "2a6e", flags, &[1])).await;
        node.with(|peer| peer.needs_pairing = needs_pairing);
        assert!(trouble(&mut room.home.serve().await, problem).await.contains(remedy));
    }
}

#[tokio::test]
async fn a_microbits_uart_works_both_ways() {
    let binding =
        "[[bindings]]\ndevice = 'node'\nequals = 'ping'\nactions = [{ do = 'send', device = 'node', text = 'pong' }]";
    let (room, board) = room_with(&format!("kind = 'uart'\n{binding}"), Spec::microbit(NODE)).await;
    let mut swish = room.home.serve().await;
    swish.next(json!({"connected": true})).await;
    board.send(b"ping\n");
    assert_eq!(reading(&mut swish).await, "ping");
    let inlet = parse_uuid("6e400003-b5a3-f393-e0a9-e50e24dcca9e").unwrap();
    until("it is answered", || board.writes(inlet).concat().starts_with(b"pong")).await;
}

#[tokio::test]
async fn each_poll_is_one_reading_and_shares_the_link_with_notifications() {
    let keys = "kind = 'gatt'\n[devices.node.readings]\n\
                slow = { characteristic = '2a6d', format = 'u8', poll = '200ms' }\n\
                quick = { characteristic = '2a6e', format = 'u8' }";
    let spec = node().with("181a", "2a6e", "read notify", &[99]).with("181a", "2a6d", "read", &[1]);
    let (room, node) = room_with(keys, spec).await;
    let mut swish = room.home.serve().await;
    swish.next(json!({"name": "slow", "value": 1.0})).await;
    node.with(|peer| peer.spec.characteristics[1].value = vec![2]);
    swish.next(json!({"name": "slow", "value": 2.0})).await;
    node.send(&[7]);
    swish.next(json!({"name": "quick", "value": 7.0})).await;
    let readings = swish.stop().await.events(json!({"event": "reading"}));
    assert!(node.with(|peer| peer.connects == 1 && readings.len() <= peer.reads + 1), "{readings:?}");
    assert!(readings.iter().all(|reading| reading["value"] != 99.0));
}

#[tokio::test]
async fn service_chooses_between_twins_both_ways() {
    for (service, other) in [(0x1802, 0x1803), (0x1803, 0x1802)] {
        let keys = format!(
            "kind = 'gatt'\ncharacteristic = '2a06'\nservice = '{service:x}'\ndecode = {{ format = 'u8' }}\n\
             [[bindings]]\ndevice = 'node'\nequals = 5\nactions = [{{ do = 'send', device = 'node', text = 'a' }}]"
        );
        let twins =
            node().with("1802", "2a06", "read write notify", &[2]).with("1803", "2a06", "read write notify", &[3]);
        let (room, node) = room_with(&keys, twins).await;
        let mut swish = room.home.serve().await;
        swish.next(json!({"connected": true})).await;
        // BlueZ passes this on to the service too.
        let read = room.home.run(&["gatt", NODE, "read", "2a06", "--service", &format!("{other:x}")]).await;
        assert!(read.succeeded().stdout.starts_with(&format!("0{}", other & 3)));
        assert!(node.notify_within(short_uuid(service), short_uuid(0x2a06), &[5]));
        assert_eq!(reading(&mut swish).await, 5.0);
        until("it is written to", || node.with(|peer| peer.written_services == [short_uuid(service)])).await;
    }
}

#[tokio::test]
async fn every_advertisement_of_service_data_is_recorded() {
    let (room, beacon) =
        room_with("kind = 'beacon'\nservice = '181a'", Spec::service_beacon(NODE, "181a", &[1, 2])).await;
    let mut recorder = room.home.spawn(&["record"]);
    for _ in 0..3 {
        recorder.next(json!({"uuid": short_uuid(0x181a), "hex": "0102"})).await;
    }
    beacon.advertise(&[3]);
    recorder.next(json!({"hex": "03"})).await;
    assert_eq!(beacon.with(|peer| peer.connects), 0);
}

#[tokio::test]
async fn a_wands_battery_is_read_once_and_followed_and_may_be_useless() {
    let (service, battery) = ("64a70012-f691-4b93-a6f4-0968f5b648f8", "64a70007-f691-4b93-a6f4-0968f5b648f8");
    for flags in ["read notify", "write"] {
        let room = Room::usual().await;
        room.wand.with(|peer| {
            peer.spec.characteristics.retain(|found| found.uuid.to_string() != battery);
            peer.spec = peer.spec.clone().with(service, battery, flags, &[1]);
        });
        let mut recorder = room.home.spawn(&["record"]);
        room.wand.ready().await;
        if room.wand.notify(parse_uuid(battery).unwrap(), &[0]) {
            recorder.next(json!({"uuid": battery, "hex": "00"})).await;
        }
        recorder.logs("wand: connected").await;
        let first_values = recorder.stop().await.events(json!({"uuid": battery, "hex": "01"}));
        assert_eq!(first_values.len(), usize::from(flags != "write"));
    }
}

#[tokio::test]
async fn writes_that_wait_at_a_stop_are_delivered_first() {
    let sends = ["{ do = 'send', device = 'node', text = 'a' }"; 4].join(", ");
    let absent = format!("[devices.glove]\nkind = 'glove'\naddress = '{GLOVE}'");
    let binding = format!("kind = 'uart'\n{absent}\n[[bindings]]\ndevice = 'node'\nequals = 'go'\nactions = [{sends}]");
    let (room, node) = room_with(&binding, Spec::uart(NODE)).await;
    let mut swish = room.home.serve().await;
    swish.next(json!({"connected": true})).await;
    until("it scans", || room.bluez.world().is_scanning()).await;
    node.with(|peer| peer.busy = true);
    node.send(b"go\n");
    reading(&mut swish).await;
    swish.signal(nix::sys::signal::Signal::SIGTERM);
    until("its scan has stopped", || !room.bluez.world().is_scanning()).await;
    node.with(|peer| peer.busy = false);
    swish.wait().await.succeeded();
    assert!(node.with(|peer| peer.writes.len() == 4 && !peer.connected));
}

#[tokio::test]
async fn gatt_never_recalibrates_a_magic_caster() {
    let uuid = |number| format!("5742000{number}-587e-48a0-974c-544d6163c577");
    let (room, wand) = room_with("kind = 'magic_caster'", node().with(&uuid(1), &uuid(2), "write", &[])).await;
    let write = async |hex: &str| room.home.run(&["gatt", NODE, "write", &uuid(2), hex]).await;
    for hex in ["fe55aa", "fb", "fc", &("01".repeat(20) + "fb")] {
        write(hex).await.failed_with(&["calibration"]);
    }
    write("40").await.succeeded();
    assert_eq!(wand.with(|peer| peer.writes.len()), 1);
}
