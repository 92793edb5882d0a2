//! Whatever Bluetooth does, the service says what is wrong and recovers by itself.

#[path = "radio/room.rs"]
mod room;
mod support;

use room::*;
use serde_json::json;
use std::time::Duration;
use support::*;
use swish::internals::{
    devices::kano::{self, Frame},
    sim::wand::{self, Hand},
};

#[tokio::test]
async fn it_scans_only_while_a_device_is_away() {
    let room = Room::usual().await;
    let mut swish = room.home.serve().await;
    for _ in 0..2 {
        room.wand_works(&mut swish).await;
        until("the scan stops", || !room.bluez.world().is_scanning()).await;
        room.wand.sleep();
        until("the scan starts", || room.bluez.world().is_scanning()).await;
        room.wand.wake();
    }
}

#[tokio::test]
async fn a_device_that_returns_unchanged_during_a_long_scan_is_seen() {
    let glove = format!("devices.glove = {{ kind = 'glove', address = '{GLOVE}' }}");
    let room = Room::new(&(config("scan_silence = '1h'", &by_address()) + &glove)).await;
    room.bluez.world().filters_duplicates = true;
    let mut swish = room.home.serve().await;
    room.wand_works(&mut swish).await;
    room.wand.hang_up();
    room.wand_works(&mut swish).await;
}

#[tokio::test]
async fn a_device_that_is_only_remembered_is_not_called() {
    let glove = format!("devices.glove = {{ kind = 'glove', address = '{GLOVE}' }}");
    let room = Room::new(&(config("", &by_address()) + &glove)).await;
    let glove = room.bluez.add_asleep(Spec::glove(GLOVE));
    glove.with(|peer| peer.known = true);
    room.wand_works(&mut room.home.serve().await).await;
    assert_eq!(glove.with(|peer| peer.connects), 0);
}

#[tokio::test]
async fn leaving_in_mid_stroke_casts_nothing() {
    let room = Room::usual().await;
    let mut swish = room.home.serve().await;
    swish.next(json!({"connected": true})).await;
    let mut frames = wand::cast(&shape("avis"), &Hand::default());
    frames.retain(|(_, frame)| *frame != Frame::Button(false));
    room.wand.play(frames).await;
    room.wand.hang_up();
    swish.logs("left in mid-stroke").await;
    swish.next(json!({"connected": true})).await;
    room.wand.notify(kano::BUTTON, &[0]);
    room.wand.cast("lumos").await;
    assert_eq!(swish.next(json!({"event": "gesture"})).await["gesture"], "lumos");
}

#[tokio::test]
async fn a_link_that_goes_silent_is_made_anew() {
    let room = Room::new(&config("", &format!("{}, silence = '2s'", by_address()))).await;
    let mut swish = room.home.serve().await;
    swish.next(json!({"connected": true})).await;
    swish.logs("silent for 2s").await;
    room.wand_works(&mut swish).await;
}

#[tokio::test]
async fn a_link_that_takes_no_writes_is_made_anew() {
    let room = Room::usual().await;
    room.wand.with(|peer| peer.mute = true);
    let mut swish = room.home.serve().await;
    swish.next(json!({"connected": true})).await;
    swish.logs("cannot write: it did not answer").await;
    room.wand.with(|peer| peer.mute = false);
    room.wand_works(&mut swish).await;
}

#[tokio::test]
async fn connects_that_hang_or_abort_are_explained_and_retried() {
    let room = Room::new(&config("connect_timeout = '2s', scan_silence = '1h'", &by_address())).await;
    room.wand.with(|peer| peer.mishaps = vec![Connect::Abort, Connect::Abort, Connect::Hang]);
    let mut swish = room.home.serve().await;
    assert!(trouble(&mut swish, "did not answer in time").await.contains("closer"));
    assert!(trouble(&mut swish, "abort-by-local").await.contains("Wi-Fi"));
    room.wand_works(&mut swish).await;
    assert_eq!(swish.log().matches("abort-by-local").count(), 1);
    assert_eq!(swish.events(json!({"event": "mended", "subject": "wand"})).len(), 1);
}

#[tokio::test]
async fn a_hanging_connect_holds_up_no_other_device() {
    let glove = format!("devices.glove = {{ kind = 'glove', address = '{GLOVE}' }}");
    let room = Room::new(&(config("connect_timeout = '60s'", &by_address()) + &glove)).await;
    room.wand.sleep();
    let glove = room.bluez.add(Spec::glove(GLOVE));
    glove.with(|peer| peer.mishaps = vec![Connect::Hang]);
    let mut swish = room.home.serve().await;
    until("the glove's connect hangs", || glove.with(|peer| peer.pending_connect.is_some())).await;
    room.wand.wake();
    room.wand_works(&mut swish).await;
    assert!(glove.with(|peer| peer.pending_connect.is_some()));
    swish.stop().await;
    assert!(glove.with(|peer| peer.pending_connect.is_none()), "stopping left the connect running");
}

#[tokio::test]
async fn it_outlives_bluetoothd_and_the_bus() {
    let mut room = Room::usual().await;
    room.bluez.kill().await;
    let mut swish = room.home.serve().await;
    for _ in ["absent at the start", "killed"] {
        assert!(trouble(&mut swish, "bluetoothd is not running").await.contains("systemctl"));
        room.bluez.restart().await;
        room.wand_works(&mut swish).await;
        room.bluez.kill().await;
    }
    trouble(&mut swish, "bluetoothd is not running").await;
    room.bluez.restart().await;
    room.wand_works(&mut swish).await;
    room.bluez.restart().await;
    room.wand_works(&mut swish).await;
    room.bluez.restart_bus().await;
    room.wand_works(&mut swish).await;
}

#[tokio::test]
async fn a_scan_lost_in_a_quick_restart_is_started_again() {
    let mut room = Room::new(&config("scan_silence = '1h'", &by_address())).await;
    room.wand.sleep();
    let mut swish = room.home.serve().await;
    until("it scans", || room.bluez.world().is_scanning()).await;
    room.bluez.restart().await;
    room.wand.wake();
    room.wand_works(&mut swish).await;
}

#[tokio::test]
async fn a_link_that_outlives_bluetoothd_is_made_anew() {
    let room = Room::new(&config("", &format!("{}, silence = '1h'", by_address()))).await;
    let mut swish = room.home.serve().await;
    room.wand_works(&mut swish).await;
    room.wand.be_rediscovered();
    trouble(&mut swish, "bluetoothd was restarted").await;
    room.wand_works(&mut swish).await;
}

#[tokio::test]
async fn a_frozen_bluetoothd_is_noticed() {
    let room = Room::usual().await;
    let mut swish = room.home.serve().await;
    room.wand_works(&mut swish).await;
    room.bluez.world().frozen = true;
    assert!(trouble(&mut swish, "bluetoothd does not answer").await.contains("restart"));
    room.bluez.world().frozen = false;
    room.wand_works(&mut swish).await;
}

#[tokio::test]
async fn an_adapter_that_is_off_blocked_or_unplugged_is_waited_for() {
    let room = Room::usual().await;
    let mut swish = room.home.serve().await;
    room.wand_works(&mut swish).await;

    room.bluez.world().power_off();
    room.wand_works(&mut swish).await;

    room.bluez.world().blocked = true;
    room.bluez.world().power_off();
    assert!(trouble(&mut swish, "blocked").await.contains("rfkill unblock"));
    room.bluez.world().blocked = false;
    room.wand_works(&mut swish).await;

    room.bluez.world().set_unplugged(true);
    assert!(trouble(&mut swish, "no Bluetooth adapter").await.contains("plug"));
    room.bluez.world().set_unplugged(false);
    room.wand_works(&mut swish).await;
}

#[tokio::test]
async fn a_scan_that_dies_quietly_is_restarted_and_then_rebuilt() {
    let room = Room::new(&config("scan_silence = '300ms'", &by_address())).await;
    room.bluez.world().deaf_scans = 5;
    let mut swish = room.home.serve().await;
    room.wand_works(&mut swish).await;
    assert_eq!(swish.log().matches("the scan hears nothing").count(), 1);
    assert!(room.bluez.world().scanners_ever.len() > 1);
}

#[tokio::test]
async fn a_link_left_by_a_killed_run_is_cleared() {
    let room = Room::usual().await;
    let mut killed = room.home.serve().await;
    room.wand_works(&mut killed).await;
    killed.kill().await;
    assert!(room.wand.is_connected());
    let mut swish = room.home.serve().await;
    room.wand_works(&mut swish).await;
    swish.logs("its link had been left open").await;
}

#[tokio::test]
async fn the_adapter_can_be_chosen() {
    for adapter in ["HCI1", "00-aa-01-00-00-01"] {
        let room = Room::new(&config(&format!("adapter = '{adapter}'"), &by_address())).await;
        room.bluez.world().second_adapter = true;
        room.wand_works(&mut room.home.serve().await).await;
    }
    let room = Room::new(&config("adapter = 'hci7'", &by_address())).await;
    trouble(&mut room.home.serve().await, "no adapter `hci7`, only hci0").await;
}

#[tokio::test]
async fn a_neighbours_wand_connects_only_where_the_owner_matches_by_name() {
    let room = Room::usual().await;
    let neighbour = room.bluez.add(Spec { name: Spec::wand(WAND).name, ..Spec::wand("F0:00:00:00:00:99") });
    let mut swish = room.home.serve().await;
    room.wand_works(&mut swish).await;
    swish.stop().await;
    assert_eq!(neighbour.with(|peer| peer.connects), 0);

    room.home
        .configure("[devices]\na = { kind = 'wand', name = 'kano-wand*' }\nb = { kind = 'wand', name = 'Kano-Wand*' }");
    let swish = room.home.serve().await;
    until("each has a wand", || swish.events(json!({"connected": true})).len() == 2).await;
    assert!(room.wand.is_connected() && neighbour.is_connected());
}

#[tokio::test]
async fn a_device_of_the_wrong_kind_is_explained() {
    let room = Room::new(&format!("devices.wand = {{ kind = 'glove', address = '{WAND}' }}")).await;
    assert!(trouble(&mut room.home.serve().await, "no characteristic").await.contains("`kind`"));
}

#[tokio::test]
async fn a_thousand_reconnects_leave_tasks_descriptors_and_match_rules_flat() {
    let room = Room::new(&config("pace = '0s'", &by_address())).await;
    let mut swish = room.home.spawn(&["run", "--json", "--verbose"]);
    let pid = swish.pid();
    let count = |what| std::fs::read_dir(format!("/proc/{pid}/{what}")).unwrap().count() as u64;
    let mut least = Vec::new();
    for reconnects in [10, 1000] {
        for _ in 0..reconnects {
            room.wand.ready().await;
            room.wand.hang_up();
        }
        room.wand.ready().await;
        // The least of several looks, since a finished link's rule is removed a moment later.
        let mut looks = [u64::MAX; 3];
        for _ in 0..20 {
            tokio::time::sleep(Duration::from_millis(50)).await;
            let now = [count("fd"), count("task"), room.bluez.match_rules().await];
            looks = std::array::from_fn(|index| looks[index].min(now[index]));
        }
        least.push(looks);
    }
    assert!(least[1].iter().zip(least[0]).all(|(&after, before)| after <= before), "{least:?}");
    let tasks: Vec<u32> =
        swish.log().lines().filter_map(|line| line.split_once("tasks alive: ")?.1.parse().ok()).collect();
    assert!(tasks.len() >= 100 && tasks[tasks.len() - 50..].iter().min() <= tasks[..50].iter().max(), "{tasks:?}");
    room.wand.cast("lumos").await;
    swish.next(json!({"gesture": "lumos"})).await;
}
