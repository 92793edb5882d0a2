//! `swish manual`: man pages and shell completions, made from the command line's own description.

use anyhow::Context;
use clap_complete::Shell;
use std::{
    fs,
    io::{self, Write},
    path::PathBuf,
};

#[derive(clap::Args)]
pub struct Args {
    /// Print completions for this shell instead of the man page
    #[arg(long, value_name = "SHELL", conflicts_with = "into")]
    completions: Option<Shell>,
    /// Write a man page for each command into this folder
    #[arg(long, value_name = "DIR")]
    into: Option<PathBuf>,
}

pub async fn run(args: Args, command: clap::Command) -> anyhow::Result<()> {
    let mut command = command.disable_help_subcommand(true);
    if let Some(folder) = args.into {
        return fs::create_dir_all(&folder)
            .and_then(|()| clap_mangen::generate_to(command, &folder))
            .with_context(|| format!("cannot write man pages into {folder:?}; name a folder that you can write to"));
    }
    // The text is gathered in memory first, because clap_complete panics if its output is closed.
    let mut text = Vec::new();
    match args.completions {
        Some(shell) => clap_complete::generate(shell, &mut command, "swish", &mut text),
        None => clap_mangen::Man::new(command).render(&mut text)?,
    }
    Ok(io::stdout().write_all(&text)?)
}
