//! Relays at start, at exit and without the service, on the simulated board.

mod support;

use nix::sys::signal::Signal;
use serde_json::json;
use std::{fs, time::Duration};
use support::*;

const BOARD: &str = r#"
    gpio.simulated = true
    devices.glove = { kind = "glove", address = "C0:00:00:00:00:01" }
    interlocks = [{ relays = ["up", "down"], dead_time = "300ms" }]
    bindings = [
        { gesture = "side_a", actions = [{ do = "relay_on", relay = ["up", "lamp", "heater"] }] },
        { gesture = "side_b", actions = [{ do = "relay_on", relay = "down" }] },
    ]
    [relays]
    up = { pin.bcm = 4 }
    down = { pin.bcm = 17, active = "low" }
    lamp = { pin.bcm = 22, start = "last" }
    heater = { pin.bcm = 27, max_on = "200ms" }
    pump = { pin.bcm = 5, start = "on", exit = "last" }
"#;

/// The same relays on real pins, where each must state `active`.
fn real_board() -> String {
    let real = BOARD.replace("gpio.simulated = true", "").replace(", active = \"low\"", "");
    real.replace("{ pin.bcm", "{ active = 'high', pin.bcm")
}

#[tokio::test]
async fn start_exit_interlock_and_longest_on_time() {
    let bluez = Bluez::start().await;
    let glove = bluez.add(Spec::glove(GLOVE));
    let home = Home::on(&bluez);
    let mut swish = home.configure(BOARD).serve().await;
    glove.ready().await;
    glove.send(&[0x00, 0x88]);
    until("three close", || swish.events(json!({"event": "relay", "on": true})).len() == 4).await;
    glove.send(&[0x5a, 0x5a]);
    swish.next(json!({"relay": "up", "on": true})).await;
    let opened = swish.next(json!({"relay": "up", "on": false})).await;
    let closed = swish.next(json!({"relay": "down", "on": true})).await;
    assert!(closed["time"].as_f64().unwrap() > opened["time"].as_f64().unwrap());
    until("the heater's time is up", || swish.events(json!({"relay": "heater"})).len() == 3).await;

    let states = |finished: &Finished, relay| -> Vec<bool> {
        finished.events(json!({"relay": relay})).iter().map(|event| event["on"] == true).collect()
    };
    let first = swish.stop().await;
    assert_eq!((states(&first, "lamp"), states(&first, "pump")), (vec![false, true, false], vec![true]));
    let second = home.serve().await.stop().await;
    assert_eq!((states(&second, "lamp"), states(&second, "down")), (vec![true, false], vec![false]));
}

#[tokio::test]
async fn after_a_stall_a_waiting_opening_happens_and_a_waiting_closing_does_not() {
    let bluez = Bluez::start().await;
    let (home, glove) = (Home::on(&bluez), bluez.add(Spec::glove(GLOVE)));
    let board = r#"
        gpio.simulated = true
        devices.glove = { kind = "glove", address = "C0:00:00:00:00:01" }
        interlocks = [{ relays = ["up", "down"], dead_time = "2s" }, { relays = ["fog", "vent"], dead_time = "2s" }]
        [relays]
        up.pin.bcm = 4
        down.pin.bcm = 5
        fog.pin.bcm = 6
        vent.pin.bcm = 7
        fan = { pin.bcm = 8, min_interval = "2s" }
        [[bindings]]
        gesture = "side_a"
        actions = [{ do = "relay_on", relay = ["up", "vent"] }]
        [[bindings]]
        gesture = "side_b"
        actions = [
            { do = "relay_on", relay = "down" },
            { do = "relay_pulse", relay = "fog", length = "1s" },
            { do = "relay_pulse", relay = "fan", length = "100ms" },
        ]
    "#;
    let mut swish = home.configure(board).serve().await;
    glove.ready().await;
    glove.send(&[0x00, 0x88]);
    swish.next(json!({"relay": "vent", "on": true})).await;
    glove.send(&[0x5a, 0x5a]);
    swish.next(json!({"gesture": "side_b"})).await;
    swish.signal(Signal::SIGSTOP);
    // The stall itself: the dead time, and more than the 2 s for which a closing may be late.
    tokio::time::sleep(Duration::from_millis(4200)).await;
    swish.signal(Signal::SIGCONT);
    swish.logs("relay `down` was not switched on").await;
    until("the fan has closed and opened", || swish.events(json!({"relay": "fan"})).len() == 3).await;
    let finished = swish.stop().await;
    for relay in ["down", "fog"] {
        assert!(finished.events(json!({"relay": relay, "on": true})).is_empty(), "{relay} closed late");
    }
}

#[tokio::test]
async fn two_instances_cannot_share_pins_and_a_killed_one_frees_them() {
    let home = Home::new();
    let service = home.configure(BOARD).serve().await;
    home.run(&["run"]).await.failed_with(&["another swish is running"]);
    for command in [&["run", "--state-dir", "other"][..], &["relays", "off"], &["relays", "test"]] {
        home.run(command).await.failed_with(&["held by another swish"]);
    }
    service.kill().await;
    assert_eq!(home.run(&["relays", "off"]).await.succeeded().stdout.matches(": off").count(), 5);
}

#[tokio::test]
async fn off_leaves_the_exit_states_of_a_clean_stop() {
    let home = Home::new();
    home.configure(BOARD);
    for (result, opened) in [("success", 0), ("signal", 5)] {
        let mut command = home.command(&["relays", "off", "--unless-clean"]);
        command.env("SERVICE_RESULT", result);
        assert_eq!(Swish::spawn(command).wait().await.succeeded().stdout.lines().count(), opened);
    }
}

#[tokio::test]
async fn test_clicks_through_and_boot_prints_the_safe_levels() {
    let home = Home::new();
    home.configure("gpio.simulated = true\n[relays]\na = { pin.header = 7 }\nb = { pin.bcm = 17, active = 'low' }");
    assert!(home.run(&["relays", "test"]).await.succeeded().stdout.contains("relay b (BCM 17, header pin 11)"));
    let lines = home.run(&["relays", "boot"]).await.succeeded().stdout;
    assert_eq!(
        lines.lines().filter(|line| !line.starts_with('#')).collect::<Vec<_>>(),
        ["gpio=4=op,dl", "gpio=17=op,dh"]
    );
}

#[tokio::test]
#[cfg_attr(
    any(target_arch = "arm", target_arch = "aarch64"),
    ignore = "this may be a Pi, whose pins a test must not drive"
)]
async fn real_relays_on_a_machine_that_is_no_pi_are_an_error() {
    let home = Home::new();
    home.run(&["init", "--relays-active", "low"]).await.succeeded();
    home.run(&["run"]).await.failed_with(&["no Raspberry Pi", "simulated = true"]);
}

/// swish among made-up files: those of a Pi 5 whose kernel numbers its chips from 11, and then whatever `script` does.
fn on_a_pi_5(home: &Home, script: &str, arguments: &[&str]) -> Swish {
    let pi = r"
        touch null; mount --bind /dev/null null
        for folder in /dev /sys; do mount -t tmpfs none $folder; done
        touch /dev/null; mount --bind null /dev/null; mount --bind /dev/null /proc/cpuinfo
        tree=/sys/firmware/devicetree/base chip=/sys/devices/1f000d0000.gpio
        mkdir -p $tree $chip/gpiochip15 /sys/bus/gpio/devices
        printf 'Raspberry Pi 5 Model B Rev 1.0\0' > $tree/model
        ln -s $chip/gpiochip15 /sys/bus/gpio/devices; ln -s /sys/bus/platform/drivers/pinctrl-rp1 $chip/driver
        truncate -s 192K /dev/gpiomem0; touch /dev/gpiochip11 /dev/gpiochip15";
    home.among_mounts(&format!("{pi}\n{script}"), arguments)
}

#[tokio::test]
async fn pins_that_cannot_be_had_on_a_pi_are_a_trouble_and_the_rest_runs() {
    let cases = [
        ("", "gpiochip15", "ln -s gpiochip15 /dev/gpiochip0"),
        ("rm /dev/gpiomem0 /sys/bus/gpio/devices/*", "cannot use the GPIO pins", "/dev/gpiomem"),
        ("echo Raspberry Pi 9 > $tree/model", "newer than", "upgrade"),
    ];
    for (script, problem, remedy) in cases {
        let bluez = Bluez::start().await;
        let (home, glove) = (Home::on(&bluez), bluez.add(Spec::glove(GLOVE)));
        let memory = "{\"version\":1,\"on\":[\"lamp\"],\"driven\":{\"22\":false}}\n";
        fs::create_dir(home.path("state")).unwrap();
        fs::write(home.path("state/relays.json"), memory).unwrap();
        home.configure(&real_board());
        let mut swish = on_a_pi_5(&home, script, &["run", "--json"]);
        let trouble = swish.next(json!({"event": "trouble", "subject": "relays"})).await;
        assert!(trouble["problem"].as_str().unwrap().contains(problem), "{trouble}");
        assert!(trouble["remedy"].as_str().unwrap().contains(remedy), "{trouble}");
        glove.ready().await;
        glove.send(&[0x00, 0x88]);
        swish.next(json!({"gesture": "side_a", "outcome": "nothing", "because": ["unreachable"]})).await;
        assert!(swish.stop().await.events(json!({"event": "relay"})).is_empty());
        assert_eq!(fs::read_to_string(home.path("state/relays.json")).unwrap(), memory);
        on_a_pi_5(&home, script, &["relays", "test"]).wait().await.failed_with(&[problem, remedy]);
    }
}

#[tokio::test]
async fn a_reload_that_asks_for_pins_that_cannot_be_had_is_taken_up_all_the_same() {
    let home = Home::new();
    let mut swish = on_a_pi_5(home.configure(BOARD), "", &["run", "--json"]);
    swish.logs(" is running").await;
    home.configure(&real_board());
    swish.signal(Signal::SIGHUP);
    swish.next(json!({"event": "trouble", "subject": "relays"})).await;
    swish.logs("was reloaded").await;
    home.configure(BOARD);
    swish.signal(Signal::SIGHUP);
    swish.next(json!({"relay": "pump", "on": true})).await;
    swish.next(json!({"event": "removed", "topic": {"trouble": "relays"}})).await;
}

#[tokio::test]
async fn the_longest_on_time_holds_while_the_bus_and_the_log_hang() {
    let home = Home::new();
    let _deaf_bus = std::os::unix::net::UnixListener::bind(home.path("no-bus")).unwrap();
    let (_unread, mut log) = std::io::pipe().unwrap();
    std::io::Write::write_all(&mut log, &[b'.'; 65536]).unwrap();
    home.configure(&BOARD.replace("max_on", "start = \"on\", max_on"));
    let mut command = home.command(&["run", "--json"]);
    let _swish = command.stderr(log).stdout(fs::File::create(home.path("events")).unwrap()).spawn().unwrap();
    let heater_events = || fs::read_to_string(home.path("events")).unwrap().matches("heater").count();
    until("the heater has gone on and off", || heater_events() == 2).await;
}

#[tokio::test]
async fn a_damaged_memory_is_reported_and_kept() {
    let home = Home::new();
    fs::create_dir(home.path("state")).unwrap();
    fs::write(home.path("state/relays.json"), "{\"version\":1,\"on").unwrap();
    let finished = home.configure(&BOARD.replace("start = \"on\"", "start = \"last\"")).serve().await.stop().await;
    assert!(finished.stderr.contains("relays.json\" is damaged"));
    assert!(finished.events(json!({"event": "relay", "on": true})).is_empty());
    assert_eq!(fs::read_to_string(home.path("state/relays.json")).unwrap(), "{\"version\":1,\"on");
}
