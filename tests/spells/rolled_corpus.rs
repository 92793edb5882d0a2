//! The real Kano casts as a position stream, with the grip rolled further each way.

use crate::corpus::{files, kano_frames, measure};
use crate::fixtures::{Frames, home};
use crate::support::Home;
use glam::Quat;
use std::time::Duration;
use swish::internals::{capture::Sent, devices::kano::Frame, gesture::Signal};

const EVERYTHING: &str = "[recognition]\non = 'all'\nbooks = ['park', 'magic_caster']";
/// Each cast begins this long after its capture does.
const LEAD: Duration = Duration::from_secs(5);

fn pose(frame: Frame) -> Option<Quat> {
    if let Signal::Pose(pose) = frame.into() { Some(pose.turn()) } else { None }
}

/// What the position stream would give, zeroed at the press, if the grip were rolled so many more degrees clockwise.
fn as_position(frames: &Frames, roll: f32) -> Frames {
    let grip = Quat::from_rotation_z(-roll.to_radians());
    let zero = frames.iter().find_map(|&(_, frame)| pose(frame)).unwrap() * grip;
    let position = |frame| pose(frame).map_or(frame, |pose| Frame::Position(zero.inverse() * pose * grip));
    frames.iter().map(|&(at, frame)| (LEAD + at, position(frame))).collect()
}

/// A motion frame from that grip. The wand's roll falls as it turns clockwise.
fn rolled_motion(mut frame: Frame, roll: f32) -> Frame {
    let Frame::Motion(attitude) = &mut frame else { panic!("{frame:?} is no motion") };
    attitude.roll.0 -= roll;
    frame
}

/// The shares of right and of wrong casts, in percent, once each in these folders has been changed.
async fn outcome(home: &Home, folders: &[&str], change: impl Fn(&Frames) -> Frames) -> (f64, f64) {
    for file in folders.iter().flat_map(|folder| files(folder)) {
        let mut frames = change(&kano_frames(&file));
        frames.sort_by_key(|(at, _)| *at);
        let sent = frames.into_iter().map(|(at, frame)| (at, Sent::Packet(frame.encode())));
        home.record(&format!("casts/{}", file.file_name().unwrap().display()), "wand", sent);
    }
    let tally = measure(home, &[home.path("casts")], &[]).await;
    (tally.percent("/right", "/casts"), tally.percent("/wrong", "/casts"))
}

#[tokio::test]
#[ignore = "needs SWISH_CORPUS"]
async fn position_alone_fires_no_wrong_spell_from_a_likely_grip() {
    for (config, rolls) in [("", &[-30, -20, -10, 0, 10, 20, 30][..]), (EVERYTHING, &[-30, 20])] {
        for &roll in rolls {
            println!("rolled by {roll}");
            let change = |frames: &Frames| as_position(frames, roll as f32);
            let (right, wrong) = outcome(home().configure(config), &["kano/motion", "kano/quaternion"], change).await;
            let least_right = if roll == 0 { 97.0 } else { 90.0 - f64::from(i32::abs(roll)) };
            assert!(wrong == 0.0 && right >= least_right, "{config} {roll}: {right}% right, {wrong}% wrong");
        }
    }
}

#[tokio::test]
#[ignore = "needs SWISH_CORPUS"]
async fn one_motion_frame_sets_any_roll_right() {
    for roll in [-90.0, -45.0, 45.0, 90.0] {
        for is_before_press in [true, false] {
            let change = |frames: &Frames| {
                let (at, frame) = frames[if is_before_press { 1 } else { frames.len() / 2 }];
                let at = if is_before_press { LEAD - Duration::from_millis(200) } else { LEAD + at };
                [as_position(frames, roll), vec![(at, rolled_motion(frame, roll))]].concat()
            };
            let (right, wrong) = outcome(&home(), &["kano/motion"], change).await;
            assert!(right >= 97.0 && wrong == 0.0, "{roll}: {right}% right, {wrong}% wrong");
        }
    }
}

#[tokio::test]
#[ignore = "needs SWISH_CORPUS"]
async fn a_stale_motion_frame_from_another_grip_misleads_no_cast() {
    for other_roll in [-60.0, 60.0] {
        let change = |frames: &Frames| {
            let stale = (LEAD - Duration::from_secs(1), rolled_motion(frames[1].1, other_roll));
            [as_position(frames, 0.0), vec![stale]].concat()
        };
        let (right, wrong) = outcome(&home(), &["kano/motion"], change).await;
        assert!(right >= 97.0 && wrong == 0.0, "{other_roll}: {right}% right, {wrong}% wrong");
    }
}

#[tokio::test]
#[ignore = "needs SWISH_CORPUS"]
async fn a_grip_that_was_rolled_since_the_wand_was_zeroed_fires_no_wrong_spell() {
    for roll in [-45.0_f32, 45.0] {
        let grip = Quat::from_rotation_z(-roll.to_radians());
        let rolled = |(at, frame)| (at, pose(frame).map_or(frame, |pose| Frame::Position(pose * grip)));
        let change = |frames: &Frames| as_position(frames, 0.0).into_iter().map(rolled).collect();
        let (right, wrong) = outcome(&home(), &["kano/motion", "kano/quaternion"], change).await;
        assert!(right >= 70.0 && wrong == 0.0, "{roll}: {right}% right, {wrong}% wrong");
    }
}
