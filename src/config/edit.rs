//! Changes to the file that keep its owner's comments.

use super::{Config, ConfigError};
use crate::common::storage::{Access, StorageError, write_atomically};
use std::path::Path;
use toml_edit::{DocumentMut, Item, Table};

#[derive(Debug, thiserror::Error)]
pub enum EditError {
    #[error(transparent)]
    Config(#[from] ConfigError),
    #[error(transparent)]
    Syntax(#[from] toml_edit::TomlError),
    #[error("the file was left as it was, since it would have become invalid:\n{0}")]
    Spoilt(ConfigError),
    #[error(transparent)]
    Storage(#[from] StorageError),
}

/// Sets keys of `[section.name]`, which is added if need be. Saves only what is valid.
pub fn set(path: &Path, section: &str, name: &str, keys: Table) -> Result<(), EditError> {
    let text = super::read(path)?;
    Config::parse(&text, path, &[])?;
    let mut document: DocumentMut = text.parse()?;
    let entry = child(child(document.as_item_mut(), section), name);
    for (key, value) in keys {
        entry[&*key] = value;
    }
    let text = document.to_string();
    Config::parse(&text, path, &[]).map_err(EditError::Spoilt)?;
    Ok(save(path, &text, Access::Public)?)
}

/// Replaces a link's target, not the link.
pub fn save(path: &Path, text: &str, access: Access) -> Result<(), StorageError> {
    write_atomically(&path.canonicalize().unwrap_or_else(|_| path.into()), text.as_bytes(), access)
}

/// The table under this key, however the file spells it.
fn child<'a>(parent: &'a mut Item, key: &str) -> &'a mut Item {
    let mut keys = parent.as_table_like().into_iter().flat_map(|table| table.iter()).map(|(spelt, _)| spelt);
    let spelt = keys.find(|spelt| crate::common::name::snake_case(spelt) == key).unwrap_or(key).to_owned();
    drop(keys);
    let mut table = Table::new();
    table.set_implicit(true);
    let empty = if parent.is_inline_table() { toml_edit::value(table.into_inline_table()) } else { table.into() };
    parent[&spelt].or_insert(empty)
}
