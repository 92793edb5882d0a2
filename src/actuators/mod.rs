//! The actuators: lamps, relays, servos, sound and webhooks. Each holds a wanted state and works toward it by itself,
//! so none delays another.

pub mod lamps;
pub mod pins;
pub mod relay;
pub mod servo;
pub mod sound;
pub mod webhook;
