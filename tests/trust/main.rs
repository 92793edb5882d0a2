//! Nothing happens that nobody wished, and every cast says what came of it: the built binary, with a wand and a glove.

mod bedtime;
mod heater;
mod house;
mod outcomes;
#[path = "../shows/porch.rs"]
#[allow(dead_code, reason = "the tests of shows use the rest")]
mod porch;
mod reloads;
mod stalls;
#[path = "../support/mod.rs"]
mod support;
