//! The recogniser, from a wand's frames to `swish teach`, `spells`, `eval` and `replay`.

mod casting;
mod commands;
mod corpus;
mod fixtures;
mod guide;
mod judging;
mod live;
mod properties;
#[path = "../support/mod.rs"]
mod support;
