//! `swish spells`: list, draw and forget.

use super::places::Places;
use crate::{
    config::ScreenBindings,
    gesture::{Spell, Spellbook, TaughtSpell, builtin_names, picture},
    name::Name,
    spell_store,
    storage::StateDir,
    text::{counted, suggest},
};
use anyhow::{Context, bail};
use std::io::{self, Write};

pub const PICTURE_ROWS: usize = 8;

#[derive(clap::Args)]
pub struct Args {
    #[command(subcommand)]
    command: Option<Command>,
    #[command(flatten)]
    places: Places,
}

#[derive(clap::Subcommand)]
enum Command {
    /// List the spells (the default)
    List,
    /// Draw one spell, or all of them
    #[command(alias = "show")]
    Draw {
        name: Option<Name>,
        /// Print an SVG picture instead
        #[arg(long, requires = "name")]
        svg: bool,
    },
    /// Forget a taught spell, or the examples added to a built-in one
    Forget { name: Name },
}

pub async fn run(Args { command, places }: Args) -> anyhow::Result<()> {
    let state = places.state();
    let spellbook = || anyhow::Ok(Spellbook::new(true, &taught(&state), &places.load_or_default()?.recognition));
    let out = &mut io::stdout().lock();
    match command.unwrap_or(Command::List) {
        Command::List => list(out, &spellbook()?)?,
        Command::Draw { name: None, .. } => spellbook()?.spells().try_for_each(|spell| draw(out, spell))?,
        Command::Draw { name: Some(name), svg } => {
            let spellbook = spellbook()?;
            let spell = spellbook.spells().find(|spell| spell.name == name).with_context(|| {
                format!("there is no spell `{name}`; {}", suggest(name.as_str(), spellbook.spells().map(|s| &s.name)))
            })?;
            if svg { write!(out, "{}", picture::svg(&name, &spell.outline))? } else { draw(out, spell)? }
        }
        Command::Forget { name } => forget(out, &state, &name)?,
    }
    Ok(())
}

/// The taught spells, with a warning for each file that cannot be used.
pub fn taught(state: &StateDir) -> Vec<TaughtSpell> {
    let (spells, problems) = spell_store::load(state);
    for problem in problems {
        tracing::warn!("{problem}");
    }
    spells
}

fn list(out: &mut impl Write, spellbook: &Spellbook) -> io::Result<()> {
    let width = spellbook.spells().map(|spell| spell.name.as_str().chars().count()).max().unwrap_or(0);
    spellbook.spells().try_for_each(|spell| writeln!(out, "{:width$}  {}", spell.name, origin(spell)))
}

fn draw(out: &mut impl Write, spell: &Spell) -> io::Result<()> {
    writeln!(out, "{} ({})\n{}", spell.name, origin(spell), picture::text(&spell.outline, PICTURE_ROWS))
}

fn origin(spell: &Spell) -> String {
    let facts = [
        spell.builtin.then(|| "built in".into()),
        (spell.examples > 0).then(|| format!("taught from {}", counted(spell.examples, "example"))),
        (!spell.enabled).then(|| "switched off".into()),
    ];
    facts.into_iter().flatten().collect::<Vec<String>>().join(", ")
}

fn forget(out: &mut impl Write, state: &StateDir, name: &Name) -> anyhow::Result<()> {
    // First, or a new spell of this name would inherit the old one's action.
    ScreenBindings::load(state)?.rebind(state, name, Vec::new())?;
    match (spell_store::forget(state, name)?, builtin_names().contains(name)) {
        (true, true) => writeln!(out, "Forgot your examples of {name}; the built-in spell remains.")?,
        (true, false) => writeln!(out, "Forgot {name}.")?,
        (false, true) => bail!("`{name}` is built in; to switch it off, put off = [\"{name}\"] under [recognition]"),
        (false, false) => {
            let known = taught(state).into_iter().map(|spell| spell.name);
            bail!("there is no taught spell `{name}`; {}", suggest(name.as_str(), known))
        }
    }
    Ok(())
}
