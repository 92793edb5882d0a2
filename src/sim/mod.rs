//! Simulated devices and a simulated bridge, for the demo and the tests.

pub mod bridge;
pub mod household;
pub mod wand;
