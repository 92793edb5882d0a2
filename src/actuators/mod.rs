//! What actions act on. Each holds a wanted state and works toward it, so none delays another.

pub mod lamps;
pub mod pins;
pub mod relay;
pub mod servo;
pub mod sound;
pub mod webhook;
