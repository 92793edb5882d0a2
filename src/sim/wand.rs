//! A simulated wand.
