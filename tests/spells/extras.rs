//! The extra spells, which are in play only when asked for.

use crate::accidents::rolling;
use crate::fixtures::{BUILTIN, circle, fired, home, lesson, rejection, stroke, untidy, zigzag};
use glam::Vec2;
use serde_json::json;
use std::{sync::LazyLock, time::Duration};
use swish::internals::{
    gesture::{Rejection, Settings, Spellbook, Stroke},
    name::Name,
    sim::wand::{Hand, Streams, cast},
};

const PLAIN: [&str; 3] = ["bombarda", "impedimenta", "serpensortia"];

static ALL: LazyLock<Spellbook> = LazyLock::new(|| Spellbook::new(true, &[], &all()));

fn all() -> Settings {
    toml::from_str(r#"on = "all""#).unwrap()
}

fn shape(name: &str) -> Vec<Vec2> {
    ALL.spells().find(|spell| spell.name.as_str() == name).unwrap().outline.clone()
}

#[test]
fn all_26_are_told_apart() {
    assert_eq!(ALL.spells().count(), 26);
    for (spell, seed) in (0..5).flat_map(|_| ALL.spells()).zip(0..) {
        assert_eq!(spell.suggested.is_some(), spell.extra);
        for stroke in [stroke(untidy(&spell.outline, seed)), Stroke::drawn(&spell.outline)] {
            assert_eq!(fired(&ALL, &stroke), Some(spell.name.to_string()), "{:?}", ALL.recognise(&stroke));
        }
    }
}

#[test]
fn one_that_is_not_in_play_is_named_and_blocks_no_lesson() {
    let extras: Vec<_> = ALL.spells().filter(|spell| spell.extra).collect();
    assert_eq!(extras.len(), 14);
    for spell in extras {
        let examples = lesson("mine", &spell.outline).examples;
        assert_eq!(rejection(&BUILTIN, &examples[0]), Rejection::NotInPlay(spell.name.clone()));
        let blocks = |book: &Spellbook| {
            let warnings = book.review(&Name::lossy("mine"), &examples);
            warnings.iter().any(|warning| warning.to_string().contains(spell.name.as_str()))
        };
        assert_eq!((blocks(&BUILTIN), blocks(&ALL)), (false, true), "{}", spell.name);
    }
}

#[test]
fn a_taught_spell_replaces_the_extra_one_of_its_name() {
    for settings in [Settings::default(), all()] {
        let spellbook = Spellbook::new(true, &[lesson("accio", &zigzag())], &settings);
        assert_eq!(fired(&spellbook, &stroke(untidy(&zigzag(), 9))).as_deref(), Some("accio"));
        assert_eq!(fired(&spellbook, &stroke(untidy(&shape("accio"), 9))), None);
        assert_eq!(spellbook.catalogue().filter(|spell| spell.name.as_str() == "accio" && !spell.builtin).count(), 1);
        assert_eq!(spellbook.catalogue().count(), 47);
    }
}

#[test]
fn plain_spells_do_nothing_where_up_is_unknown() {
    for (name, roll) in PLAIN.into_iter().flat_map(|name| [-10.0, 0.0, 20.0].map(|roll| (name, roll))) {
        let frames = cast(&shape(name), &Hand { roll, streams: Streams::Position, ..Hand::default() });
        assert_eq!(rejection(&ALL, &stroke(frames)), Rejection::NoUp(Name::lossy(name)));
    }
}

#[test]
fn plain_spells_do_nothing_for_a_casual_stroke() {
    let hand = Hand { streams: Streams::Motion, ..Hand::default() };
    for name in PLAIN {
        let small = cast(&shape(name), &Hand { size: 14.0, ..hand.clone() });
        let slow = cast(&shape(name), &Hand { duration: Duration::from_secs(8), ..hand.clone() });
        for frames in [small, slow, rolling(cast(&shape(name), &hand), 12.0)] {
            assert_eq!(rejection(&ALL, &stroke(frames)), Rejection::Casual(Name::lossy(name)));
        }
    }
}

#[tokio::test]
async fn a_binding_or_the_list_brings_one_into_play() {
    let home = home();
    home.capture("reparo.jsonl", &[shape("reparo")], 0);
    let binding = "[[bindings]]\ngesture = \"reparo\"\nactions = [{ do = \"buzz\" }]\n";
    for (config, in_play) in [
        ("", 12),
        ("[recognition]\non = [\"accio\"]\n", 13),
        ("[recognition]\non = [\"Reparo\", \"accio\"]\n", 14),
        ("[recognition]\non = \"all\"\n", 26),
        (binding, 13),
    ] {
        home.configure(config);
        assert_eq!(home.ok(&["spells"]).await.lines().count(), in_play, "{config}");
        let asked_for = config.contains("eparo") || config.contains("all");
        assert_eq!(home.eval(&["reparo.jsonl"]).await["right"], json!(u8::from(asked_for)), "{config}");
    }
    home.configure("");
    home.write("state/bindings.json", r#"{"version":1,"spells":{"reparo":[{"do":"on"}]}}"#);
    assert_eq!(home.listed("reparo").await.unwrap(), "built in");
    assert_eq!(home.ok(&["spells", "--all"]).await.matches("not in play").count(), 34);
    home.write("swish.toml", "[recognition]\non = \"accio\"\n");
    assert!(home.run(&["spells"]).await.stderr.contains(r#""all", or a list of spells"#));
}

#[tokio::test]
async fn its_name_stays_free_to_teach() {
    let home = home();
    home.write("swish.toml", "[recognition]\non = \"all\"\n");
    home.teach("accio", circle(), 0).await;
    assert_eq!(home.listed("accio").await.unwrap(), "taught from 3 examples");
    assert!(home.ok(&["spells", "forget", "accio"]).await.contains("now means the built-in spell"));
    assert_eq!(home.listed("accio").await.unwrap(), "built in");
}
