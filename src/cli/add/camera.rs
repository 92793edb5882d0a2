//! `swish add` for a camera: finds it and writes it into the configuration.

use crate::{
    camera,
    cli::places::Places,
    common::name::Name,
    config::{CAMERA, Config, Feed, edit},
};
use anyhow::{Context, bail};
use std::io::{self, Write};
use toml_edit::Table;

/// Adds a camera. With no `source`, it takes the first camera that is not configured yet.
pub async fn add(source: Option<Feed>, name: Name, config: &Config, places: &Places) -> anyhow::Result<()> {
    let owner = |source: &Feed| config.cameras().find(|(_, camera)| camera.source == *source).map(|(name, _)| name);
    let source = match source {
        Some(source) if let Some(name) = owner(&source) => bail!("{source} is configured already, as `{name}`"),
        Some(source) => source,
        None => {
            let free = camera::find().await.into_iter().map(|found| found.source).find(|it| owner(it).is_none());
            let other = if config.cameras().next().is_some() { "other " } else { "" };
            free.with_context(|| format!("no {other}camera was found; plug one in, or give its --source"))?
        }
    };
    let keys = Table::from_iter([("kind", CAMERA), ("source", &source.to_string())]);
    edit::set(&places.config_path(), "devices", name.as_str(), keys)?;
    let mut out = io::stdout();
    writeln!(out, "Added the camera {source} as `{name}`. A running service takes it up when it is reloaded.")?;
    if config.recognition.books.iter().all(|book| book.as_str() != "park") {
        writeln!(out, "For the spells of a park's wand, set books = [\"park\"] under [recognition].")?;
    }
    Ok(())
}
