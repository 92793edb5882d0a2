//! The added examples of version 1 move from `added.json` into their spells' files, and are in use until they have.

use crate::{
    changes::{STEPS, leftovers, serve, with_mishap},
    client::{Expect, Kiosk, configuration},
    disk::Disk,
    support::*,
};
use glam::Vec2;
use reqwest::Method;
use serde_json::{Value, json};
use std::fs;
use swish::internals::{
    gesture::Stroke,
    name::Name,
    spell_store::{self, SpellError},
    storage::{Change, StateDir},
};

const RING: &str = include_str!("../stored/state/spells/ring.json");
const AVIS_ID: u32 = 2847561093;
const RING_ID: u32 = 7;

/// Returns the sample of `added.json`, with a second entry for the taught spell `ring`.
fn old_added() -> String {
    let mut added: Value = serde_json::from_str(include_str!("../stored/added.json")).unwrap();
    added["spells"]["ring"] = added["spells"]["avis"].clone();
    added["spells"]["ring"][0]["id"] = json!(RING_ID);
    added.to_string()
}

fn store_version_1(home: &Home) {
    home.configure(&configuration("127.0.0.1:0", ""));
    fs::create_dir_all(home.path("state/spells")).unwrap();
    fs::write(home.path("state/spells/ring.json"), RING).unwrap();
    fs::write(home.path("state/added.json"), old_added()).unwrap();
}

fn read(home: &Home, file: &str) -> Option<String> {
    fs::read_to_string(home.path("state").join(file)).ok()
}

async fn assert_in_use(kiosk: &Kiosk) {
    for (spell, id) in [("avis", AVIS_ID), ("ring", RING_ID)] {
        assert_eq!(kiosk.spell(spell).await.unwrap()["added"], 1, "{spell}");
        let answer = kiosk.get(&format!("/api/spells/{spell}/examples")).answers(200).await;
        assert_eq!(answer.json::<Value>().await.unwrap()["examples"][0]["id"], id);
    }
}

fn assert_listed(listed: &str) {
    assert!(listed.contains("built in, with 1 example added"), "{listed}");
    assert!(listed.contains("examples, with 1 example added"), "{listed}");
}

fn assert_unchanged(home: &Home) {
    assert_eq!(read(home, "added.json"), Some(old_added()));
    assert_eq!(read(home, "spells/ring.json").as_deref(), Some(RING));
    assert_eq!(leftovers(&home.path("state")), [""; 0]);
}

fn assert_migrated(home: &Home) {
    assert_eq!(read(home, "added.json"), None);
    assert_eq!(read(home, "added.json.v1"), Some(old_added()));
    assert_eq!(read(home, "spells/ring.json.v1").as_deref(), Some(RING));
    let old: Value = serde_json::from_str(RING).unwrap();
    let new: Value = serde_json::from_str(&read(home, "spells/ring.json").unwrap()).unwrap();
    assert_eq!((&new["version"], &new["examples"]), (&json!(2), &old["examples"]));
    assert_eq!(leftovers(&home.path("state")), [""; 0]);
}

#[tokio::test]
async fn commands_that_only_read_change_nothing_and_the_service_migrates() {
    let home = Home::new();
    store_version_1(&home);
    home.run(&["check"]).await.succeeded();
    assert_listed(&home.run(&["spells"]).await.succeeded().stdout);
    assert_unchanged(&home);
    let kiosk = serve(home).await;
    assert_in_use(&kiosk).await;
    assert_migrated(&kiosk.home);

    // An old file that is restored from a backup doubles nothing.
    fs::write(kiosk.home.path("state/added.json"), old_added()).unwrap();
    assert_listed(&kiosk.home.run(&["spells"]).await.succeeded().stdout);
}

#[tokio::test]
async fn a_kill_at_any_rename_or_removal_loses_nothing() {
    for calls in &STEPS[1..] {
        for count in 1.. {
            let home = Home::new();
            store_version_1(&home);
            fs::write(home.path("empty.jsonl"), "").unwrap();
            home.configure("");
            let run = with_mishap(&home, calls, "signal=KILL", count, &["replay", "--act", "empty.jsonl"]).wait().await;
            assert_listed(&home.run(&["spells"]).await.succeeded().stdout);
            spell_store::migrate_and_load(&StateDir::new(home.path("state")));
            assert_migrated(&home);
            if run.code.is_some() {
                assert!(count > 2 && run.code == Some(0), "{calls} {count}: {}", run.stderr);
                break;
            }
        }
    }
}

#[tokio::test]
async fn on_a_read_only_disk_the_old_files_stay_in_use() {
    let home = Home::new();
    store_version_1(&home);
    let kiosk = Kiosk::of(home.among_mounts("mount --bind -o ro state state", &["run"]), home).await;
    assert_in_use(&kiosk).await;
    assert_unchanged(&kiosk.home);
}

#[tokio::test]
async fn on_a_full_disk_the_old_files_stay_in_use_until_there_is_room() {
    let home = Home::new();
    let disk = Disk::under(&home).await;
    store_version_1(&home);
    disk.fill();
    let kiosk = serve(home).await;
    assert_in_use(&kiosk).await;
    assert_unchanged(&kiosk.home);

    disk.empty();
    kiosk.request(Method::DELETE, &format!("/api/spells/avis/examples/{AVIS_ID}")).answers(204).await;
    assert_eq!(kiosk.spell("avis").await.unwrap()["added"], 0);
    assert_eq!(kiosk.spell("ring").await.unwrap()["added"], 1);
    assert_migrated(&kiosk.home);
}

#[tokio::test]
async fn a_damaged_file_is_left_alone_and_its_spell_is_migrated_once_it_is_mended() {
    let home = Home::new();
    store_version_1(&home);
    let state = StateDir::new(home.path("state"));
    for (file, mended, added_in_use) in [("added.json", old_added(), 0), ("spells/ring.json", RING.into(), 2)] {
        fs::write(state.locate(file), "{").unwrap();
        let (spells, problems) = spell_store::migrate_and_load(&state);
        assert!(problems.len() == 1 && problems[0].to_string().contains(file), "{problems:?}");
        assert_eq!(spells.iter().map(|spell| spell.added.len()).sum::<usize>(), added_in_use);
        assert_eq!(spells.iter().any(|spell| !spell.examples.is_empty()), file == "added.json");
        assert_eq!(read(&home, file).as_deref(), Some("{"));
        fs::write(state.locate(file), mended).unwrap();
    }
    assert!(read(&home, "spells/avis.json").is_some());
    assert_in_use(&serve(home).await).await;
}

/// Returns a stroke whose file is as long as any: it has the most points, and each number has the most digits.
fn longest_stroke(number: u8) -> Stroke {
    let point = |step: u8| Vec2::new(-100.11 - f32::from(step), -100.11 - f32::from(number));
    Stroke::new((0..=255).map(point), false)
}

#[test]
fn a_spell_with_the_most_and_longest_examples_fits_in_its_file() {
    let folder = tempfile::tempdir().unwrap();
    let (state, name) = (StateDir::new(folder.path()), Name::lossy("long"));
    spell_store::save(&state, &name, &Vec::from_iter((0..100).map(longest_stroke))).unwrap();
    let mut change = Change::begin(&state).unwrap();
    spell_store::add_example(&mut change, &name, &longest_stroke(100)).unwrap();
    change.commit().unwrap();
    let (spells, _) = spell_store::load(&state);
    assert_eq!((spells[0].examples.len(), spells[0].added.len()), (100, 1));
    let bytes_for_each = fs::metadata(folder.path().join("spells/long.json")).unwrap().len() / 101;
    assert!(108 * bytes_for_each < 1 << 20);
}

#[test]
fn all_spells_together_take_128_added_examples_and_a_file_beyond_that_keeps_its_taught_ones() {
    let folder = tempfile::tempdir().unwrap();
    let state = StateDir::new(folder.path());
    let mut file: Value = serde_json::from_str(include_str!("../stored/spell-with-added.json")).unwrap();
    file["added"] = json!(vec![&file["added"][0]; 8]);
    fs::create_dir(folder.path().join("spells")).unwrap();
    for number in 10..26 {
        fs::write(folder.path().join(format!("spells/s{number}.json")), file.to_string()).unwrap();
    }
    let refused =
        spell_store::add_example(&mut Change::begin(&state).unwrap(), &Name::lossy("avis"), &longest_stroke(0));
    assert!(matches!(refused, Err(SpellError::FullOfAdded)));

    fs::write(folder.path().join("spells/s26.json"), file.to_string()).unwrap();
    let (spells, problems) = spell_store::load(&state);
    assert!(matches!(problems[..], [SpellError::NoRoomForAdded(_)]), "{problems:?}");
    assert_eq!((spells.len(), spells[15].added.len(), spells[16].added.len()), (17, 8, 0));
}
