//! Books, and the shapes that are rivals without being in play.

use crate::fixtures::{BUILTIN, corners, fired, home, lesson, rejection, stroke, untidy};
use glam::Vec2;
use serde_json::json;
use swish::internals::{
    gesture::{Rejection, Settings, Spellbook, Warning},
    name::Name,
};

fn opened(books: &str) -> Spellbook {
    Spellbook::new(true, &[], &toml::from_str(&format!("books = [{books}]")).unwrap())
}

fn outline(spellbook: &Spellbook, name: &str) -> Vec<Vec2> {
    spellbook.catalogue().find(|spell| spell.name.as_str() == name).unwrap().outline.clone()
}

fn w() -> Vec<Vec2> {
    corners(&[(0, 0), (3, -10), (6, -1), (9, -10), (12, 0)])
}

#[test]
fn each_book_tells_its_spells_apart() {
    for (book, count) in [("'park'", 24), ("'magic_caster'", 37)] {
        let spellbook = opened(book);
        assert_eq!(spellbook.spells().count(), count);
        for (spell, seed) in spellbook.spells().zip(0..) {
            let cast = stroke(untidy(&spell.outline, seed));
            assert_eq!(fired(&spellbook, &cast), Some(spell.name.to_string()), "{:?}", spellbook.recognise(&cast));
        }
    }
}

#[test]
fn a_shut_books_spell_fires_nothing_and_says_how_to_open_it() {
    let cast = |book, name| stroke(untidy(&outline(&opened(book), name), 1));
    for name in ["arresto_momentum", "herbivicus", "nox"] {
        assert_eq!(rejection(&BUILTIN, &cast("", name)), Rejection::NotInPlay(Name::lossy(name)));
    }
    let reason = rejection(&BUILTIN, &cast("'magic_caster'", "stupefy"));
    assert!(reason.to_string().contains(r#"add "magic_caster" to `books`"#), "{reason}");
}

#[test]
fn a_scribble_fires_nothing() {
    assert!((0..20).all(|seed| fired(&BUILTIN, &stroke(untidy(&w(), seed))).is_none()));
}

#[test]
fn a_taught_spell_outranks_a_scribble_or_a_resting_spell_of_its_shape() {
    for shape in [w(), outline(&BUILTIN, "confringo"), outline(&BUILTIN, "revelio")] {
        let spellbook = Spellbook::new(true, &[lesson("mine", &shape)], &Settings::default());
        for seed in 10..20 {
            assert_eq!(fired(&spellbook, &stroke(untidy(&shape, seed))).as_deref(), Some("mine"));
        }
    }
}

#[test]
fn teaching_a_swipe_gives_a_warning() {
    for end in [(9, 0), (-9, 0), (0, 9), (6, -6)] {
        let swipe = lesson("mine", &corners(&[(0, 0), end]));
        assert!(BUILTIN.review(&swipe.name, &swipe.examples).contains(&Warning::Everyday), "{end:?}");
    }
}

#[tokio::test]
async fn the_configuration_opens_a_book_and_refuses_an_unknown_one() {
    let home = home();
    home.capture("nox.jsonl", &[outline(&BUILTIN, "nox")], 0);
    for (books, gesture) in [("", json!(null)), ("'magic_caster'", json!("nox"))] {
        home.configure(&format!("[recognition]\nbooks = [{books}]"));
        let replayed = home.run(&["replay", "--json", "nox.jsonl"]).await.succeeded();
        assert_eq!(replayed.events(json!({"event": "gesture"}))[0]["gesture"], gesture);
    }
    home.configure("[recognition]\nbooks = ['parc']").run(&["check"]).await.failed_with(&["parc", "park"]);
}
