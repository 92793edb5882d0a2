//! The lamps under a turning dial.

use super::{glowing, world::World};
use crate::{
    actuators::lamps::chromaticity::{Chromaticity, Gamut},
    config::Bridge,
    rules::{Knob, LampWish, Lamps},
};

fn quiet(lamps: usize) -> World {
    let mut world = World::new(lamps, Bridge::default(), 1);
    world.wait(1000);
    world
}

/// In steps of a tenth of a degree, at 100 degrees a second.
fn turn(world: &mut World, knob: Knob, degrees: f32) {
    for _ in 0..(degrees.abs() * 10.0) as u32 {
        world.wish(&Lamps::default(), LampWish::Turn(knob, 0.1f32.copysign(degrees)));
        world.wait(1);
    }
}

#[test]
fn brightness_holds_at_its_ends_and_turns_back_at_once() {
    let mut world = quiet(3);
    let mut after = |degrees| {
        turn(&mut world, Knob::Brightness, degrees);
        world.wait(1000);
        Vec::from_iter(world.states().iter().map(|state| state.bri.filter(|_| state.is_on())))
    };
    assert_eq!(after(-90.0), [Some(1.0), Some(1.0), None]);
    assert_eq!(after(30.0), [Some(64.0); 3]);
    assert_eq!(after(200.0), [Some(254.0); 3]);
    assert_eq!(after(-10.0), [Some(233.0); 3]);
}

#[test]
fn a_hue_goes_round_the_circle_and_leaves_a_white_lamp_alone() {
    let mut world = quiet(2);
    world.bridge.lights[0].state.chromaticity = Some(Chromaticity::HueSat(60000, 30));
    world.wait(5000);
    let white = world.states().remove(1);
    turn(&mut world, Knob::Hue, 45.0);
    world.wait(1000);
    assert_eq!(world.states()[0].chromaticity, Some(Chromaticity::HueSat(10848, 200)));
    assert_eq!(world.states()[1], white);
}

#[test]
fn a_gamut_does_not_hold_the_hue_back() {
    let mut world = World::new(1, Bridge::default(), 1);
    world.bridge.lights[0].abilities.hue_and_sat = false;
    world.bridge.lights[0].abilities.gamut = Some(Gamut::B);
    world.bridge.lights[0].state.chromaticity = Some(Chromaticity::Xy([0.675, 0.322].into()));
    world.wait(1000);
    turn(&mut world, Knob::Hue, 115.0);
    world.wait(1000);
    let [red, green, blue] = world.states()[0].chromaticity.unwrap().rgb().0;
    assert!(blue == 255 && red < 128 && green < 128, "{red} {green} {blue}");
}

#[test]
fn clockwise_is_cooler() {
    let mut world = quiet(2);
    turn(&mut world, Knob::White, 30.0);
    world.wait(1000);
    assert_eq!(world.states()[1].chromaticity, Some(Chromaticity::Mirek(213)));
}

#[test]
fn a_long_turn_is_even_unflickered_and_put_back() {
    for lamps in [1, 3] {
        let mut world = glowing(lamps);
        turn(&mut world, Knob::Brightness, -10.0);
        world.wait(500);
        world.arrivals.clear();
        (0..3).for_each(|_| [-50.0, 50.0].into_iter().for_each(|it| turn(&mut world, Knob::Brightness, it)));
        world.wait(1000);
        assert!(world.arrivals.iter().all(|(_, command)| command.change.bri <= Some(123.0)));
        assert!(world.arrivals.windows(2).all(|pair| (pair[1].0 - pair[0].0).as_millis() < 450));
        assert!(world.busiest_seconds().0 <= 10);
        assert!(world.states().iter().all(|state| state.bri == Some(123.0)));
        world.stop();
        assert_eq!(world.states(), quiet(lamps).states());
    }
}
