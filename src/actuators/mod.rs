//! What actions act on. Each holds a wanted state and works toward it, so none delays another.

pub mod hue;
pub mod relay;
pub mod webhook;
