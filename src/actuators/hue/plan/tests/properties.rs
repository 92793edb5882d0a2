//! What holds for any sequence of wishes and faults.

use super::{
    colour, tutorial,
    world::{Fault, SCENE, World, labels},
};
use crate::{
    actuators::hue::{Wish, model::State, plan::Request},
    config::{Bridge, Label, Lamps, Restore},
};
use proptest::{prelude::*, sample::select};

#[derive(Clone, Debug)]
enum Step {
    Wish(Lamps, Wish),
    Scene,
    Fault(Option<Fault>),
    Wand(bool),
    Kill,
    Reload,
}

fn lamps() -> impl Strategy<Value = Lamps> {
    prop_oneof![
        Just(Lamps::default()),
        (0..3).prop_map(|light| Lamps { lights: labels([light]), ..Lamps::default() }),
        select(&["a", "b"][..]).prop_map(|room| Lamps { rooms: labels([room]), ..Lamps::default() }),
    ]
}

fn wishes_and_faults() -> impl Strategy<Value = Step> {
    let colours = (0..4u16, 1..4u8).prop_map(|(hue, bri)| Wish::Colour(colour(hue * 15000, bri * 60)));
    let wish = prop_oneof![colours, select(vec![Wish::On, Wish::Off, Wish::Toggle(None)])];
    let faults = vec![None, None, Some(Fault::Busy), Some(Fault::Reset), Some(Fault::Mute), Some(Fault::Revoked)];
    prop_oneof![
        8 => (lamps(), wish).prop_map(|(lamps, wish)| Step::Wish(lamps, wish)),
        1 => Just(Step::Scene),
        2 => select(faults).prop_map(Step::Fault),
        1 => any::<bool>().prop_map(Step::Wand),
    ]
}

fn anything() -> impl Strategy<Value = Step> {
    prop_oneof![
        10 => wishes_and_faults(),
        1 => (lamps(), -50..50i16).prop_map(|(lamps, percent)| Step::Wish(lamps, Wish::Brighten(percent))),
        3 => any::<bool>().prop_map(Step::Wand),
        1 => select(vec![Step::Kill, Step::Reload]),
    ]
}

fn take(world: &mut World, step: &Step) {
    match step {
        Step::Wish(lamps, wish) => world.wish(lamps, *wish),
        Step::Scene => world.planner.ask(Request::Scene { scene: Label("s".into()), room: None }, world.now),
        Step::Fault(fault) => world.fault = *fault,
        Step::Wand(present) => world.wand(*present),
        Step::Kill => world.restart(),
        Step::Reload => {
            world.fault = None;
            world.stop();
            world.restart();
        }
    }
}

/// What the lamps are to show after a step. Switching off leaves open whether an earlier colour arrived.
fn expect(world: &World, expected: &mut [State], step: &Step) {
    let (lamps, wish) = match step {
        Step::Wish(lamps, wish) => (lamps, *wish),
        Step::Scene => return expected[..2].fill(SCENE),
        _ => return,
    };
    let chosen = match (lamps.lights.first(), lamps.rooms.first()) {
        (Some(Label(id)), _) => id.parse().map(|index: usize| index..index + 1).unwrap(),
        (_, Some(Label(room))) if room == "a" => 0..2,
        (_, Some(_)) => 1..3,
        _ => 0..expected.len(),
    };
    let is_lit = expected[chosen.clone()].iter().any(State::is_on);
    for index in chosen {
        match wish {
            Wish::Colour(colour) => {
                expected[index] = world.bridge.lights[index].abilities.fit(&State::lit_in(Some(colour)))
            }
            Wish::Off => expected[index] = State::switched(false),
            Wish::Toggle(_) if is_lit => expected[index] = State::switched(false),
            _ => expected[index].on = Some(true),
        }
    }
}

proptest! {
    #![proptest_config(crate::seeded())]

    #[test]
    fn the_rate_limits_hold_and_the_originals_return(
        steps in prop::collection::vec((anything(), prop_oneof![4 => 0..300u64, 2 => 0..3000u64, 1 => 0..40_000u64]), 0..40),
        lamps in select(vec![3, 4, 12]),
        restore in select(vec![Restore::WandLeaves, Restore::ServiceStops, Restore::Never]),
        slowest in select(vec![2, 40, 400]),
        seed: u64,
    ) {
        let mut world = World::new(lamps, Bridge { restore, ..tutorial() }, seed);
        world.delay = 1..slowest;
        let before = world.states();
        for (step, pause) in &steps {
            take(&mut world, step);
            world.wait(*pause);
        }
        take(&mut world, &Step::Reload);
        let (commands, group_commands) = world.busiest_seconds();
        prop_assert!(commands <= 10 && group_commands <= 1, "{commands} and {group_commands} in a second");
        if restore != Restore::Never {
            prop_assert_eq!(world.states(), before);
            prop_assert!(world.unremembered.is_empty() && world.disk.lamps.is_empty());
        }
    }

    /// The steps take too little time for any wish to go stale.
    #[test]
    fn the_last_wish_lands(
        steps in prop::collection::vec((wishes_and_faults(), 0..500u64), 0..30),
        slowest in select(vec![2, 40, 400]),
        seed: u64,
    ) {
        let mut world = World::new(4, Bridge { flicker: true, restore: Restore::ServiceStops, ..Bridge::default() }, seed);
        world.delay = 1..slowest;
        let mut expected = world.states();
        for (step, pause) in &steps {
            expect(&world, &mut expected, step);
            take(&mut world, step);
            world.wait(*pause);
        }
        world.fault = None;
        world.wand(false);
        world.wait(30_000);
        for (expected, shown) in expected.iter().zip(world.states()) {
            prop_assert_eq!(expected.beyond(&shown), State::default(), "it shows {:?}", shown);
        }
    }
}
