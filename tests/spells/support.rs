//! Shapes, simulated casts, and the built binary in a folder of its own.

use glam::Vec2;
use serde_json::Value;
use std::{
    f32::consts::TAU,
    fs,
    path::PathBuf,
    process::{Command, Output},
    sync::LazyLock,
    time::Duration,
};
use swish::internals::{
    capture::Notification,
    devices::kano::Frame,
    gesture::{Caster, Release, Settings, Spellbook, Stroke, Verdict},
    name::Name,
    sim::wand::{Hand, cast},
};
use tempfile::TempDir;

pub type Frames = Vec<(Duration, Frame)>;

pub static BUILTIN: LazyLock<Spellbook> = LazyLock::new(|| Spellbook::new(true, &[], &Settings::default()));

pub fn outline(spell: &str) -> Vec<Vec2> {
    BUILTIN.spells().find(|each| each.name.as_str() == spell).unwrap().outline.clone()
}

pub fn corners(points: &[(i8, i8)]) -> Vec<Vec2> {
    points.iter().map(|&(x, y)| Vec2::new(x.into(), y.into())).collect()
}

pub fn circle() -> Vec<Vec2> {
    (0..=32).map(|step| Vec2::from_angle(step as f32 * TAU / 32.0).perp()).collect()
}

pub fn zigzag() -> Vec<Vec2> {
    corners(&[(0, 0), (9, 0), (0, -9), (9, -9)])
}

pub fn star() -> Vec<Vec2> {
    corners(&[(-6, -8), (0, 10), (6, -8), (-9, 3), (9, 3), (-6, -8)])
}

/// What a new caster makes of frames that have been through the wand's encoding.
pub fn releases(frames: Frames) -> Vec<Release> {
    let mut caster = Caster::default();
    let received = |frame: Frame| Frame::decode(&frame.encode()).unwrap().unwrap();
    frames.into_iter().filter_map(|(at, frame)| caster.push(at, received(frame))).collect()
}

pub fn stroke(frames: Frames) -> Stroke {
    match &releases(frames)[..] {
        [Release::Stroke(stroke)] => stroke.clone(),
        other => panic!("expected one stroke, not {other:?}"),
    }
}

pub fn fired(spellbook: &Spellbook, stroke: &Stroke) -> Option<String> {
    match spellbook.recognise(stroke) {
        Verdict::Spell { name, .. } => Some(name.to_string()),
        Verdict::Rejected { .. } => None,
    }
}

/// A cast by the untidy hand with this number.
pub fn untidy(shape: &[Vec2], seed: u64) -> Frames {
    use rand::{SeedableRng, rngs::StdRng};
    cast(shape, &Hand::random(&mut StdRng::seed_from_u64(seed)))
}

/// Someone's home folder, in which the binary runs. The state directory is `state`.
pub struct Home(TempDir);

impl Home {
    pub fn new() -> Self {
        let home = Self(TempDir::new().unwrap());
        home.write("swish.toml", "");
        home
    }

    pub fn path(&self, file: &str) -> PathBuf {
        self.0.path().join(file)
    }

    pub fn write(&self, file: &str, text: &str) {
        fs::create_dir_all(self.path(file).parent().unwrap()).unwrap();
        fs::write(self.path(file), text).unwrap();
    }

    /// Writes a capture with one cast of each shape, by hands numbered from `seed`.
    pub fn capture(&self, file: &str, shapes: &[Vec<Vec2>], seed: u64) {
        let frames = shapes.iter().zip(seed..).flat_map(|(shape, seed)| untidy(shape, seed));
        let notifications =
            frames.map(|(at, frame)| Notification { at, device: Name::lossy("wand"), packet: frame.encode() });
        self.write(file, &notifications.map(|each| each.to_line(false).unwrap() + "\n").collect::<String>());
    }

    pub fn run(&self, args: &[&str]) -> Output {
        let mut swish = Command::new(env!("CARGO_BIN_EXE_swish"));
        swish.current_dir(&self.0).env("SWISH_CONFIG", "swish.toml").env("SWISH_STATE_DIR", "state");
        swish.args(args).output().unwrap()
    }

    /// The standard output of a command that must succeed.
    pub fn ok(&self, args: &[&str]) -> String {
        let output = self.run(args);
        assert!(output.status.success(), "{args:?}: {}", String::from_utf8_lossy(&output.stderr));
        String::from_utf8(output.stdout).unwrap()
    }

    /// The standard error of a command that must end with this status.
    pub fn stderr(&self, status: i32, args: &[&str]) -> String {
        let output = self.run(args);
        let stderr = String::from_utf8(output.stderr).unwrap();
        assert_eq!(output.status.code(), Some(status), "{args:?}: {stderr}");
        stderr
    }

    pub fn eval(&self, args: &[&str]) -> Value {
        serde_json::from_str(&self.ok(&[&["eval", "--json"], args].concat())).unwrap()
    }
}
