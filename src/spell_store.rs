//! The files of taught spells.
