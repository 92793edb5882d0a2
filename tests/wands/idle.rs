//! A wand at rest does nothing, and may sleep.

use crate::{
    chip::{BEFORE, Movement, Packets},
    dial::DIAL,
    live::{COMMANDS, Room},
    support::{Home, Spec, WAND, until},
};
use glam::{Quat, Vec3};
use serde_json::{Value, json};
use swish::internals::sim::bridge::Bridge;

const START: &str = "300080";

fn turning(degrees: f32, seconds: f32) -> Movement {
    let poses = (0..=20u8).map(|step| Quat::from_rotation_z(-(degrees * f32::from(step) / 20.0).to_radians()));
    Movement { poses: poses.collect(), seconds }
}

/// Without the motion from before this time.
fn streaming_from(start: f32, mut packets: Packets) -> Packets {
    packets.retain(|(time, bytes)| *time > start || bytes[0] == 0x10);
    packets
}

/// The dial's last place, and the gestures, with every spell in play.
async fn replay(packets: &Packets) -> (Option<f64>, Vec<Value>) {
    let home = Home::new();
    home.configure(&format!("recognition.on = 'all'\n{DIAL}")).record("it.jsonl", packets);
    let replayed = home.run(&["replay", "--json", "it.jsonl"]).await.succeeded();
    let dial = replayed.events(json!({"event": "dial"})).pop().and_then(|dial| dial["degrees"].as_f64());
    (dial, replayed.events(json!({"event": "gesture"})).iter().map(|event| event["gesture"].clone()).collect())
}

#[tokio::test]
async fn a_still_grip_does_nothing_whatever_the_bias_and_whether_or_not_it_is_known() {
    for (bias, seed) in
        [Vec3::Z * 11.0, Vec3::Z * 25.0, Vec3::NEG_Z * 25.0, Vec3::X * 25.0, Vec3::ONE * 14.0].into_iter().zip(0..)
    {
        for start in [0.0, BEFORE] {
            let packets = streaming_from(start, turning(0.0, 12.0).biased(seed, |_| bias));
            assert_eq!(replay(&packets).await, (None, vec![Value::Null]), "{bias} from {start}");
        }
    }
}

#[tokio::test]
async fn a_bias_that_cannot_be_learnt_draws_no_spell() {
    for seed in 0..8 {
        let packets = streaming_from(BEFORE, turning(0.0, 4.0).biased(seed, |direction| direction * 35.0));
        let home = Home::new();
        home.configure("").record("it.jsonl", &packets);
        let replayed = home.run(&["replay", "it.jsonl"]).await.succeeded();
        assert!(replayed.stdout.contains("too small"), "{}", replayed.stdout);
    }
}

#[tokio::test]
async fn a_grip_whose_packets_arrive_in_a_bunch_is_a_tap_only_if_it_was_one() {
    for (seconds, gesture) in [(0.2, json!("tap")), (0.5, Value::Null), (3.0, Value::Null)] {
        let bunched = turning(0.0, seconds).packets(1).into_iter().map(|(time, bytes)| (time / 20.0, bytes));
        assert_eq!(replay(&bunched.collect()).await.1, [gesture], "{seconds}");
    }
}

#[tokio::test]
async fn twists_and_spells_are_true_despite_the_largest_bias() {
    for (degrees, seconds, seed) in [(60.0, 1.5, 1), (-45.0, 1.0, 2), (60.0, 4.0, 3)] {
        let (dial, _) = replay(&turning(degrees, seconds).biased(seed, |_| Vec3::Z * 25.0)).await;
        assert!(dial.is_some_and(|dial| (dial - f64::from(degrees)).abs() < 3.0), "{degrees}: {dial:?}");
    }
    for (spell, seed) in ["lumos", "incendio", "avis", "reducto"].into_iter().zip(0..) {
        assert_eq!(replay(&Movement::spell(spell).biased(seed, |direction| direction * 25.0)).await.1, [spell]);
    }
}

#[tokio::test]
async fn there_is_no_dial_until_the_bias_is_known() {
    assert_eq!(replay(&streaming_from(BEFORE, turning(60.0, 1.5).packets(1))).await.0, None);
}

#[tokio::test]
async fn a_slow_turn_between_strokes_is_not_taken_for_bias() {
    let mut packets = streaming_from(BEFORE, turning(200.0, 10.0).packets(1));
    packets.retain(|(time, bytes)| *time < BEFORE + 10.0 && bytes[0] != 0x10);
    let still = streaming_from(BEFORE - 0.8, turning(0.0, 5.0).packets(1));
    packets.extend(still.into_iter().map(|(time, bytes)| (time + 10.8, bytes)));
    assert_eq!(replay(&packets).await, (None, vec![Value::Null]));
}

#[tokio::test]
async fn a_stroke_whose_beginning_came_before_the_stream_fires_nothing() {
    assert_eq!(replay(&streaming_from(BEFORE + 0.42, Movement::spell("incendio").packets(1))).await.1, [Value::Null]);
}

#[tokio::test]
async fn a_magic_caster_is_stilled_at_its_idle_time_and_the_touch_that_wakes_it_casts() {
    let mut room = Room::idle_after("3s", "--magic-caster", Spec::magic_caster(WAND)).await;
    let look = |bridge: &Bridge| ["on", "bri", "colormode"].map(|key| bridge.lamp(1)[key].clone());
    let untouched = look(&Bridge::start(1).await.unwrap());
    room.play(Movement::spell("avis").packets(1)).await;
    room.swish.next(json!({"gesture": "avis"})).await;
    room.swish.next(json!({"device": "magic_caster", "connected": false})).await;
    until("the lamp is put back", || look(&room.bridge) == untouched).await;
    assert!(room.wand.is_connected() && room.written(COMMANDS).last().unwrap() == "31");

    let starts = |room: &Room| room.written(COMMANDS).iter().filter(|hex| *hex == START).count();
    let before = starts(&room);
    room.wand.send(&[0x10, 1]);
    until("its stream is asked for", || starts(&room) == before + 1).await;
    let cast = streaming_from(BEFORE, Movement::spell("incendio").packets(1));
    room.play(cast.into_iter().map(|(time, bytes)| (time - BEFORE + 0.1, bytes)).collect()).await;
    room.swish.next(json!({"device": "magic_caster", "connected": true})).await;
    until("the lamp has the spell's colour", || room.bridge.lamp(1)["hue"] == 7063).await;
}
