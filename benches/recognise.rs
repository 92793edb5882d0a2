//! The time from the button's release to the verdict, with the built-in spells and with many taught ones.

use criterion::{BatchSize, Criterion, criterion_group, criterion_main};
use glam::Vec2;
use rand::{RngExt, SeedableRng, rngs::StdRng};
use std::time::Duration;
use swish::internals::{
    devices::kano::Frame,
    gesture::{Caster, Release, Settings, Spellbook, Stroke, TaughtSpell, Verdict, path},
    name::Name,
    sim::wand::{Hand, cast},
};

/// A wand that has drawn the shape, with its button still held.
fn about_to_release(shape: &[Vec2], rng: &mut StdRng) -> Caster {
    let mut caster = Caster::default();
    for (at, frame) in cast(shape, &Hand::random(rng)).into_iter().filter(|(_, frame)| *frame != Frame::Button(false)) {
        caster.push(at, frame);
    }
    caster
}

fn release(mut caster: Caster) -> Stroke {
    match caster.push(Duration::from_millis(1500), Frame::Button(false)) {
        Some(Release::Stroke(stroke)) => stroke,
        other => panic!("a cast gave {other:?}"),
    }
}

fn invented_spell(number: usize, rng: &mut StdRng) -> TaughtSpell {
    let through: Vec<Vec2> = (0..rng.random_range(4..8)).map(|_| Vec2::new(rng.random(), rng.random())).collect();
    let examples = (0..5).map(|_| release(about_to_release(&path::curve(&through), rng))).collect();
    TaughtSpell { name: Name::lossy(&format!("spell {number}")), examples }
}

fn release_to_verdict(criterion: &mut Criterion) {
    let rng = &mut StdRng::seed_from_u64(1);
    let taught: Vec<TaughtSpell> = (0..120).map(|number| invented_spell(number, rng)).collect();
    let (usual, all) = (Settings::default(), toml::from_str(r#"on = "all""#).unwrap());
    for (title, taught, settings) in [
        ("12 spells", &[][..], &usual),
        ("26 spells", &[], &all),
        ("12 and 120 taught from 5 examples", &taught, &usual),
    ] {
        let spellbook = Spellbook::new(true, taught, settings);
        let spells: Vec<_> = spellbook.spells().collect();
        let first = release(about_to_release(&spells[0].outline, rng));
        assert!(matches!(spellbook.recognise(&first), Verdict::Spell { .. }));
        criterion.bench_function(&format!("release to verdict/{title}"), |bencher| {
            bencher.iter_batched(
                || about_to_release(&spells[rng.random_range(0..spells.len())].outline, rng),
                |caster| spellbook.recognise(&release(caster)),
                BatchSize::SmallInput,
            );
        });
    }
}

criterion_group!(benches, release_to_verdict);
criterion_main!(benches);
