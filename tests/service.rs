//! The demo, replay, systemd's protocol, and a disk that takes nothing.

mod support;

use nix::sys::signal::Signal;
use serde_json::json;
use std::{fs, time::Duration};
use support::*;
use swish::internals::{
    capture::{Notification, Sent},
    devices::tactigon::Tilt,
    name::Name,
    sim::{
        bridge::{Bridge, KEY},
        wand::{self, Hand},
    },
};
use tokio::net::UnixDatagram;

/// A spell, and then a tilt of the glove.
fn capture(spell: &str) -> String {
    let mut packets: Vec<_> = wand::cast(&shape(spell), &Hand::default())
        .into_iter()
        .map(|(at, frame)| (at, "wand", frame.encode()))
        .collect();
    packets.push((packets.last().unwrap().0, "glove", Tilt::SideA.encode()));
    let line = |(at, device, packet)| {
        Notification { at, device: Name::lossy(device), sent: Sent::Packet(packet) }.to_line(false).unwrap() + "\n"
    };
    packets.into_iter().map(line).collect()
}

#[tokio::test]
async fn the_demo_shows_strokes_and_their_effects() {
    let demo = Home::new().spawn(&["demo", "--listen", "127.0.0.1:0"]);
    demo.prints("relay fountain (BCM 17): on").await;
    let shown = demo.stop().await.stdout;
    assert!(spells().iter().any(|(spell, _)| shown.contains(&format!("wand: {spell} ("))), "{shown}");
    assert!(shown.contains("lamp Hall: #") && shown.contains(|c| ('⠁'..='⣿').contains(&c)), "{shown}");
}

#[tokio::test]
async fn replay_needs_no_configuration_and_drives_nothing() {
    let home = Home::new();
    fs::write(home.path("a.jsonl"), capture("avis")).unwrap();
    let mut command = home.command(&["replay", "a.jsonl", "a.jsonl", "--json"]);
    command.env_remove("SWISH_CONFIG");
    let events = Swish::spawn(command).wait().await.succeeded().events(json!({}));
    assert_eq!(
        events.iter().map(|event| event["gesture"].as_str().unwrap()).collect::<Vec<_>>(),
        ["avis", "side_a"].repeat(2)
    );
    assert_eq!(events[1], json!({"event": "gesture", "device": "glove", "gesture": "side_a", "score": 1.0}));
}

#[tokio::test]
async fn replay_acts_when_asked() {
    let (home, bridge) = (Home::new(), Bridge::start(1).await.unwrap());
    home.init(&["--bridge", &bridge.url(), "--key", KEY, "--lights", "1", "--wand", WAND]).await;
    fs::write(home.path("a.jsonl"), capture("avis")).unwrap();
    fs::write(home.path("bad.jsonl"), "{}\n{}").unwrap();
    home.run(&["replay", "--act", "a.jsonl", "bad.jsonl"]).await.failed_with(&["bad.jsonl:1: "]);
    assert!(bridge.commands().is_empty());

    let finished = home.run(&["replay", "--act", "--json", "a.jsonl"]).await.succeeded();
    assert_eq!(
        finished.events(json!({"event": "relay", "on": true})).iter().map(|event| &event["pin"]).collect::<Vec<_>>(),
        [17, 22]
    );
    let hues: Vec<_> = bridge.commands().iter().filter_map(|command| command.body["hue"].as_u64()).collect();
    assert_eq!(hues, [7676, 37445], "the idle glow, and then the spell");
}

#[tokio::test]
async fn a_capture_cut_anywhere_replays_up_to_the_cut() {
    let home = Home::new();
    home.configure("");
    let (first, second) = (capture("avis"), capture("lumos"));
    for kept in [1, 9, 30, 700] {
        fs::write(home.path("cut.jsonl"), format!("{first}{}", &second[..kept])).unwrap();
        let finished = home.run(&["replay", "cut.jsonl", "--json"]).await.succeeded();
        assert_eq!(finished.events(json!({})).len(), 2);
        assert!(finished.stderr.contains("cut off"), "{}", finished.stderr);
    }
}

#[tokio::test]
async fn a_capture_cut_inside_a_letter_replays_and_one_in_another_encoding_is_refused() {
    let home = Home::new();
    let text = capture("avis") + r#"{"t":9,"device":"é"#;
    let utf16 = |text: &str| Vec::from_iter(text.encode_utf16().flat_map(u16::to_le_bytes));
    home.configure("");
    for whole in [text.clone().into_bytes(), utf16(&format!("\u{feff}{text}"))] {
        for zeroes in [0, 512] {
            fs::write(home.path("cut.jsonl"), [&whole[..whole.len() - 1], &vec![0; zeroes]].concat()).unwrap();
            let finished = home.run(&["replay", "cut.jsonl", "--json"]).await.succeeded();
            assert_eq!(finished.events(json!({})).len(), 2);
            assert!(finished.stderr.contains("cut off"), "{}", finished.stderr);
        }
    }
    for bytes in [utf16(&capture("avis")), b"{\"t\":0,\"device\":\"caf\xe9\",\"held\":true}\n".into()] {
        fs::write(home.path("other.jsonl"), bytes).unwrap();
        home.run(&["replay", "other.jsonl"]).await.failed_with(&["byte-order mark", "as UTF-8"]);
    }
}

/// The binary, run by a shell script that ends in `exec "$@"`.
fn wrapped(home: &Home, shell: &[&str], script: &str, args: &[&str]) -> Swish {
    Swish::spawn(home.wrapped(&[shell, &["-ec", script, "-", &Home::binary()], args].concat()))
}

#[tokio::test]
async fn input_past_a_limit_is_refused_under_a_memory_cap() {
    let home = Home::new();
    fs::File::create(home.configure("").path("huge")).unwrap().set_len(20 << 30).unwrap();
    fs::write(home.path("line"), format!("{{\"t\":0,\"device\":\"{}\"}}\n", "x".repeat(1 << 20))).unwrap();
    fs::write(home.path("deep"), format!("a = {}", "[".repeat(100_000))).unwrap();
    for (args, words) in [
        ("check --config huge", "limit of 1024 KiB"),
        ("check --config /dev/zero", "limit of 1024 KiB"),
        ("check --config deep", "deep:1: "),
        ("replay huge", "limit of 65536 KiB"),
        ("replay line", "over 4096 bytes"),
        ("teach x --from huge", "limit of 65536 KiB"),
    ] {
        let args: Vec<_> = args.split(' ').collect();
        wrapped(&home, &["sh"], r#"ulimit -d 65536; exec "$@""#, &args).wait().await.failed_with(&[words]);
    }
}

#[tokio::test]
async fn a_full_or_read_only_disk_loses_nothing_and_gestures_still_work() {
    for spoil in ["cat /dev/zero > state/ballast || true", "mount -o remount,ro state"] {
        let (bluez, bridge) = (Bluez::start().await, Bridge::start(1).await.unwrap());
        let (home, wand, before) = (Home::on(&bluez), bluez.add(Spec::wand(WAND)), bridge.lamp("1"));
        home.init(&["--bridge", &bridge.url(), "--key", KEY, "--lights", "1", "--wand", WAND]).await;
        fs::write(home.path("casts"), capture("avis").repeat(3)).unwrap();
        home.run(&["teach", "avis", "--from", "casts", "--force"]).await.succeeded();

        // A small disk that only this process sees. A lesson must fail there, and leave the spell as it was.
        let script = format!(
            r#"cp -r state before; mount -t tmpfs -o size=256k tmpfs state; cp -r before/. state; {spoil}
            if "$1" teach avis --from casts --force; then exit 9; fi
            diff -r before/spells state/spells; exec "$@""#
        );
        let mut swish = wrapped(
            &home,
            &["unshare", "--map-current-user", "--keep-caps", "--mount", "sh"],
            &script,
            &["run", "--json"],
        );
        swish.logs("cannot write").await;
        swish.next(json!({"connected": true})).await;
        wand.cast("stupefy").await;
        until("the lamp is red", || bridge.lamp("1")["sat"] == 150).await;
        swish.stop().await;
        assert_eq!((&bridge.lamp("1")["ct"], &bridge.lamp("1")["bri"]), (&before["ct"], &before["bri"]));
    }
}

#[tokio::test]
async fn it_is_ready_with_nothing_present_and_feeds_the_watchdog() {
    let home = Home::new();
    home.init(&["--wand", WAND, "--bridge", "http://127.0.0.1:1", "--key", KEY, "--lights", "1"]).await;
    let systemd = UnixDatagram::bind(home.path("notify")).unwrap();
    let mut command = home.command(&["run"]);
    command.env("NOTIFY_SOCKET", home.path("notify")).env("WATCHDOG_USEC", "200000");
    let swish = Swish::spawn(command);
    let next = async || {
        let mut message = [0; 64];
        let length = tokio::time::timeout(Duration::from_secs(60), systemd.recv(&mut message)).await.unwrap().unwrap();
        String::from_utf8_lossy(&message[..length]).trim().to_owned()
    };
    assert_eq!([next().await, next().await, next().await], ["READY=1", "WATCHDOG=1", "WATCHDOG=1"]);
    swish.signal(Signal::SIGTERM);
    while next().await != "STOPPING=1" {}
    assert!(swish.wait().await.succeeded().stdout.is_empty());
}
