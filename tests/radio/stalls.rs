//! What the radio does when swish itself has been held up.

use crate::{NODE, room::*, support::*};
use nix::sys::signal::Signal;
use serde_json::json;
use std::time::Duration;

/// Stops the process, lets the world do something, and lets the process go on 2.5 s later.
async fn stall(swish: &Swish, meanwhile: impl FnOnce()) {
    swish.signal(Signal::SIGSTOP);
    // What swish had already sent is answered first.
    tokio::time::sleep(Duration::from_secs(1)).await;
    meanwhile();
    tokio::time::sleep(Duration::from_millis(1500)).await;
    swish.signal(Signal::SIGCONT);
}

#[tokio::test]
async fn writes_that_were_waiting_through_a_stall_are_dropped_and_the_link_stays() {
    let send = |text| format!("{{ do = 'send', device = 'node', text = '{text}' }}");
    let room = Room::new(&format!(
        "devices.node = {{ kind = 'uart', address = '{NODE}' }}\n\
         bindings = [{{ device = 'node', equals = 'early', actions = [{}] }},\
                     {{ device = 'node', equals = 'after', actions = [{}] }}]",
        vec![send("late"); 4].join(", "),
        send("fresh")
    ))
    .await;
    let node = room.bluez.add(Spec::uart(NODE));
    let mut swish = room.home.serve().await;
    swish.next(json!({"connected": true})).await;
    node.with(|peer| peer.busy = true);
    node.send(b"early\n");
    swish.next(json!({"value": "early"})).await;
    stall(&swish, || node.with(|peer| peer.busy = false)).await;
    until("all four are dropped", || swish.log().matches("had waited too long").count() == 4).await;

    // A node's lines are not acted on while swish is catching up, so it repeats itself.
    while node.with(|peer| peer.writes.is_empty()) {
        node.send(b"after\n");
        tokio::time::sleep(Duration::from_millis(200)).await;
    }
    assert!(node.with(|peer| peer.writes.iter().all(|write| write.2 == b"fresh\n")));
    assert_eq!(node.with(|peer| (peer.connects, peer.hang_ups)), (1, 0));
}

#[tokio::test]
async fn an_answer_that_came_during_a_stall_is_no_timeout() {
    let room = Room::new(&config("connect_timeout = '2s'", &by_address())).await;
    room.wand.with(|peer| peer.mishaps = vec![Connect::Hang]);
    let mut swish = room.home.serve().await;
    until("it is connecting", || room.wand.with(|peer| peer.pending_connect.is_some())).await;
    stall(&swish, || room.wand.answer_connect()).await;
    swish.next(json!({"connected": true})).await;
    assert_eq!(swish.events(json!({"event": "trouble"})), [] as [serde_json::Value; 0]);
    assert_eq!(room.wand.with(|peer| (peer.connects, peer.hang_ups)), (1, 0));
}
