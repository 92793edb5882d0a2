//! The recogniser, from a wand's frames to `swish teach`, `spells`, `eval` and `replay`.

mod accidents;
mod books;
mod captures;
mod casting;
mod commands;
mod corpus;
mod extras;
mod fixtures;
mod guide;
mod judging;
mod live;
mod phones;
mod properties;
mod rolled_corpus;
mod rolling;
#[path = "../support/mod.rs"]
mod support;
mod twisting;
