//! The file that `swish init` writes.
