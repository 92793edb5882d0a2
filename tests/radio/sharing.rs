use crate::{room::*, support::*};
use serde_json::json;

const GUESTS: [&[&str]; 2] = [&["record"], &["teach", "ring"]];

async fn link_was_never_ended(room: &Room, service: &mut Swish) {
    room.wand.cast("lumos").await;
    service.next(json!({"gesture": "lumos"})).await;
    assert_eq!(room.wand.with(|peer| peer.hang_ups), 0);
    assert_eq!(service.events(json!({"connected": true})).len(), 1);
}

async fn interrupt(guest: Swish) {
    guest.signal(nix::sys::signal::Signal::SIGINT);
    guest.wait().await;
}

#[tokio::test]
async fn a_command_that_opened_the_link_leaves_it_to_the_service() {
    for command in GUESTS {
        let room = Room::usual().await;
        let guest = room.home.spawn(command);
        guest.logs("wand: connected").await;
        let mut service = room.home.serve().await;
        service.next(json!({"connected": true})).await;
        interrupt(guest).await;
        link_was_never_ended(&room, &mut service).await;
    }
}

#[tokio::test]
async fn a_command_that_calls_at_the_same_moment_waits_for_the_services_connect() {
    for command in GUESTS {
        let room = Room::new(&config("connect_timeout = '60s'", &by_address())).await;
        room.wand.with(|peer| peer.mishaps = vec![Connect::Hang]);
        let mut service = room.home.serve().await;
        until("the service is connecting", || room.wand.with(|peer| peer.pending_connect.is_some())).await;
        let guest = room.home.spawn(command);
        until("the command has called too", || room.wand.with(|peer| peer.connects > 2)).await;
        room.wand.answer_connect();
        guest.logs("wand: connected").await;
        service.next(json!({"connected": true})).await;
        interrupt(guest).await;
        link_was_never_ended(&room, &mut service).await;
    }
}

#[tokio::test]
async fn the_last_command_to_leave_hangs_up() {
    let room = Room::usual().await;
    let recorder = room.home.spawn(&["record"]);
    recorder.logs("wand: connected").await;
    room.home.run(&["gatt", WAND]).await.succeeded();
    assert!(room.wand.is_connected());
    recorder.stop().await;
    assert!(!room.wand.is_connected());
}

#[tokio::test]
async fn reading_a_glove_beside_the_service_does_not_repeat_its_gesture() {
    let room = Room::new(&format!("devices.glove = {{ kind = 'glove', address = '{GLOVE}' }}")).await;
    let glove = room.bluez.add(Spec::glove(GLOVE));
    let mut service = room.home.serve().await;
    glove.ready().await;
    let read = async || room.home.run(&["gatt", GLOVE, "read", "7ac71000-503d-4920-b000-acc000000001"]).await;
    read().await.failed_with(&["another program is listening"]);
    glove.send(&[0x15, 0x15]);
    assert!(read().await.succeeded().stdout.starts_with("1515"));
    glove.send(&[0x5a, 0x5a]);
    service.next(json!({"gesture": "side_b"})).await;
    assert_eq!(service.events(json!({"event": "gesture"})).len(), 2);
}

#[tokio::test]
async fn the_service_fires_nothing_until_teach_has_ended_or_is_killed() {
    let fan = "gpio.simulated = true\nrelays.fan = { pin.bcm = 17, min_interval = '0s' }\n\
               bindings = [{ gesture = 'lumos', actions = [{ do = 'relay_toggle', relay = 'fan' }] }]";
    for is_killed in [false, true] {
        let room = Room::new(&(config("", &by_address()) + fan)).await;
        let mut service = room.home.serve().await;
        service.next(json!({"connected": true})).await;
        let wanted = if is_killed { "2" } else { "1" };
        let teach = room.home.spawn(&["teach", "lumos", "--force", "--examples", wanted]);
        teach.logs("wand: connected").await;
        room.home.run(&["teach", "ring"]).await.failed_with(&["another `swish teach` is listening"]);
        room.wand.cast("lumos").await;
        teach.prints("Example 1 of").await;
        assert!(service.next(json!({"event": "gesture"})).await["gesture"].is_null());
        if is_killed {
            teach.kill().await;
        } else {
            teach.wait().await.succeeded();
        }
        assert!(service.events(json!({"relay": "fan", "on": true})).is_empty());
        room.wand.cast("lumos").await;
        service.next(json!({"relay": "fan", "on": true})).await;
    }
}
