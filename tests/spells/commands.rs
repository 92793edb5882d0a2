//! `swish teach`, `spells` and `eval`, through the built binary.

use crate::support::{Home, circle, outline, star, zigzag};
use glam::Vec2;
use serde_json::json;
use std::fs;
use swish::internals::{spell_store, storage::StateDir};

impl Home {
    fn teach(&self, name: &str, shape: Vec<Vec2>, seed: u64) -> String {
        self.capture("lesson.jsonl", &vec![shape; 3], seed);
        self.ok(&["teach", name, "--from", "lesson.jsonl"])
    }

    /// A spell's line in the list, without its name.
    fn listed(&self, name: &str) -> Option<String> {
        self.ok(&["spells"]).lines().find_map(|line| Some(line.strip_prefix(&format!("{name} "))?.trim().into()))
    }
}

#[test]
fn a_spell_is_taught_listed_drawn_and_forgotten() {
    let home = Home::new();
    assert!(home.teach("Full Moon", circle(), 0).contains("Taught full_moon: it has 3 examples."));
    assert_eq!(home.listed("full_moon").unwrap(), "taught from 3 examples");
    assert!(home.ok(&["spells", "draw", "full-moon"]).contains('●'));
    assert!(home.ok(&["spells", "draw", "full_moon", "--svg"]).contains("<title>full_moon</title>"));
    assert_eq!(home.ok(&["spells", "draw"]).matches('●').count(), 13);
    assert!(home.stderr(1, &["spells", "forget", "ful_moon"]).contains("did you mean `full_moon`?"));
    home.ok(&["spells", "forget", "full_moon"]);
    assert_eq!(home.listed("full_moon"), None);
    assert!(home.stderr(1, &["spells", "draw", "full_moon"]).contains("there is no spell `full_moon`"));
}

#[test]
fn teaching_again_adds_new_examples_only() {
    let home = Home::new();
    for (seed, total) in [(0, "3 examples"), (0, "3 examples"), (3, "6 examples")] {
        assert!(home.teach("ring", circle(), seed).contains(total));
    }
}

#[test]
fn teaching_a_built_in_name_adds_a_style() {
    let home = Home::new();
    home.capture("casts/lumos.jsonl", &[outline("lumos"), zigzag()], 9);
    home.teach("lumos", zigzag(), 0);
    assert_eq!(home.listed("lumos").unwrap(), "built in, taught from 3 examples");
    assert_eq!(home.eval(&["casts"])["right"], 2);
    assert!(home.ok(&["spells", "forget", "lumos"]).contains("the built-in spell remains"));
    assert_eq!(home.eval(&["casts"])["right"], 1);
    assert!(home.stderr(1, &["spells", "forget", "lumos"]).contains("to switch it off"));
}

#[test]
fn warnings_stop_a_lesson_unless_it_is_forced() {
    for (shapes, warning) in [
        (vec![circle(), circle(), star()], "example 3 is unlike the others"),
        (vec![outline("avis"); 3], "too like avis"),
    ] {
        let home = Home::new();
        home.capture("lesson.jsonl", &shapes, 0);
        let stderr = home.stderr(1, &["teach", "mine", "--from", "lesson.jsonl"]);
        assert!(stderr.contains(warning) && stderr.contains("--force"), "{stderr}");
        assert_eq!(home.listed("mine"), None);
        assert!(home.stderr(0, &["teach", "mine", "--from", "lesson.jsonl", "--force"]).contains(warning));
        assert!(home.listed("mine").is_some());
    }
}

#[test]
fn a_bad_name_or_capture_saves_nothing() {
    let home = Home::new();
    home.capture("lesson.jsonl", &[circle()], 0);
    home.capture("still.jsonl", &[], 0);
    home.capture("endless.jsonl", &vec![circle(); spell_store::MAX_EXAMPLES + 1], 0);
    for (name, capture, status, cause) in [
        ("../escape", "lesson.jsonl", 2, "use letters"),
        ("", "lesson.jsonl", 2, "empty"),
        ("All On", "lesson.jsonl", 1, "choose another name"),
        ("ring", "absent.jsonl", 1, "absent.jsonl"),
        ("ring", "still.jsonl", 1, "no usable stroke"),
        ("ring", "endless.jsonl", 1, "over 100 examples"),
    ] {
        let stderr = home.stderr(status, &["teach", name, "--from", capture, "--force"]);
        assert!(stderr.contains(cause), "{stderr}");
    }
    assert_eq!(fs::read_dir(home.path("state")).unwrap().count(), 0);
}

#[test]
fn a_damaged_file_is_reported_and_kept_and_the_rest_load() {
    let home = Home::new();
    home.teach("ring", circle(), 0);
    home.capture("star.jsonl", &[star()], 0);
    for (content, cause) in [
        (r#"{"version":1,"exam"#, "damaged"),
        (r#"{"version":1,"examples":[]}"#, "no examples"),
        (r#"{"version":1,"examples":[{"upright":true,"points":[[0,0],[1e30,0]]}]}"#, "example 1"),
        (r#"{"version":2}"#, "upgrade swish"),
    ] {
        home.write("state/spells/broken.json", content);
        let stderr = home.stderr(0, &["spells"]);
        assert!(stderr.contains("broken.json") && stderr.contains(cause), "{stderr}");
        assert!(home.listed("ring").is_some());
        home.stderr(1, &["teach", "broken", "--from", "star.jsonl", "--force"]);
        assert_eq!(fs::read_to_string(home.path("state/spells/broken.json")).unwrap(), content);
    }
    home.ok(&["spells", "forget", "broken"]);
    home.write("state/spells/Ring (copy).json", "");
    assert!(home.stderr(0, &["spells"]).contains("rename it"));
}

#[test]
fn the_stamp_changes_with_every_lesson_and_only_then() {
    let home = Home::new();
    let stamp = || spell_store::stamp(&StateDir::new(home.path("state")));
    let mut last = stamp();
    for seed in [0, 3] {
        home.teach("ring", circle(), seed);
        assert_ne!(stamp(), last);
        last = stamp();
        home.ok(&["spells"]);
        assert_eq!(stamp(), last);
    }
    home.ok(&["spells", "forget", "ring"]);
    assert_ne!(stamp(), last);
}

#[test]
fn eval_counts_and_tabulates() {
    let home = Home::new();
    home.capture("casts/lumos-1.jsonl", &[outline("lumos"), outline("avis"), circle()], 0);
    home.capture("casts/Wingardium Leviosa/monday.jsonl", &[outline("wingardium_leviosa")], 3);
    home.capture("casts/none.jsonl", &[star(), outline("lumos")], 4);
    home.write("casts/notes.txt", "not a capture");
    let expected = "\
Accuracy      50.0%  2 of 4
Wrong spell   25.0%  1 of 4
Rejected      25.0%  1 of 4
False fires   50.0%  1 of 2

Confusion: a row is what was cast; a column is the spell that fired, by its number.
                        1   2   3  none
 1 avis                 .   .   .     .
 2 lumos                1   1   .     1
 3 wingardium_leviosa   .   .   1     .
   none (no spell)      .   1   .     1
";
    assert_eq!(home.ok(&["eval", "casts"]), expected);
    let lumos = json!({"is_spell": true, "fired": {"avis": 1, "lumos": 1}, "rejected": 1});
    assert_eq!(home.eval(&["casts"])["confusion"]["lumos"], lumos);
    assert!(home.stderr(1, &["eval", "state"]).contains("no stroke to measure"));
    assert!(home.stderr(1, &["eval", "absent"]).contains("cannot read the folder"));
}

#[test]
fn eval_can_try_a_lesson_without_saving_it() {
    let home = Home::new();
    home.capture("casts/ring.jsonl", &vec![circle(); 5], 0);
    home.capture("casts/none.jsonl", &vec![star(); 4], 0);
    let report = home.eval(&["casts", "--teach", "3", "--only-taught"]);
    assert_eq!(["casts", "right", "non_spells", "false_fires"].map(|count| &report[count]), [2, 2, 4, 0]);
    assert_eq!(home.listed("ring"), None);
}

#[test]
fn the_configuration_switches_a_spell_off() {
    let home = Home::new();
    home.write("swish.toml", "[recognition]\noff = [\"avis\"]\n");
    home.capture("avis.jsonl", &[outline("avis")], 0);
    assert_eq!(home.listed("avis").unwrap(), "built in, switched off");
    assert_eq!(home.eval(&["avis.jsonl"])["rejected"], 1);
}
