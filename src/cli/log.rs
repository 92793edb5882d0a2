//! Logging to standard error through `tracing-subscriber`, formatted for a terminal or for systemd's journal.

use crate::common::text::printable;
use std::{
    fmt,
    io::{self, Write},
    os::{fd::AsFd, unix::fs::MetadataExt},
    sync::mpsc,
    thread,
    time::{Duration, Instant},
};
use tracing::{Event, Level, field::Field};
use tracing_subscriber::{
    Registry,
    filter::Targets,
    fmt::{
        FmtContext, FormatEvent,
        format::{DefaultFields, Writer},
    },
    prelude::*,
};

/// How many lines may wait for a reader that has stalled. Any more are lost, since a relay's timer must not wait.
const MAX_WAITING: usize = 1024;

enum Entry {
    Line(Vec<u8>),
    /// The writing thread drops this sender once it has written every line before it.
    Marker(#[expect(dead_code, reason = "its drop is the signal")] mpsc::Sender<()>),
}

/// A writer that never blocks: it queues each line for the thread that writes to standard error. `tracing-appender`
/// has one too, but that complains on standard output, where `--json` goes, if the reader is stalled at the exit.
#[derive(Clone)]
pub struct Log {
    entries: mpsc::SyncSender<Entry>,
}

impl Write for Log {
    fn write(&mut self, line: &[u8]) -> io::Result<usize> {
        self.entries.try_send(Entry::Line(line.into())).ok();
        Ok(line.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Log {
    /// Waits until every queued line has been written, for two seconds at most.
    pub fn flush(&self) {
        let (marker, passed) = mpsc::channel();
        let deadline = Instant::now() + Duration::from_secs(2);
        let mut waiting = Entry::Marker(marker);
        while let Err(mpsc::TrySendError::Full(entry)) = self.entries.try_send(waiting) {
            if Instant::now() > deadline {
                return;
            }
            waiting = entry;
            thread::sleep(Duration::from_millis(1));
        }
        passed.recv_timeout(deadline.saturating_duration_since(Instant::now())).ok();
    }
}

/// Starts the writing thread, and sends the events of `tracing` to it.
pub fn start(verbose: bool) -> Log {
    let (sender, entries) = mpsc::sync_channel(MAX_WAITING);
    thread::spawn(|| {
        for entry in entries {
            if let Entry::Line(line) = entry {
                io::stderr().write_all(&line).ok();
            }
        }
    });
    let log = Log { entries: sender };
    let writer = log.clone();
    let lines = tracing_subscriber::fmt::layer().event_format(LineFormat { to_journal: to_journal() });
    // Other crates' events are left out: they quote URLs, and a bridge's URL holds its key.
    let filter = Targets::new().with_target("swish", if verbose { Level::DEBUG } else { Level::INFO });
    Registry::default().with(lines.with_writer(move || writer.clone())).with(filter).try_init().ok();
    log
}

/// Prints the error with which a command has failed.
pub fn failure(error: &anyhow::Error) {
    let prefix = if to_journal() { "<3>" } else { "error: " };
    for line in format!("{error:#}").lines() {
        writeln!(io::stderr(), "{prefix}{}", printable(line)).ok();
    }
}

/// Whether standard error goes to the journal. systemd names the journal's stream in a variable, but a child process
/// with other output inherits the variable too, so the stream is compared with it.
fn to_journal() -> bool {
    let stream = || {
        let metadata = std::fs::File::from(io::stderr().as_fd().try_clone_to_owned().ok()?).metadata().ok()?;
        Some(format!("{}:{}", metadata.dev(), metadata.ino()))
    };
    std::env::var("JOURNAL_STREAM").is_ok_and(|named| Some(named) == stream())
}

/// Formats an event as one line: its priority for the journal, or else the time and the level, and then its message.
struct LineFormat {
    to_journal: bool,
}

impl FormatEvent<Registry, DefaultFields> for LineFormat {
    fn format_event(&self, _: &FmtContext<Registry, DefaultFields>, mut line: Writer, event: &Event) -> fmt::Result {
        let (priority, word) = match *event.metadata().level() {
            Level::ERROR => (3, "error: "),
            Level::WARN => (4, "warning: "),
            Level::INFO => (6, ""),
            _ => (7, "debug: "),
        };
        let mut message = String::new();
        event.record(&mut |_: &Field, value: &dyn fmt::Debug| message += &printable(&format!("{value:?}")));
        if self.to_journal {
            writeln!(line, "<{priority}>{message}")
        } else {
            writeln!(line, "{} {word}{message}", jiff::ZonedDateTime::now().strftime("%H:%M:%S"))
        }
    }
}
