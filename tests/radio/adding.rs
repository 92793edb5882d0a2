use crate::{NODE, room::*, support::*};
use serde_json::{Value, json};
use std::process::Stdio;
use swish::internals::devices::identity::short_uuid;
use tokio::io::{AsyncBufReadExt, AsyncWriteExt, BufReader};

async fn room_with(spec: Spec) -> (Room, Device) {
    let room = Room::new("").await;
    let node = room.bluez.add(spec);
    (room, node)
}

impl Room {
    async fn add(&self, flags: &[&str]) -> Finished {
        self.home.run(&[&["add", NODE, "--name", "node"], flags].concat()).await
    }

    /// Its keys, less the address.
    fn added(&self) -> Value {
        let mut keys = toml::from_str::<Value>(&self.home.config()).unwrap()["devices"]["node"].take();
        assert_eq!(keys.as_object_mut().unwrap().remove("address").unwrap(), NODE);
        keys
    }
}

#[tokio::test]
async fn scan_knows_a_magic_caster_from_its_box_and_shows_service_data() {
    let (room, _) = room_with(Spec::service_beacon(NODE, "fcd2", &[0x44, 0x01, 0x64])).await;
    let [wand, case, meter] = ["E0:00:00:00:7D:FE", "E0:00:00:00:00:02", "E0:00:00:00:00:03"];
    room.bluez.add(Spec::new(wand, Some("MCW-7DFE")));
    room.bluez.add(Spec::new(case, Some("MCB-0002")));
    room.bluez.add(Spec::service_beacon(meter, "181a", &[9]));
    let scan = room.home.spawn(&["scan", "--json", "--seconds", "600"]);
    for like in [
        json!({"address": NODE, "kind": "bthome", "service_data": {short_uuid(0xfcd2).to_string(): "440164"}}),
        json!({"address": wand, "kind": "magic_caster"}),
        json!({"address": case, "kind": null}),
        json!({"address": meter, "kind": "beacon"}),
    ] {
        until("it is shown", || !scan.events(like.clone()).is_empty()).await;
    }
    assert!(room.home.run(&["scan", "--seconds", "2"]).await.succeeded().stdout.contains("fcd2=440164"));
}

#[tokio::test]
async fn the_only_way_to_read_a_device_is_taken_and_told() {
    let node = || Spec::new(NODE, None).with("1800", "2a00", "read", b"name");
    let unadvertised =
        |spec: Spec| Spec { characteristics: [node().characteristics, spec.characteristics].concat(), ..spec };
    let cases = [
        (Spec::new(NODE, Some("MCW-0001")), json!({"kind": "magic_caster"}), "magic_caster"),
        (Spec::service_beacon(NODE, "fcd2", &[0x41, 0]), json!({"kind": "bthome"}), "`key`"),
        (Spec::service_beacon(NODE, "fcd2", &[0x40, 0x01, 0x64]), json!({"kind": "bthome"}), "battery 100"),
        (Spec::service_beacon(NODE, "181a", &[0xab]), json!({"kind": "beacon", "service": "181a"}), "now ab"),
        (unadvertised(Spec::microbit(NODE)), json!({"kind": "uart"}), "uart"),
        (Spec::hm10(NODE), json!({"kind": "hm10"}), "If it prints text"),
        (
            node().with("181a", "2a6e", "read", &[0xab]),
            json!({"kind": "gatt", "characteristic": "2a6e", "poll": "1m"}),
            "now ab",
        ),
    ];
    let check = async |(spec, keys, words): (Spec, Value, &str)| {
        let (room, node) = room_with(spec).await;
        let told = room.add(&[]).await.succeeded().stdout;
        assert!(told.contains(words) && !node.is_connected(), "{told}");
        assert_eq!(room.added(), keys);
    };
    futures_util::future::join_all(cases.map(check)).await;
}

#[tokio::test]
async fn an_hm10_that_prints_is_read_as_text() {
    let (room, node) = room_with(Spec::hm10(NODE)).await;
    let printing = async {
        node.ready().await;
        b"23.50\r\n".chunks(1).for_each(|byte| node.send(byte));
    };
    assert!(tokio::join!(room.add(&[]), printing).0.succeeded().stdout.contains("23.50"));
    assert_eq!(room.added(), json!({"kind": "hm10", "decode": {"format": "text"}}));
}

#[tokio::test]
async fn a_beacon_that_takes_turns_between_companies_is_not_guessed_at() {
    let (room, beacon) = room_with(Spec::beacon(NODE, 0x004c, &[0x02, 0x15])).await;
    let changing = async {
        until("it is heard", || beacon.with(|peer| peer.known)).await;
        beacon.with(|peer| peer.spec.manufacturer_data = Some((0xec88, vec![0x00, 0x03, 0x3d])));
    };
    tokio::join!(room.add(&[]), changing)
        .0
        .failed_with(&["--company 0x004c  (now 0215)", "--company 0xec88  (now 00033d)"]);
    room.add(&["--company", "0xec88"]).await.succeeded();
    assert_eq!(room.added(), json!({"kind": "beacon", "company": 0xec88}));
}

#[tokio::test]
async fn a_key_finder_is_not_taken_for_a_thermometer() {
    let tag =
        Spec::new(NODE, Some("iTAG")).with("ffe0", "ffe1", "read notify", &[0]).with("180f", "2a19", "read", &[0x63]);
    let (room, _) = room_with(tag.with("1802", "2a06", "write", &[]).with("1803", "2a06", "read write", &[2])).await;
    room.add(&[]).await.failed_with(&[
        "--characteristic ffe1  (now 00)",
        "--characteristic 2a19 --poll 1m  (now 63)",
        "--characteristic 2a06 --service 1803",
    ]);
    room.add(&["--characteristic", "2a19", "--format", "u8"]).await.succeeded();
    assert_eq!(
        room.added(),
        json!({"kind": "gatt", "characteristic": "2a19", "poll": "1m", "decode": {"format": "u8"}})
    );
}

#[tokio::test]
async fn on_a_terminal_the_choice_is_asked() {
    let (room, _) =
        room_with(Spec::new(NODE, None).with("181a", "2a6e", "read", &[1]).with("181a", "2a6f", "read", &[2])).await;
    let line = format!("stty rows 40 cols 200; exec {} add {NODE} --name node", Home::binary());
    let mut command = room.home.wrapped(&["script", "--quiet", "--return", "--command", &line, "/dev/null"]);
    command.env("TERM", "xterm").env("SHELL", "/bin/sh").stdin(Stdio::piped()).stdout(Stdio::piped());
    let mut terminal = command.spawn().unwrap();
    let (mut keys, mut screen) =
        (terminal.stdin.take().unwrap(), BufReader::new(terminal.stdout.take().unwrap()).lines());
    while !screen.next_line().await.unwrap().unwrap().contains("2a6f --poll 1m  (now 02)") {}
    keys.write_all(b"j\n").await.unwrap();
    assert!(terminal.wait().await.unwrap().success());
    assert_eq!(room.added()["characteristic"], "2a6f");
}
