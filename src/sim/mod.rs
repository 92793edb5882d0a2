//! Simulated devices and a simulated bridge: the demo's, and the tests'.

pub mod bridge;
pub mod wand;
