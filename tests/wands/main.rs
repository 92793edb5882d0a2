//! The Magic Caster, and what all Bluetooth wands share, against the built binary.

mod chip;
mod corpus;
mod dial;
mod idle;
mod live;
mod packets;
#[path = "../support/mod.rs"]
mod support;
