//! `swish teach`: learns a spell from the wand or from a capture.

use super::{
    places::Places,
    spells::{PICTURE_ROWS, counted, taught},
};
use crate::{
    capture::{self, CaptureError, Notification},
    devices::kano::Frame,
    gesture::{Caster, EXAMPLES_WANTED, Release, Spellbook, Stroke, is_reserved, picture},
    name::Name,
    spell_store::{self, MAX_EXAMPLES, SpellError},
};
use anyhow::{bail, ensure};
use std::{
    collections::HashMap,
    io::{self, Write},
    path::{Path, PathBuf},
};

#[derive(clap::Args)]
pub struct Args {
    /// A new name, or a known spell's name to add your way of casting it
    name: Name,
    /// Take each stroke in this capture as an example, instead of listening to the wand
    #[arg(long, value_name = "FILE")]
    from: Option<PathBuf>,
    /// Save despite warnings
    #[arg(long)]
    force: bool,
    #[command(flatten)]
    places: Places,
}

pub async fn run(Args { name, from, force, places }: Args) -> anyhow::Result<()> {
    ensure!(!is_reserved(&name), SpellError::Reserved(name));
    let (state, config) = (places.state(), places.load_or_default()?);
    let examples = match from {
        Some(path) => from_capture(&path)?,
        None => bail!("give a capture with --from"),
    };
    ensure!(examples.len() <= MAX_EXAMPLES, SpellError::TooManyExamples(name));
    let warnings = Spellbook::new(true, &taught(&state), &config.recognition).review(&name, &examples);
    for warning in &warnings {
        tracing::warn!("{warning}");
    }
    ensure!(force || warnings.is_empty(), "`{name}` was not saved; try again, or add --force to save it as it is");
    let total = spell_store::save(&state, &name, &examples)?;
    let mut out = io::stdout();
    if let Some(example) = examples.first() {
        write!(out, "{}", picture::text(example.points(), PICTURE_ROWS))?;
    }
    writeln!(out, "Taught {name}: it has {}.", counted(total, "example"))?;
    if total < EXAMPLES_WANTED {
        writeln!(out, "It will be surer with {EXAMPLES_WANTED}: teach it again to add more.")?;
    }
    Ok(())
}

fn from_capture(path: &Path) -> anyhow::Result<Vec<Stroke>> {
    let mut examples = Vec::new();
    for (number, stroke) in (1..).zip(strokes_in(path)?) {
        match stroke.flaw() {
            Some(flaw) => tracing::warn!("stroke {number} is left out ({flaw})"),
            None => examples.push(stroke),
        }
    }
    ensure!(!examples.is_empty(), "{path:?} holds no usable stroke of a wand; make a capture with `swish record`");
    Ok(examples)
}

pub fn strokes_in(capture: &Path) -> Result<Vec<Stroke>, CaptureError> {
    let mut wands = Wands::default();
    Ok(capture::read(capture)?.into_iter().filter_map(|notification| wands.push(notification)).collect())
}

/// Follows every wand, and passes over taps and other devices.
#[derive(Default)]
struct Wands(HashMap<Name, Caster>);

impl Wands {
    fn push(&mut self, Notification { at, device, packet }: Notification) -> Option<Stroke> {
        let frame = Frame::decode(&packet).ok()??;
        match self.0.entry(device).or_default().push(at, frame)? {
            Release::Stroke(stroke) => Some(stroke),
            Release::Tap => None,
        }
    }
}
