//! What the commands that read captures count, and what they refuse.

use crate::fixtures::{home, star};
use crate::support::{Home, shape};
use glam::{Vec2, vec2};
use serde_json::{Value, json};
use swish::internals::gesture::path;

#[tokio::test]
async fn a_capture_with_too_many_devices_is_refused_by_every_command() {
    let home = home();
    let line = |number: usize| {
        let device = format!("device_{number}");
        let line = match number % 3 {
            0 => json!({"t": number, "device": device, "held": false}),
            1 => json!({"t": number, "device": device, "dot": null}),
            _ => json!({"t": number, "device": device, "uuid": "fcd2", "hex": "443a01"}),
        };
        format!("{line}\n")
    };
    home.write("full.jsonl", &(1..=256).chain([1]).map(line).collect::<String>());
    assert_eq!(home.ok(&["replay", "full.jsonl"]).await.matches("press").count(), 85);
    home.write("over.jsonl", &[1].into_iter().chain(1..=257).map(line).collect::<String>());
    for command in [&["replay"][..], &["replay", "--act"], &["eval"], &["teach", "mine", "--from"]] {
        let finished = home.run(&[command, &["over.jsonl"]].concat()).await;
        finished.failed_with(&["over.jsonl:258", "`device_257`", "256", "split the file"]);
    }
}

/// A camera's frames of one shape, drawn in a second, with a short rest at each end.
fn drawing(shape: &[Vec2]) -> Vec<Option<Vec2>> {
    let dots = Vec::from_iter(path::resample(&path::fitted(shape), 30).into_iter().map(|dot| Some(dot * 0.3 + 0.4)));
    [&[dots[0]; 4], &dots[..], &[dots[29]; 4]].concat()
}

async fn counts(home: &Home, frames: Vec<Option<Vec2>>) -> [Value; 3] {
    let line = |(frame, dot)| format!("{}\n", json!({"t": f64::from(frame) / 30.0, "device": "camera", "dot": dot}));
    home.write("stupefy.jsonl", &(0_u32..).zip(frames).map(line).collect::<String>());
    let report = home.eval(&["stupefy.jsonl"]).await;
    ["casts", "right", "rejected"].map(|count| report[count].clone())
}

#[tokio::test]
async fn each_try_before_a_camera_counts_however_soon_the_next_follows() {
    let home = home();
    let [hit, miss, swipe] = [shape("stupefy"), star(), vec![Vec2::ZERO, vec2(1.0, 0.0)]].map(|it| drawing(&it));
    for frames_away in [10, 20, 60] {
        let tries = [&miss, &hit, &swipe, &miss, &miss, &hit].map(Vec::clone);
        assert_eq!(counts(&home, tries.join(&vec![None; frames_away][..])).await, [6, 2, 4], "{frames_away}");
    }

    // The tip stays in sight: it rests, goes straight to the next start, and rests again.
    let mut frames = miss.clone();
    for next in [&hit, &miss, &miss, &hit] {
        let (from, to) = (frames[frames.len() - 1].unwrap(), next[0].unwrap());
        let way = path::resample(&[from, to], 8);
        frames.extend([from; 8].into_iter().chain(way).chain([to; 8]).map(Some).chain(next.clone()));
    }
    assert_eq!(counts(&home, frames).await, [5, 2, 3]);
}

#[tokio::test]
async fn a_cast_that_hesitates_is_one_try() {
    let mut frames = drawing(&shape("stupefy"));
    frames.splice(26..26, [frames[26]; 12]);
    assert_eq!(counts(&home(), frames).await, [1, 1, 0]);
}
