//! A real relay must state `active`, and a home that an earlier release has run gets `"high"` written, once.
//!
//! These homes have real relays, which a PC cannot drive. So `run` ends with "no Raspberry Pi" exactly
//! when it tries to take a pin.
// This may be a Pi, whose pins a test must not drive.
#![cfg(not(any(target_arch = "arm", target_arch = "aarch64")))]

mod support;

use nix::sys::signal::Signal;
use serde_json::json;
use std::{
    fs,
    os::unix::fs::{MetadataExt, PermissionsExt, chown, symlink},
};
use support::*;

const HEATER: &str = "kiosk.enabled = false\n[relays.heater]\npin = { header = 11 }\n";
const FAN: &str = "[relays.fan]\npin = { bcm = 4 }\n";
const HIGH: &str = "active = \"high\"\n";
const COPY: &str = "swish.toml.before-active";
/// What each earlier release leaves after a clean stop, once it has driven a real pin.
const EARLIER_MEMORY: &str = "{\"version\":1,\"on\":[],\"driven\":{}}\n";

fn write(home: &Home, config: impl AsRef<[u8]>) {
    fs::write(home.path("swish.toml"), config).unwrap();
}

fn new_home(config: impl AsRef<[u8]>) -> Home {
    let home = Home::new();
    fs::create_dir(home.path("state")).unwrap();
    write(&home, config);
    home
}

fn earlier_home(config: impl AsRef<[u8]>) -> Home {
    let home = new_home(config);
    fs::write(home.path("state/relays.json"), EARLIER_MEMORY).unwrap();
    home
}

async fn run_until_it_takes_pins(home: &Home) -> Finished {
    home.run(&["run"]).await.failed_with(&["no Raspberry Pi"])
}

async fn assert_check_refuses(home: &Home, relay: &str) {
    let refusal = home.run(&["check"]).await.failed_with(&[&format!("relay `{relay}` does not state `active`")]);
    assert_eq!(refusal.stderr.lines().count(), 1, "{}", refusal.stderr);
}

#[tokio::test]
async fn without_active_check_fails_and_no_command_takes_the_pin() {
    let bluez = Bluez::start().await;
    let (home, glove) = (Home::on(&bluez), bluez.add(Spec::glove(GLOVE)));
    let config = format!(
        "{HEATER}start = 'on'\nexit = 'on'\n[devices.glove]\nkind = 'glove'\naddress = '{GLOVE}'
        [[bindings]]\ngesture = 'side_a'\nactions = [{{ do = 'relay_on', relay = 'heater' }}]"
    );
    write(&home, &config);
    home.run(&["check"]).await.failed_with(&["swish.toml:2: ", "`heater`", "active = \"low\"", "active = \"high\""]);
    assert!(home.run(&["check", "--lenient"]).await.succeeded().stderr.contains("does not state `active`"));
    for verb in ["off", "test", "boot"] {
        assert_eq!(home.run(&["relays", verb]).await.failed_with(&["left alone", "`heater`"]).stdout, "");
    }

    let mut swish = home.serve().await;
    let trouble = swish.next(json!({"event": "trouble", "subject": "relay polarity"})).await;
    assert!(trouble["problem"].as_str().unwrap().contains("`heater`"), "{trouble}");
    glove.ready().await;
    glove.send(&[0x00, 0x88]);
    swish.next(json!({"gesture": "side_a", "outcome": "nothing", "because": ["unreachable"]})).await;
    assert!(swish.stop().await.events(json!({"event": "relay"})).is_empty());
    assert_eq!(home.config(), config);
}

#[tokio::test]
async fn the_trouble_ends_with_a_reload_and_a_simulated_relay_needs_no_active() {
    let home = new_home(HEATER);
    let mut swish = home.serve().await;
    write(&home, format!("gpio.simulated = true\n{HEATER}"));
    home.run(&["check"]).await.succeeded();
    swish.signal(Signal::SIGHUP);
    swish.next(json!({"event": "relay", "relay": "heater"})).await;
    swish.next(json!({"event": "mended", "subject": "relay polarity"})).await;
}

#[tokio::test]
async fn boot_gives_the_lines_of_the_other_relays() {
    let home = new_home(format!("{HEATER}{FAN}active = 'low'"));
    let lines = home.run(&["relays", "boot"]).await.failed_with(&["`heater`"]).stdout;
    assert_eq!(lines, "# swish relay fan\ngpio=4=op,dh");
}

#[tokio::test]
async fn an_earlier_home_gets_high_once_and_keeps_a_copy_its_owner_and_its_mode() {
    let home = earlier_home(HEATER);
    let file = home.path("swish.toml");
    fs::set_permissions(&file, fs::Permissions::from_mode(0o640)).unwrap();
    if nix::unistd::geteuid().is_root() {
        chown(&file, Some(1234), Some(5678)).unwrap();
    }
    let access = || fs::metadata(&file).map(|file| (file.uid(), file.gid(), file.mode())).unwrap();
    let before = access();

    // Before the service has started, nothing alarms the owner and nothing is written.
    let log = home.run(&["check"]).await.succeeded().stderr;
    assert!(log.lines().all(|line| !line.contains("warning") || line.contains("there are no bindings")), "{log}");
    assert!(home.run(&["relays", "boot"]).await.succeeded().stdout.contains("gpio=17=op,dl"));
    assert_eq!(home.config(), HEATER);

    assert!(run_until_it_takes_pins(&home).await.stderr.contains(COPY));
    assert_eq!(home.config(), format!("{HEATER}{HIGH}"));
    assert_eq!(access(), before);
    assert_eq!(fs::read_to_string(home.path(COPY)).unwrap(), HEATER);
    assert_eq!(fs::metadata(home.path(COPY)).unwrap().mode() & 0o777, 0o600);
    assert_eq!(fs::read_to_string(home.path("state/relays.json")).unwrap(), EARLIER_MEMORY);

    fs::remove_file(home.path(COPY)).unwrap();
    for (config, relay) in [(format!("{HEATER}{HIGH}{FAN}"), "fan"), (HEATER.into(), "heater")] {
        write(&home, &config);
        assert_check_refuses(&home, relay).await;
        let swish = home.spawn(&["run"]);
        if relay == "fan" {
            swish.wait().await.failed_with(&["no Raspberry Pi"]);
        } else {
            swish.logs("left alone").await;
        }
        assert_eq!(home.config(), config);
    }
}

#[tokio::test]
async fn every_way_of_writing_a_relay_is_kept_byte_for_byte() {
    // What is between « and » is what swish adds.
    let spellings = [
        "# Küche\n[relays.a]  # first\n  pin = { bcm = 4 }  # here«\n  active = \"high\"»\n  start = 'on'\n\n\
         [relays.b]\npin.bcm = 5\nACTIVE = 'low'\n[relays.c]\npin.header = 11«\nactive = \"high\"»",
        "[Relays]\n'Big Fan' = { Pin = { bcm = 4 }«, active = \"high\"», start = 'on' } # x\n\
         b = {pin.bcm=5«, active = \"high\"»}\n",
        "relays.a.pin.bcm = 4«\nrelays.a.active = \"high\"»\n",
        "[relays]\n\"a-b\" . pin = { bcm = 4 }«\n\"a-b\" . active = \"high\"»\n",
        "relays = { a = { pin = { bcm = 4 }«, active = \"high\"» }, b.pin.bcm = 5«, b.active = \"high\"» }\n",
        "relays.a = {\n  start = 'on',\n  pin = { bcm = 4 }«, active = \"high\"», # x\n}\n",
        "[relays.a]\npin = {\n  bcm = 4,\n}«\nactive = \"high\"»\n",
        "«[relays.a]\nactive = \"high\"\n»[relays.a.pin]\nbcm = 4\n",
        "[relays.a] # x«\nactive = \"high\"»\n[relays.a.pin]\nbcm = 4\n",
        "[relays.a.pin]\nbcm = 4\n[relays.a] # x«\nactive = \"high\"»\n",
        "[relays]\na.start = 'on'«\na.active = \"high\"»\n[relays.a.pin]\nbcm = 4\n",
    ];
    let encodings: [fn(&str) -> Vec<u8>; 5] = [
        |text| text.into(),
        |text| format!("\u{feff}{}", text.replace('\n', "\r\n")).into(),
        |text| text.replace('\n', "\r").into(),
        |text| format!("\u{feff}{text}").replace('\n', "\r\n").encode_utf16().flat_map(u16::to_le_bytes).collect(),
        |text| format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_be_bytes).collect(),
    ];
    for spelling in spellings {
        let before: String = spelling.split(['«', '»']).step_by(2).collect();
        let after = spelling.replace(['«', '»'], "");
        for (index, encode) in encodings.iter().enumerate() {
            let home = earlier_home(encode(&before));
            let log = run_until_it_takes_pins(&home).await.stderr;
            let written = fs::read(home.path("swish.toml")).unwrap();
            assert!(written == encode(&after), "encoding {index}: {:?}\n{log}", String::from_utf8_lossy(&written));
        }
    }
}

#[tokio::test]
async fn a_home_whose_file_cannot_be_written_works_and_a_later_relay_must_state_active() {
    let home = earlier_home(HEATER);
    let read_only = "mount --bind -o ro swish.toml swish.toml";
    home.among_mounts(read_only, &["run"]).wait().await.failed_with(&["work as before", "no Raspberry Pi"]);
    assert_eq!(home.config(), HEATER);
    home.run(&["check"]).await.succeeded();

    write(&home, format!("{HEATER}{FAN}"));
    assert_check_refuses(&home, "fan").await;
    run_until_it_takes_pins(&home).await;
    assert_eq!(home.config(), format!("{HEATER}{HIGH}{FAN}"));
}

#[tokio::test]
async fn the_stored_record_opens_whole() {
    let home = new_home(format!("{HEATER}{FAN}"));
    let sample = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/stored/relays-upgrade.json");
    fs::copy(sample, home.path("state/relays-upgrade.json")).unwrap();
    assert_check_refuses(&home, "fan").await;
}

#[tokio::test]
async fn a_home_that_ran_only_simulated_relays_is_not_taken_for_one_that_drove_pins() {
    let simulated = format!("gpio.simulated = true\n{HEATER}start = 'last'\n");
    let binding = "[[bindings]]\ngesture = 'side_a'\nactions = [{ do = 'relay_on', relay = 'heater' }]";
    let bluez = Bluez::start().await;
    let (new, glove) = (Home::on(&bluez), bluez.add(Spec::glove(GLOVE)));
    write(&new, format!("{simulated}{binding}\n[devices.glove]\nkind = 'glove'\naddress = '{GLOVE}'"));
    let swish = new.serve().await;
    glove.ready().await;
    glove.send(&[0x00, 0x88]);
    until("this release has written its memory", || new.path("state/relays.json").exists()).await;
    swish.kill().await;

    let earlier = earlier_home(&simulated);
    earlier.serve().await.stop().await;
    assert_eq!(earlier.config(), simulated);

    let written_afresh = earlier_home(HEATER);
    written_afresh.init(&[]).await;

    for home in [new, earlier, written_afresh] {
        write(&home, HEATER);
        assert_check_refuses(&home, "heater").await;
        home.serve().await.stop().await;
        assert_eq!(home.config(), HEATER);
    }
}

#[tokio::test]
async fn the_package_writes_high_only_when_it_replaces_an_earlier_release() {
    let upgraded = new_home(HEATER);
    upgraded.run(&["relays", "upgrade", "--replaces-package"]).await.succeeded();
    assert_eq!(upgraded.config(), format!("{HEATER}{HIGH}"));

    let fresh = Home::new();
    fresh.run(&["relays", "upgrade"]).await.succeeded();
    write(&fresh, HEATER);
    fresh.run(&["relays", "upgrade", "--replaces-package"]).await.succeeded();
    assert_check_refuses(&fresh, "heater").await;
}

#[tokio::test]
async fn the_package_writes_through_no_link_but_the_service_keeps_its_owners_link() {
    for link in ["swish.toml", COPY, "state/relays-upgrade.json"] {
        let home = earlier_home(HEATER);
        fs::write(home.path("other"), HEATER).unwrap();
        fs::remove_file(home.path(link)).ok();
        symlink(home.path("other"), home.path(link)).unwrap();
        home.run(&["relays", "upgrade", "--replaces-package"]).await.succeeded();
        assert_eq!(fs::read_to_string(home.path("other")).unwrap(), HEATER, "{link}");
        if link == "swish.toml" {
            run_until_it_takes_pins(&home).await;
            assert_eq!(home.config(), format!("{HEATER}{HIGH}"));
        }
        assert!(home.path(link).is_symlink());
    }
}
