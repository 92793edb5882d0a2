//! A Magic Caster's captures, whole and spoilt.

use crate::{
    chip::{Movement, Packets},
    support::{Home, spells},
};
use serde_json::Value;

/// Two thirds of incendio is lumos, so a stroke that is cut short fires the wrong spell.
async fn incendio(spoil: impl FnOnce(&mut Packets)) -> Vec<Value> {
    let (home, mut packets) = (Home::new(), Movement::spell("incendio").packets(1));
    spoil(&mut packets);
    packets.sort_by(|a, b| a.0.total_cmp(&b.0));
    home.record("cast.jsonl", &packets);
    home.gestures(&["cast.jsonl"]).await
}

fn lose(packets: &mut Packets, from: f32, count: usize) {
    let first = packets.iter().position(|(time, _)| *time > from).unwrap();
    packets.drain(first..first + count);
}

#[tokio::test]
async fn every_spell_is_known_in_any_grip_despite_the_bias() {
    let (home, names) =
        (Home::new(), spells().into_iter().take(12).map(|(name, _)| name.to_string()).collect::<Vec<_>>());
    for (name, seed) in names.iter().zip(0..) {
        home.record(name, &Movement::spell(name).packets(seed));
    }
    assert_eq!(home.gestures(&names.iter().map(String::as_str).collect::<Vec<_>>()).await, names);
}

#[tokio::test]
async fn a_pad_that_slips_does_not_end_the_stroke() {
    for (pads, slip) in [(0x0b, 0.01), (0x0b, 0.09), (0x0b, 0.35), (0x09, 0.06), (0x09, 0.2)] {
        let slipped =
            incendio(|packets| packets.extend([(2.1, vec![0x10, pads]), (2.1 + slip, vec![0x10, 0x0f])])).await;
        assert_eq!(slipped, ["incendio"], "{pads:x} for {slip} s");
    }
}

#[tokio::test]
async fn a_slip_is_no_release_when_the_link_then_stalls_or_dies() {
    let stalled = incendio(|packets| {
        packets.push((2.1, vec![0x10, 0x0b]));
        packets.push((2.15, vec![0x10, 0x0f]));
        packets.iter_mut().filter(|(time, _)| *time > 2.1).for_each(|(time, _)| *time += 0.7);
    });
    assert_eq!(stalled.await, ["incendio"]);
    let died = incendio(|packets| {
        packets.retain(|(time, _)| *time < 2.2);
        packets.push((2.1, vec![0x10, 0x0b]));
    });
    assert_eq!(died.await, [Value::Null]);
}

#[tokio::test]
async fn lifting_one_finger_is_a_release() {
    assert_eq!(
        incendio(|packets| packets.retain(|(_, bytes)| !matches!(bytes[..], [0x10, 0 | 1]))).await,
        ["incendio"]
    );
}

#[tokio::test]
async fn a_release_is_not_lost_with_the_end_of_its_capture() {
    assert_eq!(
        incendio(|packets| packets.retain(|(time, bytes)| *time < 2.501 || bytes[0] == 0x10)).await,
        ["incendio"]
    );
}

#[tokio::test]
async fn one_lost_packet_is_bridged_and_more_fire_nothing() {
    assert_eq!(incendio(|packets| lose(packets, 1.8, 1)).await, ["incendio"]);
    assert_eq!(incendio(|packets| lose(packets, 2.1, 4)).await, [Value::Null]);
    assert_eq!(incendio(|packets| lose(packets, 0.5, 6)).await, ["incendio"]);
}

#[tokio::test]
async fn packets_that_come_twice_or_all_at_once_count_once() {
    assert_eq!(incendio(|packets| packets.extend(packets.clone())).await, ["incendio"]);
    assert_eq!(incendio(|packets| packets.iter_mut().for_each(|(time, _)| *time /= 1000.0)).await, ["incendio"]);
}

#[tokio::test]
async fn teaching_reads_its_captures() {
    let home = Home::new();
    home.record("lumos.jsonl", &Movement::spell("lumos").packets(1));
    let taught = home.configure("").run(&["teach", "lumos", "--from", "lumos.jsonl"]).await.succeeded();
    assert!(taught.stdout.contains("1 example"), "{taught:?}");
}
