//! What users keep beside the configuration: captures, taught spells and the register of phones.

pub mod capture;
pub mod phone_store;
pub mod spell_store;
