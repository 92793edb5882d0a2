//! `swish record`: writes what the devices send to a capture file.

use super::{live::LiveDevices, places::Places};
use crate::stores::capture::MAX_FILE_BYTES;
use anyhow::Context;
use std::{
    fs::File,
    io::{self, Write},
    path::PathBuf,
    time::Duration,
};

#[derive(clap::Args)]
pub struct Args {
    /// The capture to write, which must not exist [default: standard output]
    file: Option<PathBuf>,
    /// Stop after this many seconds [default: at Ctrl-C]
    #[arg(long)]
    seconds: Option<u32>,
    #[command(flatten)]
    places: Places,
}

pub async fn run(Args { file, seconds, places }: Args) -> anyhow::Result<()> {
    let mut listener = LiveDevices::start(&places.load()?, &places.state())?;
    let mut output: Box<dyn Write> =
        match &file {
            Some(path) => Box::new(File::create_new(path).with_context(|| {
                format!("cannot create {path:?} (choose a new name, in a folder that you can write)")
            })?),
            None => Box::new(io::stdout()),
        };
    tracing::info!("recording; wake the devices. Ctrl-C ends it");
    let limit = seconds.map_or(Duration::MAX, |seconds| Duration::from_secs(seconds.into()));
    let outcome = tokio::time::timeout(limit, copy(&mut listener, &mut output)).await;
    listener.stop().await;
    if let Some(empty) = file.filter(|file| file.metadata().is_ok_and(|file| file.len() == 0)) {
        std::fs::remove_file(empty)?;
        outcome.unwrap_or(Ok(()))?;
        anyhow::bail!("nothing was recorded, so no file was kept; wake a device, or run `swish doctor`");
    }
    outcome.unwrap_or(Ok(()))
}

async fn copy(listener: &mut LiveDevices, output: &mut dyn Write) -> anyhow::Result<()> {
    let mut written = 0;
    while let Some(notification) = listener.next().await {
        let line = notification.to_line(written == 0)? + "\n";
        written += line.len() as u64;
        anyhow::ensure!(
            written <= MAX_FILE_BYTES,
            "the capture has reached the limit of {} MiB; start another",
            MAX_FILE_BYTES >> 20
        );
        // Each line is written at once, so that a power cut loses only the last.
        output
            .write_all(line.as_bytes())
            .context("cannot write the capture, though what came before is kept; free some space")?;
    }
    Ok(())
}
