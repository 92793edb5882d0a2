//! `swish init` on a terminal: from nothing to a first spell, with no file edited.

mod support;

use serde_json::json;
use support::*;
use swish::internals::sim::bridge::Bridge;
use tokio::io::AsyncReadExt;

#[tokio::test]
async fn one_command_leads_to_the_first_spell() {
    let (bluez, bridge) = (Bluez::start().await, Bridge::start(3).await.unwrap());
    let (home, wand) = (Home::on(&bluez), bluez.add_asleep(Spec::wand(WAND)));
    let mut terminal = Terminal::start(&home, &["init"]);
    terminal.answer("Kano wand?", "\n").await;
    terminal.shows("Wake the wand").await;
    wand.wake();
    terminal.answer("Kano-Wand-12-34-56", "\n").await;
    terminal.answer("Magic Caster wand?", "\n").await;
    terminal.answer("phones on your Wi-Fi", "\n").await;
    terminal.answer("Tactigon glove?", "\n").await;
    terminal.answer("Hue bridge?", "\n").await;
    terminal.answer("Its address", "no such://address\n").await;
    terminal.answer("Try again?", "\n").await;
    terminal.answer("Its address", &format!("{}\n", bridge.url())).await;
    terminal.shows("Press the round button").await;
    bridge.edit(|home| home.button_pressed = true);
    terminal.answer("Desk", "j \n").await;
    terminal.answer("Party", "\n").await;
    terminal.answer("relay board", "\n").await;
    terminal.shows("swish run").await;
    assert!(terminal.child.wait().await.unwrap().success());
    assert!(home.config().contains("lights = [\"Sofa\"]") && !home.config().contains("\nkey"), "{}", home.config());

    // The usual port may be taken on this machine.
    home.configure(&home.config().replace(":7947", ":0"));
    let _swish = home.serve().await;
    wand.ready().await;
    wand.cast("incendio").await;
    until("the chosen lamp has the spell's colour", || bridge.lamp("2")["hue"] == 7063).await;
    assert!(bridge.commands().iter().all(|command| command.path.contains("/lights/2/")));
}

#[tokio::test]
async fn someone_with_no_wand_is_offered_the_phone_and_lamps_that_stay() {
    let (home, bridge) = (Home::new(), Bridge::start(3).await.unwrap());
    bridge.edit(|home| home.button_pressed = true);
    let mut terminal = Terminal::start(&home, &["init"]);
    terminal.answer("Kano wand?", "n\n").await;
    for question in ["Magic Caster wand?", "phones on your Wi-Fi", "Tactigon glove?", "Hue bridge?"] {
        terminal.answer(question, "\n").await;
    }
    terminal.answer("Its address", &format!("{}\n", bridge.url())).await;
    terminal.answer("Desk", " \n").await;
    terminal.answer("Every day", "\n").await;
    terminal.answer("relay board", "\n").await;
    terminal.shows(":7948/#").await;
    terminal.shows("an owner's").await;
    assert!(terminal.child.wait().await.unwrap().success());
    for line in ["\n[phone]\n", "\n# flicker = true\n", "\nrestore = \"never\"\n"] {
        assert!(home.config().contains(line), "{line:?} is not in {}", home.config());
    }
}

/// Runs `init` for phones on a terminal, and returns the code that it printed.
async fn printed_code(home: &Home) -> String {
    let flags = ["init", "--force", "--phone", "127.0.0.1:0", "--listen", "127.0.0.1:0"];
    let (mut terminal, mut shown) = (Terminal::start(home, &flags), String::new());
    terminal.child.stdout.take().unwrap().read_to_string(&mut shown).await.unwrap();
    shown.split_once("/#").unwrap().1.split_whitespace().next().unwrap().into()
}

#[tokio::test]
async fn the_printed_code_makes_one_owner_whether_the_service_starts_before_or_after() {
    let home = Home::new();
    let before_the_start = printed_code(&home).await;
    let swish = home.serve().await;
    let line = swish.logs("phones at ").await;
    let origin = line.split([' ', ';']).find(|word| word.starts_with("https:")).unwrap().trim_end_matches('/');
    let join = async |code: String| {
        let link = format!("{origin}/#{code}");
        let gesture = &Phone::joined(&link).await.cast("lumos").await["gesture"];
        assert_eq!((&gesture["gesture"], gesture.get("guest")), (&json!("lumos"), None));
        assert!(Phone::at(&link).scan(&link).await.is_client_error(), "the code worked twice");
    };
    join(before_the_start).await;
    join(printed_code(&home).await).await;
    assert_eq!(home.run(&["phones"]).await.succeeded().stdout.matches("owner  ").count(), 2);
}

#[tokio::test]
async fn a_camera_is_given_lamps_that_stay_as_its_spells_set_them() {
    let (home, bridge) = (Home::new(), Bridge::start(3).await.unwrap());
    bridge.edit(|home| home.button_pressed = true);
    let mut terminal = Terminal::start(&home, &["init", "--camera"]);
    terminal.answer("Hue bridge?", "\n").await;
    terminal.answer("Its address", &format!("{}\n", bridge.url())).await;
    terminal.answer("Desk", "j \n").await;
    terminal.shows("swish run").await;
    assert!(terminal.child.wait().await.unwrap().success());
    for line in ["\n[devices.camera]\n", "\nlights = [\"Sofa\"]\n", "\nrestore = \"never\"\n"] {
        assert!(home.config().contains(line), "{line:?} is not in {}", home.config());
    }
    assert!(home.run(&["lights"]).await.succeeded().stdout.contains("Sofa"));
}

#[tokio::test]
async fn a_glove_is_asked_about_its_relays_and_gets_none_by_default() {
    let home = Home::new();
    let mut terminal = Terminal::start(&home, &["init", "--glove", GLOVE]);
    terminal.answer("relay board", "\n").await;
    terminal.shows("commented out").await;
    assert!(terminal.child.wait().await.unwrap().success());
    assert!(home.run(&["check"]).await.succeeded().stdout.contains("0 relays"));
}

#[tokio::test]
async fn a_magic_caster_is_offered_its_book() {
    let bluez = Bluez::start().await;
    let (home, _wand) = (Home::on(&bluez), bluez.add(Spec::magic_caster(WAND)));
    for (keys, is_open) in [("\n", true), ("n\n", false)] {
        let mut terminal = Terminal::start(&home, &["init", "--force"]);
        terminal.answer("Kano wand?", "n\n").await;
        terminal.answer("Magic Caster wand?", "y\n").await;
        terminal.answer("MCW-", "\n").await;
        terminal.answer("spells of its app", keys).await;
        for question in ["phones on your Wi-Fi", "Tactigon glove?", "Hue bridge?", "Home Assistant?", "relay board"] {
            terminal.answer(question, "n\n").await;
        }
        terminal.shows("swish run").await;
        assert!(terminal.child.wait().await.unwrap().success());
        let spells = home.run(&["spells"]).await.succeeded().stdout;
        assert_eq!(["confringo", "nox"].map(|spell| spells.contains(spell)), [is_open; 2]);
    }
}

#[tokio::test]
async fn a_blocked_adapter_is_unblocked_only_with_leave() {
    let bluez = Bluez::start().await;
    let (home, _wand) = (Home::on(&bluez), bluez.add(Spec::wand(WAND)));
    let mounts = home.block_adapters(&["hci0", "phy0"]);
    let is_blocked = |name| std::fs::read_to_string(home.path(&format!("rfkill/{name}/soft"))).unwrap().trim() == "1";
    bluez.world().power_off();
    bluez.world().blocked = true;
    let unguided = home.among_mounts(mounts, &["init", "--wand", WAND]).wait().await.succeeded();
    assert!(unguided.stderr.contains("rfkill unblock bluetooth"), "{unguided:?}");

    let mut terminal = Terminal::within(&Home::with_mounts(mounts), &home, &["init", "--force"]);
    terminal.answer("Kano wand?", "\n").await;
    terminal.answer("Unblock it?", "n\n").await;
    terminal.shows("blocked by rfkill").await;
    assert!(is_blocked("hci0"));
    terminal.answer("Try again?", "\n").await;
    terminal.answer("Unblock it?", "\n").await;
    until("it is unblocked", || !is_blocked("hci0")).await;
    bluez.world().blocked = false;
    terminal.shows("Kano-Wand-12-34-56").await;
    assert!(is_blocked("phy0"));
}

#[tokio::test]
async fn add_offers_the_devices_in_range() {
    let bluez = Bluez::start().await;
    bluez.add(Spec::uart("D0:00:00:00:00:01"));
    let home = Home::on(&bluez);
    let mut terminal = Terminal::start(home.configure(""), &["add"]);
    terminal.answer("D0:00:00:00:00:01", "\n").await;
    terminal.shows("Added the uart").await;
    assert!(home.config().contains("[devices.uart]"));
}
