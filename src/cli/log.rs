//! The log, on standard error, in the form that its reader wants.

use crate::common::text::printable;
use std::{
    fmt,
    io::{self, Write},
    os::{fd::AsFd, unix::fs::MetadataExt},
    sync::mpsc,
    thread,
    time::{Duration, Instant},
};
use tracing::{
    Event, Level, Metadata, Subscriber,
    field::Field,
    span::{Attributes, Id, Record},
};

/// Lines waiting for a reader that has stalled. Any more are lost, since a relay's timer must not wait.
const MAX_WAITING: usize = 1024;

enum Entry {
    Line(String),
    /// Dropped once all before it has been written.
    Marker(#[expect(dead_code, reason = "its drop is the signal")] mpsc::Sender<()>),
}

/// Hands lines to the thread that writes them.
#[derive(Clone)]
pub struct Log {
    entries: mpsc::SyncSender<Entry>,
    finest: Level,
    to_journal: bool,
}

impl Log {
    /// Waits, though not for ever, until everything has been written.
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

pub fn start(verbose: bool) -> Log {
    let (sender, entries) = mpsc::sync_channel(MAX_WAITING);
    thread::spawn(|| {
        for entry in entries {
            if let Entry::Line(line) = entry {
                io::stderr().write_all(line.as_bytes()).ok();
            }
        }
    });
    let log =
        Log { entries: sender, finest: if verbose { Level::DEBUG } else { Level::INFO }, to_journal: to_journal() };
    tracing::subscriber::set_global_default(log.clone()).ok();
    log
}

/// The last words of a command that failed.
pub fn failure(error: &anyhow::Error) {
    let prefix = if to_journal() { "<3>" } else { "error: " };
    for line in format!("{error:#}").lines() {
        writeln!(io::stderr(), "{prefix}{}", printable(line)).ok();
    }
}

/// systemd names the stream that it connected; a child with other output inherits the name too.
fn to_journal() -> bool {
    let stream = || {
        let metadata = std::fs::File::from(io::stderr().as_fd().try_clone_to_owned().ok()?).metadata().ok()?;
        Some(format!("{}:{}", metadata.dev(), metadata.ino()))
    };
    std::env::var("JOURNAL_STREAM").is_ok_and(|named| Some(named) == stream())
}

impl Subscriber for Log {
    /// Other crates' lines are left out: they quote URLs, and a bridge's URL holds its key.
    fn enabled(&self, metadata: &Metadata) -> bool {
        metadata.is_event() && metadata.target().starts_with("swish") && *metadata.level() <= self.finest
    }

    fn event(&self, event: &Event) {
        let (priority, word) = match *event.metadata().level() {
            Level::ERROR => (3, "error: "),
            Level::WARN => (4, "warning: "),
            Level::INFO => (6, ""),
            _ => (7, "debug: "),
        };
        let mut message = String::new();
        event.record(&mut |_: &Field, value: &dyn fmt::Debug| message += &printable(&format!("{value:?}")));
        let line = match self.to_journal {
            true => format!("<{priority}>{message}\n"),
            false => format!("{} {word}{message}\n", jiff::ZonedDateTime::now().strftime("%H:%M:%S")),
        };
        self.entries.try_send(Entry::Line(line)).ok();
    }

    // No span is enabled.
    fn new_span(&self, _: &Attributes) -> Id {
        Id::from_u64(1)
    }
    fn record(&self, _: &Id, _: &Record) {}
    fn record_follows_from(&self, _: &Id, _: &Id) {}
    fn enter(&self, _: &Id) {}
    fn exit(&self, _: &Id) {}
}
