//! Verdicts: untidy casts, rejections, settings and taught spells.

use crate::fixtures::{BUILTIN, circle, corners, fired, lesson, rejection, star, stroke, untidy, zigzag};
use crate::support::shape;
use glam::Vec2;
use rand::{RngExt, SeedableRng, rngs::StdRng};
use swish::internals::{
    gesture::{Rejection, Settings, Spellbook, Stroke, TaughtSpell, Warning, path},
    name::Name,
};

fn scribbles(count: usize) -> Vec<Stroke> {
    let rng = &mut StdRng::seed_from_u64(1);
    let scribble = |_| {
        let through: Vec<Vec2> = (0..rng.random_range(5..9)).map(|_| Vec2::new(rng.random(), rng.random())).collect();
        Stroke::drawn(&path::curve(&through))
    };
    (0..count).map(scribble).collect()
}

#[test]
fn slants_hooks_and_pauses_are_forgiven() {
    for spell in BUILTIN.spells() {
        let line = path::resample(&spell.outline, 24);
        let (start, end) = (line[0], line[23]);
        let tremor = |around: Vec2| (0..50).map(move |step| around + Vec2::from_angle(step as f32 * 2.4) * 0.008);
        let faults: [(&str, Vec<Vec2>); 5] = [
            ("slant", line.iter().map(|point| point + Vec2::X * point.y * 0.3).collect()),
            ("squash", line.iter().map(|point| point * Vec2::new(1.0, 0.7)).collect()),
            ("hook", [&line[..], &[end + Vec2::new(-0.08, 0.1)]].concat()),
            ("pauses", tremor(start).chain(line.clone()).chain(tremor(end)).collect()),
            ("sinking arm", [line.clone(), path::resample(&[end, end - Vec2::Y * 0.35], 40)].concat()),
        ];
        for (fault, points) in faults {
            assert_eq!(fired(&BUILTIN, &Stroke::drawn(&points)), Some(spell.name.to_string()), "{fault}");
        }
    }
}

#[test]
fn plain_shapes_and_swipes_fire_nothing() {
    let swipes = (0..16).map(|step| vec![Vec2::ZERO, Vec2::from_angle(step as f32 * std::f32::consts::FRAC_PI_8)]);
    let square = corners(&[(0, 0), (0, -1), (1, -1), (1, 0), (0, 0)]);
    for shape in swipes.chain([circle(), star(), zigzag(), square]) {
        let reason = rejection(&BUILTIN, &stroke(untidy(&shape, 1)));
        assert!(matches!(reason, Rejection::Unlike(_) | Rejection::NotInPlay(_)), "{shape:?}: {reason}");
    }
}

#[test]
fn between_a_rolled_expelliarmus_and_lumos_nothing_fires() {
    let [from, to] = ["expelliarmus", "lumos"].map(shape);
    let blend = |share| Stroke::new(from.iter().zip(&to).map(|(from, &to)| from.lerp(to, share) * 60.0), false);
    let mut outcomes: Vec<String> = (0..=100)
        .map(|percent| blend(percent as f32 / 100.0))
        .map(|stroke| fired(&BUILTIN, &stroke).unwrap_or_else(|| rejection(&BUILTIN, &stroke).to_string()))
        .collect();
    outcomes.dedup();
    let [first, doubts @ .., last] = &outcomes[..] else { panic!("{outcomes:?}") };
    assert_eq!([first, last], ["expelliarmus", "lumos"]);
    assert!(!doubts.is_empty() && doubts.iter().all(|doubt| doubt.starts_with("too close between")), "{doubts:?}");
}

#[test]
fn a_spell_that_is_off_does_not_hand_its_strokes_to_a_neighbour() {
    let lumos = Name::lossy("lumos");
    let spellbook = Spellbook::new(true, &[], &Settings { off: vec![lumos.clone()], ..Settings::default() });
    assert_eq!(rejection(&spellbook, &Stroke::drawn(&shape("lumos"))), Rejection::SwitchedOff(lumos));
    assert_eq!(fired(&spellbook, &Stroke::drawn(&shape("aguamenti"))).as_deref(), Some("aguamenti"));
}

#[test]
fn sensitivity_trades_rejections_for_false_fires() {
    let scribbles = scribbles(200);
    let fires = [0.0, 0.5, 1.0].map(|sensitivity| {
        let spellbook = Spellbook::new(true, &[], &Settings { sensitivity, ..Settings::default() });
        assert_eq!(fired(&spellbook, &Stroke::drawn(&shape("avis"))).as_deref(), Some("avis"));
        scribbles.iter().filter_map(|scribble| fired(&spellbook, scribble)).count()
    });
    assert!(fires[0] <= fires[1] && fires[1] < fires[2] && fires[1] <= 6, "{fires:?}");
}

#[test]
fn taught_spells_work_alone_and_beside_the_built_in_ones() {
    let shapes = [
        ("circle", circle()),
        ("check", corners(&[(0, 0), (2, -3), (8, 7)])),
        ("v", corners(&[(0, 0), (4, -9), (8, 0)])),
        ("bracket", corners(&[(4, 0), (0, 0), (0, -12), (4, -12)])),
        ("brace", corners(&[(3, 0), (0, -1), (0, -5), (-3, -6), (0, -7), (0, -11), (3, -12)])),
        ("down", corners(&[(0, 0), (0, -1)])),
    ];
    let taught: Vec<TaughtSpell> = shapes.iter().map(|(name, shape)| lesson(name, shape)).collect();
    for builtin in [false, true] {
        let spellbook = Spellbook::new(builtin, &taught, &Settings::default());
        for ((name, shape), seed) in shapes.iter().cycle().zip(10..40) {
            assert_eq!(fired(&spellbook, &stroke(untidy(shape, seed))).as_deref(), Some(*name), "hand {seed}");
        }
        assert_eq!(fired(&spellbook, &Stroke::drawn(&shape("avis"))).is_some(), builtin);
    }
}

#[test]
fn a_taught_spell_does_not_fire_on_scribbles() {
    let spellbook = Spellbook::new(false, &[lesson("circle", &circle())], &Settings::default());
    assert!(scribbles(200).iter().filter_map(|scribble| fired(&spellbook, scribble)).count() <= 2);
}

/// A closed shape, begun this share of the way round and drawn for this many laps.
fn restarted(shape: &[Vec2], start: f32, laps: f32) -> Vec<Vec2> {
    let lap = &path::resample(shape, 101)[..100];
    lap.iter().cycle().skip((100.0 * start) as usize).take((100.0 * laps) as usize).copied().collect()
}

#[test]
fn a_closed_shape_may_start_anywhere_but_not_run_backwards() {
    let triangle = corners(&[(0, 9), (-6, 0), (6, 0), (0, 9)]);
    let shapes = [("circle", circle()), ("star", star()), ("triangle", triangle)];
    let spellbook = Spellbook::new(false, &shapes.each_ref().map(|(name, it)| lesson(name, it)), &Settings::default());
    for (name, shape) in shapes {
        for (seed, laps) in (0..10).zip([0.96, 1.0, 1.1].into_iter().cycle()) {
            let mut shape = restarted(&shape, seed as f32 / 10.0, laps);
            assert_eq!(fired(&spellbook, &stroke(untidy(&shape, seed))).as_deref(), Some(name), "from {seed}");
            shape.reverse();
            assert_eq!(fired(&spellbook, &stroke(untidy(&shape, seed))), None, "{name} backwards from {seed}");
        }
    }
}

#[test]
fn closed_spells_that_differ_only_in_their_start_stay_apart() {
    let shapes = [("top", circle()), ("bottom", restarted(&circle(), 0.5, 1.0))];
    let spellbook = Spellbook::new(false, &shapes.each_ref().map(|(name, it)| lesson(name, it)), &Settings::default());
    for ((name, shape), seed) in shapes.iter().cycle().zip(10..20) {
        assert_eq!(fired(&spellbook, &stroke(untidy(shape, seed))).as_deref(), Some(*name));
    }
}

#[test]
fn a_loop_that_closes_is_not_one_that_crosses_itself() {
    let six = path::curve(&corners(&[(2, 10), (-3, 7), (-5, -2), (-3, -9), (3, -9), (5, -4), (2, 0), (-4, -2)]));
    let zero: Vec<Vec2> = circle().iter().map(|point| point * Vec2::new(0.6, 1.0)).collect();
    for (taught, cast) in [(&six, &zero), (&zero, &six)] {
        let spellbook = Spellbook::new(false, &[lesson("digit", taught)], &Settings::default());
        for seed in 10..20 {
            assert!(fired(&spellbook, &stroke(untidy(taught, seed))).is_some());
            assert_eq!(fired(&spellbook, &stroke(untidy(cast, seed))), None);
        }
    }
}

#[test]
fn a_swipe_taught_with_hooks_may_be_cast_without() {
    let hooked = corners(&[(2, -2), (0, 0), (0, -30), (-2, -28)]);
    let spellbook = Spellbook::new(false, &[lesson("down", &hooked)], &Settings::default());
    assert_eq!(fired(&spellbook, &Stroke::drawn(&[Vec2::Y, Vec2::ZERO])).as_deref(), Some("down"));
}

#[test]
fn an_empty_spellbook_says_so() {
    let spellbook = Spellbook::new(false, &[], &Settings::default());
    assert_eq!(rejection(&spellbook, &Stroke::drawn(&circle())), Rejection::NoSpells);
}

#[test]
fn a_review_points_at_the_odd_example() {
    let examples = [circle(), star(), circle(), vec![Vec2::ZERO]].map(|shape| Stroke::drawn(&shape));
    let warnings = BUILTIN.review(&Name::lossy("ring"), &examples);
    assert_eq!(warnings, [Warning::Unusable(4, Rejection::TooSmall), Warning::Disagrees(2)]);
}
