//! Advertisements: records of length, type and data.
