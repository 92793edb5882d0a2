//! Holds the recogniser to its targets on the recordings in the folder that `SWISH_CORPUS` names.

use crate::fixtures::home;
use serde_json::Value;
use std::{env, fs, io::Write, path::Path};

/// Runs a measurement on each of these parts of the corpus, or says that it cannot.
async fn measure(parts: &[&str], flags: &[&str], check: impl Fn(&Tally)) {
    let Some(corpus) = env::var_os("SWISH_CORPUS").filter(|folder| !folder.is_empty()) else {
        // Written directly, since the test harness hides what a passing test prints.
        let notice = format!("NOT MEASURED: {parts:?}; set SWISH_CORPUS to the recordings' folder\n");
        std::io::stderr().write_all(notice.as_bytes()).unwrap();
        return;
    };
    let home = home();
    let mut reports = Vec::new();
    for part in parts {
        let path = fs::canonicalize(Path::new(&corpus).join(part)).unwrap();
        reports.push(home.eval(&[&[path.to_str().unwrap()], flags].concat()).await);
    }
    check(&Tally(reports));
}

#[derive(Debug)]
struct Tally(Vec<Value>);

impl Tally {
    fn percent(&self, part: &str, whole: &str) -> f64 {
        let sum = |pointer| self.0.iter().filter_map(|report| report.pointer(pointer)?.as_f64()).sum::<f64>();
        100.0 * sum(part) / sum(whole)
    }

    fn assert_right(&self, percent: f64) {
        assert!(self.percent("/right", "/casts") >= percent, "{self:?}");
    }
}

const PEOPLE: [&str; 3] = ["pen/s02", "pen/s03", "pen/s04"];
const TAUGHT: [&str; 3] = ["--only-taught", "--teach", "3"];

#[tokio::test]
async fn real_casts_are_right_at_the_first_try() {
    measure(&["kano"], &[], |tally| {
        tally.assert_right(96.0);
        assert!(tally.percent("/wrong", "/casts") <= 2.0, "{tally:?}");
    })
    .await;
}

#[tokio::test]
async fn other_strokes_fire_nothing() {
    measure(&["non-spells.jsonl"], &[], |tally| {
        assert!(tally.percent("/false_fires", "/non_spells") <= 1.0, "{tally:?}");
    })
    .await;
}

#[tokio::test]
async fn other_peoples_carets_are_lumos() {
    measure(&["pen/s02/caret.jsonl", "pen/s03/caret.jsonl", "pen/s04/caret.jsonl"], &[], |tally| {
        assert!(tally.percent("/confusion/caret/fired/lumos", "/non_spells") >= 96.0, "{tally:?}");
    })
    .await;
}

#[tokio::test]
async fn pen_shapes_are_learnt_from_three_examples() {
    measure(&PEOPLE, &TAUGHT, |tally| tally.assert_right(99.0)).await;
}

#[tokio::test]
async fn digits_in_the_air_are_learnt_from_three_examples() {
    measure(&["digits"], &TAUGHT, |tally| tally.assert_right(92.0)).await;
}
