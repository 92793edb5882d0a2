//! The recogniser, from a wand's frames to `swish teach`, `spells`, `eval` and `replay`.

mod casting;
mod commands;
mod corpus;
mod guide;
mod judging;
mod properties;
mod support;
