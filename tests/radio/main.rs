//! The habits of BlueZ and of a Pi's kernel, and nodes whose characteristics are not the usual ones.

mod adding;
mod churn;
mod links;
mod room;
mod scanning;
mod sharing;
mod stalls;
#[path = "../support/mod.rs"]
mod support;

const NODE: &str = "D0:00:00:00:00:01";
