//! Wishes that would come late, and what is told of them.

use super::{
    bulbs::Bulb,
    cast,
    time::{MINUTE, after, ask, lasting, quiet},
    world::{Fault, World, labels},
};
use crate::{
    actuators::lamps::plan::{Request, WishFailure},
    common::values::Label,
    config::Restore,
    rules::{LampWish, Lamps, Timing},
};
use std::time::Duration;

fn wish_failures(world: &mut World) -> Vec<WishFailure> {
    let mut wish_failures =
        Vec::from_iter(world.planner.take_wish_failures().into_iter().map(|(_, wish_failure)| wish_failure));
    wish_failures.dedup();
    wish_failures
}

#[test]
fn a_wish_that_meets_an_outage_is_dropped_and_told_but_switching_off_lands() {
    let room = Lamps { rooms: labels(["a"]), ..Lamps::default() };
    let wish = |lamps: &Lamps, wish| Request::Lamps(lamps.clone(), wish, Timing::default());
    for (request, lands) in [
        (wish(&Lamps::default(), LampWish::Brightness(90)), false),
        (wish(&room, LampWish::Brightness(90)), false),
        (Request::Scene { scene: Label("s".into()), room: None, timing: Timing::default() }, false),
        (wish(&Lamps::default(), LampWish::Off), true),
        (wish(&room, LampWish::Off), true),
    ] {
        for fault in [Fault::Busy, Fault::Reset, Fault::Revoked] {
            let mut world = quiet(&[Bulb::Colour; 3], Restore::Never);
            world.fault = Some(fault);
            world.ask(request.clone());
            let before = after(&mut world, 2100);
            assert_eq!(wish_failures(&mut world), if lands { vec![] } else { vec![WishFailure::HubDown] });
            world.wait(18_000);
            assert!(world.arrivals.len() <= 16, "{} tries", world.arrivals.len());
            world.fault = None;
            assert_eq!(after(&mut world, 10_000) != before, lands, "{request:?} {fault:?}");
        }
    }
}

#[test]
fn a_bridge_that_is_known_to_be_down_takes_no_wish() {
    let mut world = quiet(&[Bulb::Colour], Restore::Never);
    world.fault = Some(Fault::Reset);
    world.wait(10_000);
    world.fault = None;
    world.wish(&Lamps::default(), LampWish::Off);
    assert_eq!(wish_failures(&mut world), [WishFailure::HubDown]);
    assert!(after(&mut world, MINUTE)[0].is_on());
}

#[test]
fn many_lamps_take_their_turns_unless_a_stall_comes_between() {
    for (stall, lit) in [(0, 100), (8, 10)] {
        let mut world = quiet(&[Bulb::Colour; 100], Restore::Never);
        world.delay = 20..60;
        cast(&mut world, 5);
        world.wait(900);
        world.now += Duration::from_secs(stall);
        assert_eq!(after(&mut world, MINUTE).iter().filter(|state| state.bri == Some(100.0)).count(), lit);
        assert_eq!(wish_failures(&mut world).is_empty(), stall == 0);
    }
}

#[test]
fn a_wish_does_not_wait_long_behind_a_slow_answer() {
    let mut world = quiet(&[Bulb::Colour], Restore::Never);
    world.delay = 1700..1701;
    let first = ask(&mut world, LampWish::Brightness(90), Timing::default(), 100);
    assert_eq!(
        ask(&mut world, LampWish::Brightness(100), Timing::default(), MINUTE)[0].bri.map(f64::round),
        Some(229.0)
    );
    assert_ne!(world.states(), first);
    assert_eq!(wish_failures(&mut world), [WishFailure::Late]);
}

#[test]
fn a_wish_that_is_dropped_does_not_cancel_a_timed_one() {
    let mut world = quiet(&[Bulb::Colour], Restore::Never);
    let before = world.states();
    ask(&mut world, LampWish::Brightness(90), lasting(MINUTE), 2000);
    world.fault = Some(Fault::Busy);
    ask(&mut world, LampWish::Brightness(10), Timing::default(), 5000);
    world.fault = None;
    assert_eq!(after(&mut world, MINUTE), before);
}

#[test]
fn a_stop_completes_a_wish_from_before_the_first_connection_but_takes_no_new_one() {
    let mut world = World::new(1, crate::config::Bridge::default(), 1);
    world.wish(&Lamps::default(), LampWish::Off);
    world.planner.begin_stop(world.now);
    assert!(!after(&mut world, 3000)[0].is_on());
    assert_eq!(wish_failures(&mut world), []);
    assert!(!ask(&mut world, LampWish::On, Timing::default(), 3000)[0].is_on());
    assert_eq!(wish_failures(&mut world), [WishFailure::HubDown]);
}
