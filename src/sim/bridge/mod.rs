//! A strict stand-in for a Hue bridge.
