//! What is put back when a wand leaves, at bedtime and after a kill.

use super::{
    bulbs::Bulb,
    cast, colour, glowing,
    time::{MINUTE, after, ask, lasting, over, quiet},
    tutorial,
    world::World,
};
use crate::{
    actuators::lamps::{chromaticity::Chromaticity, state::State},
    config::{Bridge, Restore},
    rules::{Knob, LampWish, Lamps, Timing},
};

fn at_once(world: &mut World, wish: LampWish) -> Vec<State> {
    ask(world, wish, Timing::default(), 3000)
}

fn wand_for_a_while(world: &mut World, present: bool) -> Vec<State> {
    world.wand(present);
    after(world, 5000)
}

#[test]
fn a_wand_takes_back_only_its_own_changes_and_a_stop_takes_back_all() {
    let mut world = World::new(3, tutorial(), 1);
    let originals = after(&mut world, 2000);
    let red = at_once(&mut world, LampWish::Colour(colour(0, 9)));
    for _ in 0..2 {
        wand_for_a_while(&mut world, true);
        at_once(&mut world, LampWish::Brightness(100));
        assert_eq!(wand_for_a_while(&mut world, false), red);
    }
    world.stop();
    assert_eq!(world.states(), originals);
}

#[test]
fn a_timed_wish_from_before_the_wand_outlasts_it() {
    let mut world = World::new(3, tutorial(), 1);
    let originals = after(&mut world, 2000);
    let lit = ask(&mut world, LampWish::Brightness(90), lasting(10 * MINUTE), 2000);
    wand_for_a_while(&mut world, true);
    assert_eq!(wand_for_a_while(&mut world, false), lit);
    assert_eq!(after(&mut world, 10 * MINUTE), originals);
}

#[test]
fn what_a_spell_put_out_stays_out_when_the_wand_leaves() {
    for timing in [Timing::default(), over(MINUTE), lasting(MINUTE)] {
        let mut world = glowing(3);
        ask(&mut world, LampWish::Off, timing, 2000);
        world.arrivals.clear();
        wand_for_a_while(&mut world, false);
        assert_eq!(world.arrivals, []);
        let is_put_back = after(&mut world, 2 * MINUTE) == World::new(3, tutorial(), 1).states();
        assert_eq!(is_put_back, timing.length.is_some());
    }
}

#[test]
fn the_first_toggle_in_a_dark_room_gives_light() {
    let mut world = World::new(2, Bridge { flicker: false, ..tutorial() }, 1);
    let lit = world.states();
    for light in &mut world.bridge.lights {
        light.state.on = Some(false);
    }
    wand_for_a_while(&mut world, true);
    ask(&mut world, LampWish::Brightness(100), lasting(1000), 4000);
    assert_eq!(at_once(&mut world, LampWish::Toggle(None)), lit);
    assert!(!at_once(&mut world, LampWish::Toggle(None)).iter().any(State::is_on));
    assert!(!at_once(&mut glowing(2), LampWish::Toggle(None)).iter().any(State::is_on));
}

#[test]
fn the_glow_ends_at_bedtime_and_returns_in_the_morning() {
    for restore in [Restore::WandLeaves, Restore::ServiceStops, Restore::Never] {
        let mut world = World::new(3, Bridge { restore: Some(restore), ..tutorial() }, 1);
        let originals = world.states();
        for _ in 0..2 {
            assert!(wand_for_a_while(&mut world, true).iter().all(|state| state.is_on() && state.bri >= Some(144.0)));
            world.set_awake(false);
            assert_eq!(after(&mut world, 5000), originals);
            world.set_awake(true);
        }
    }
}

#[test]
fn a_spells_colour_outlasts_bedtime_and_the_morning() {
    let mut world = glowing(1);
    cast(&mut world, 5);
    world.wait(2000);
    world.set_awake(false);
    assert_eq!(after(&mut world, 5000)[0].bri, Some(100.0));
    world.set_awake(true);
    assert_eq!(after(&mut world, 5000)[0].chromaticity, Some(Chromaticity::HueSat(5, 200)));
}

#[test]
fn after_a_kill_a_lamp_that_someone_has_changed_is_left_alone() {
    let changes = [
        State::switched(false),
        State { bri: Some(220.0), ..State::default() },
        State { chromaticity: Some(Chromaticity::Mirek(200)), ..State::default() },
    ];
    for (change, timing) in changes
        .iter()
        .flat_map(|it| [Timing::default(), over(15 * MINUTE), lasting(9 * MINUTE)].map(|timing| (it, timing)))
    {
        for restore in [Restore::WandLeaves, Restore::ServiceStops] {
            let mut world = World::with(&[Bulb::Colour; 2], Bridge { restore: Some(restore), ..tutorial() }, 1);
            let mut expected = world.states();
            wand_for_a_while(&mut world, true);
            ask(&mut world, LampWish::Colour(colour(40000, 100)), timing, 3000);
            world.restart();
            world.bridge.lights[0].state.apply(change);
            expected[0] = world.states().remove(0);
            world.wait(5000);
            world.stop();
            assert_eq!(world.states(), expected, "{change:?} {timing:?} {restore:?}");
        }
    }
}

#[test]
fn after_a_kill_a_look_that_swish_left_earlier_is_someone_elses() {
    let mut world = glowing(1);
    ask(&mut world, LampWish::Off, Timing::default(), 200);
    world.restart();
    world.bridge.lights[0].state.on = Some(true);
    let theirs = world.states();
    assert_eq!(after(&mut world, 5000), theirs);
}

#[test]
fn a_dial_and_an_endless_show_spare_the_card() {
    let mut world = quiet(&[Bulb::Colour], Restore::WandLeaves);
    let originals = world.states();
    for _ in 0..100 {
        ask(&mut world, LampWish::Turn(Knob::Hue, 1.0), Timing::default(), 50);
    }
    world.wait(1000);
    assert_eq!(world.saves, 2);
    for step in 0..2000 {
        cast(&mut world, step * 30);
        world.wait(300);
    }
    assert!(world.saves <= 35 + 60, "{} saves in ten minutes", world.saves);
    world.wait(10_000);
    world.restart();
    assert_eq!(after(&mut world, 5000), originals);
}

#[test]
fn a_failed_save_is_tried_again_and_at_a_stop() {
    let mut world = quiet(&[Bulb::Colour], Restore::WandLeaves);
    world.is_disk_full = true;
    at_once(&mut world, LampWish::Brightness(100));
    world.is_disk_full = false;
    world.wait(5000);
    assert!(!world.disk.is_empty());

    let mut world = quiet(&[Bulb::Colour], Restore::Never);
    ask(&mut world, LampWish::Brightness(100), lasting(MINUTE), 2000);
    world.is_disk_full = true;
    world.wish(&Lamps::default(), LampWish::On);
    world.wait(2000);
    world.is_disk_full = false;
    world.stop();
    assert!(world.disk.is_empty());
}
