//! Fades, and wishes that last for a time.

use super::{bulbs::Bulb, colour, glowing, tutorial, world::World};
use crate::{
    actuators::lamps::{chromaticity::Chromaticity, plan::Request, state::State},
    common::values::{Label, Span},
    config::{Bridge, Restore},
    rules::{Knob, LampWish, Lamps, Timing},
};
use std::time::Duration;

pub const MINUTE: u64 = 60_000;
const EVERY_RESTORE: [Restore; 3] = [Restore::WandLeaves, Restore::ServiceStops, Restore::Never];

pub fn over(millis: u64) -> Timing {
    Timing { fade: Some(Span::millis(millis)), length: None }
}

pub fn lasting(millis: u64) -> Timing {
    Timing { fade: None, length: Some(Span::millis(millis)) }
}

pub fn quiet(bulbs: &[Bulb], restore: Restore) -> World {
    let mut world = World::with(bulbs, Bridge { restore: Some(restore), ..Bridge::default() }, 1);
    world.wait(2000);
    world
}

/// Asks it of every lamp, and waits.
pub fn ask(world: &mut World, wish: LampWish, timing: Timing, millis: u64) -> Vec<State> {
    world.ask(Request::Lamps(Lamps::default(), wish, timing));
    world.wait(millis);
    world.states()
}

pub fn after(world: &mut World, millis: u64) -> Vec<State> {
    world.wait(millis);
    world.states()
}

#[test]
fn a_long_fade_is_neither_flickered_nor_taken_for_someone_elses() {
    let scene = Request::Scene { scene: Label("s".into()), room: None, timing: over(15 * MINUTE) };
    let wishes = [LampWish::Brightness(5), LampWish::Colour(colour(30000, 250)), LampWish::Off];
    for request in
        wishes.map(|wish| Request::Lamps(Lamps::default(), wish, over(15 * MINUTE))).into_iter().chain([scene])
    {
        for stop_after in [5 * MINUTE, 16 * MINUTE] {
            let mut world = glowing(2);
            world.reports_midway = true;
            world.ask(request.clone());
            world.wait(2000);
            world.arrivals.clear();
            world.wait(stop_after.min(14 * MINUTE));
            assert_eq!(world.arrivals.len(), 0, "{request:?}");
            world.wait(stop_after.saturating_sub(14 * MINUTE));
            world.stop();
            assert_eq!(world.states(), World::new(2, tutorial(), 1).states(), "{request:?}");
        }
    }
}

#[test]
fn flicker_returns_after_a_fade_or_a_spell_that_ends_it() {
    for (spell, pause) in [(None, MINUTE), (Some(LampWish::Brightness(50)), 0)] {
        let mut world = glowing(1);
        ask(&mut world, LampWish::Brightness(5), over(MINUTE), 1000);
        spell.into_iter().for_each(|spell| world.wish(&Lamps::default(), spell));
        world.arrivals.clear();
        world.wait(pause + 3000);
        assert!(world.arrivals.len() > 10);
    }
}

#[test]
fn someone_can_take_over_in_mid_fade() {
    let mut world = quiet(&[Bulb::Colour], Restore::WandLeaves);
    ask(&mut world, LampWish::Brightness(100), over(15 * MINUTE), MINUTE);
    world.bridge.lights[0].state.chromaticity = Some(Chromaticity::Mirek(200));
    let theirs = after(&mut world, 5000);
    world.stop();
    assert_eq!(world.states(), theirs);
}

#[test]
fn a_brightness_that_a_fade_has_yet_to_reach_is_someone_elses() {
    for (wish, theirs) in [(LampWish::Brightness(100), 178.0), (LampWish::Brightness(1), 76.0), (LampWish::Off, 76.0)] {
        let mut world = quiet(&[Bulb::Colour], Restore::WandLeaves);
        ask(&mut world, LampWish::Brightness(50), Timing::default(), 2000);
        ask(&mut world, wish, over(15 * MINUTE), 1500);
        world.bridge.lights[0].state.apply(&State { bri: Some(theirs), ..State::switched(true) });
        let theirs = after(&mut world, 5000);
        world.stop();
        assert_eq!(world.states(), theirs, "{wish:?}");
    }
}

#[test]
fn a_kill_in_mid_fade_leaves_no_lamp_stuck() {
    for wish in [LampWish::Brightness(100), LampWish::Colour(colour(0, 9)), LampWish::Off] {
        for (is_timed, reports_midway) in [(false, false), (false, true), (true, false), (true, true)] {
            let mut world = quiet(&[Bulb::Colour], Restore::ServiceStops);
            world.reports_midway = reports_midway;
            let (before, length) = (world.states(), is_timed.then_some(Span::millis(20 * MINUTE)));
            ask(&mut world, wish, Timing { length, ..over(15 * MINUTE) }, MINUTE);
            world.restart();
            world.wait(16 * MINUTE);
            if !is_timed {
                world.stop();
            }
            assert_eq!(world.states(), before, "{wish:?} {is_timed} {reports_midway}");
        }
    }
}

#[test]
fn a_fade_sets_out_from_the_wish_before_it_and_a_dial_from_where_it_has_got_to() {
    let mut world = quiet(&[Bulb::Colour], Restore::WandLeaves);
    ask(&mut world, LampWish::Colour(colour(0, 1)), Timing::default(), 0);
    ask(&mut world, LampWish::Brightness(100), over(10 * MINUTE), 5 * MINUTE);
    ask(&mut world, LampWish::Turn(Knob::Brightness, 1.0), Timing::default(), 1000);
    let sent =
        Vec::from_iter(world.arrivals.iter().map(|(_, it)| (it.change.bri.unwrap(), it.fade.unwrap().as_secs())));
    assert_eq!(sent, [(1.0, 0), (254.0, 600), (130.0, 0)]);
}

#[test]
fn another_make_takes_its_colour_at_once_and_fades_its_brightness() {
    let mut world = quiet(&[Bulb::OtherMake], Restore::WandLeaves);
    ask(&mut world, LampWish::Colour(colour(0, 200)), over(MINUTE), 1000);
    let sent =
        Vec::from_iter(world.arrivals.iter().map(|(_, it)| (it.change.chromaticity.is_some(), it.change.bri, it.fade)));
    assert_eq!(sent, [(true, None, Some(Duration::ZERO)), (false, Some(200.0), Some(Duration::from_secs(60)))]);
}

#[test]
fn a_lamp_that_faded_out_wakes_as_bright_as_it_was() {
    let mut world = quiet(&[Bulb::Colour], Restore::Never);
    let before = world.states();
    assert!(!ask(&mut world, LampWish::Off, over(2000), MINUTE)[0].is_on());
    assert_eq!(ask(&mut world, LampWish::On, Timing::default(), 1000), before);
}

#[test]
fn a_timed_wish_goes_back_and_asking_again_extends_it() {
    for restore in EVERY_RESTORE {
        let mut world = quiet(&Bulb::ALL, restore);
        let (before, green) = (world.states(), LampWish::Colour(colour(21845, 200)));
        let shown = ask(&mut world, green, lasting(MINUTE), 50_000);
        assert_eq!(ask(&mut world, green, lasting(MINUTE), 59_000), shown);
        assert_ne!(shown, before);
        assert_eq!(after(&mut world, 6000), before);
        assert!(world.disk.is_empty());
    }
}

#[test]
fn a_short_wish_inside_a_long_one_leaves_it_running() {
    let mut world = quiet(&[Bulb::Colour; 3], Restore::WandLeaves);
    let before = world.states();
    let lit = ask(&mut world, LampWish::Brightness(80), lasting(10 * MINUTE), MINUTE);
    assert_ne!(ask(&mut world, LampWish::Colour(colour(21845, 9)), lasting(1000), 900), lit);
    assert_eq!(after(&mut world, 500), lit);
    assert_eq!(after(&mut world, 9 * MINUTE + 2000), before);
}

#[test]
fn a_later_wish_or_someone_elses_change_cancels_the_return_for_good() {
    for restore in [Restore::ServiceStops, Restore::Never] {
        let mut world = quiet(&[Bulb::Colour; 2], restore);
        ask(&mut world, LampWish::Brightness(80), lasting(10_000), 9900);
        world.bridge.lights[0].state.bri = Some(7.0);
        world.wish(&Lamps { lights: super::labels([1]), ..Lamps::default() }, LampWish::On);
        let shown = world.states();
        assert_eq!(after(&mut world, MINUTE), shown);
        world.restart();
        assert_eq!(after(&mut world, MINUTE), shown);
    }
}

#[test]
fn a_stop_or_a_kill_ends_a_timed_wish_but_no_other() {
    for is_killed in [false, true] {
        let mut world = quiet(&Bulb::ALL, Restore::Never);
        let kept = ask(&mut world, LampWish::Brightness(10), Timing::default(), 2000);
        ask(&mut world, LampWish::Colour(colour(0, 200)), lasting(10 * MINUTE), 3000);
        if is_killed {
            world.restart()
        } else {
            world.stop()
        }
        assert_eq!(after(&mut world, 5000), kept);
    }
}

#[test]
fn a_wand_that_comes_or_goes_with_a_timed_wish_still_glows_and_puts_back() {
    let mut world = World::new(1, Bridge { flicker: false, ..tutorial() }, 1);
    let (before, green) = (after(&mut world, 2000), LampWish::Colour(colour(21845, 9)));
    world.wand(true);
    assert_eq!(ask(&mut world, green, lasting(2000), 1500)[0].bri, Some(9.0));
    assert_eq!(after(&mut world, 2000)[0].bri, Some(144.0));
    world.wand(false);
    assert_eq!(ask(&mut world, green, lasting(2000), 1500)[0].bri, Some(9.0));
    assert_eq!(after(&mut world, 2000), before);
}
