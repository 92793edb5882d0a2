//! The binary against the stand-in bridge: both APIs, TLS, pairing, and every fault.

mod aiohue;
mod bulbs;
mod deconz;
mod discovery;
mod faults;
mod front;
mod house;
mod lamps;
mod late;
mod others;
mod pairing;
mod restore;
#[path = "../support/mod.rs"]
mod support;
mod time;
