//! Simulated devices and a simulated bridge: the demo's, and the tests'.

pub mod bridge;
pub mod household;
pub mod wand;
