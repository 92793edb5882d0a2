//! swish turns the gestures of a wand or a glove into the colours of Hue lamps and the states of relays.
//!
//! Its interface is the command line; the library offers [`main`] and nothing else.
//! `docs/architecture.md` is the map of the modules.

mod actuators;
mod ble;
mod capture;
mod cli;
mod colour;
mod config;
mod control;
mod daemon;
mod devices;
mod event;
mod gesture;
mod lock;
mod mqtt;
mod name;
mod phone_store;
mod pipeline;
mod rules;
mod secret;
mod sim;
mod spell_store;
mod storage;
mod task;
mod text;
mod tls;
mod values;
mod web;

pub use cli::main;

/// For this repository's own tests, benchmarks and fuzzers. Not an interface: it changes freely.
#[cfg(feature = "internals")]
#[doc(hidden)]
pub mod internals {
    macro_rules! open {
        ($($module:ident),*) => {
            $(pub mod $module {
                #[allow(unused_imports)]
                pub use crate::$module::*;
            })*
        };
    }

    open!(
        actuators,
        capture,
        colour,
        config,
        devices,
        event,
        gesture,
        mqtt,
        name,
        pipeline,
        rules,
        sim,
        spell_store,
        storage,
        text,
        tls
    );
}

/// Property tests take the same cases on every run.
#[cfg(test)]
fn seeded() -> proptest::test_runner::Config {
    use proptest::test_runner::{Config, RngSeed};
    Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}
