//! The log, on standard error, in the form that its reader wants.

use std::{
    fmt,
    io::{self, Write},
    os::{fd::AsFd, unix::fs::MetadataExt},
    sync::mpsc,
    thread,
    time::{Duration, Instant},
};
use tracing::{Event, Level, Subscriber};
use tracing_subscriber::{
    filter::Targets,
    fmt::{FmtContext, FormatEvent, FormatFields, format::Writer},
    prelude::*,
    registry::LookupSpan,
};

/// Lines waiting for a reader that has stalled. Any more are lost, since a relay's timer must not wait.
const MAX_WAITING: usize = 1024;

enum Entry {
    Line(Vec<u8>),
    /// Dropped once all before it has been written.
    Marker(#[expect(dead_code, reason = "its drop is the signal")] mpsc::Sender<()>),
}

/// Hands lines to the thread that writes them.
#[derive(Clone)]
pub struct Log(mpsc::SyncSender<Entry>);

impl Write for Log {
    fn write(&mut self, line: &[u8]) -> io::Result<usize> {
        self.0.try_send(Entry::Line(line.into())).ok();
        Ok(line.len())
    }

    /// Waits, though not for ever, until everything has been written.
    fn flush(&mut self) -> io::Result<()> {
        let (marker, passed) = mpsc::channel();
        let deadline = Instant::now() + Duration::from_secs(2);
        let mut waiting = Entry::Marker(marker);
        while let Err(mpsc::TrySendError::Full(entry)) = self.0.try_send(waiting) {
            if Instant::now() > deadline {
                return Ok(());
            }
            waiting = entry;
            thread::sleep(Duration::from_millis(1));
        }
        passed.recv_timeout(deadline.saturating_duration_since(Instant::now())).ok();
        Ok(())
    }
}

pub fn start(verbose: bool) -> Log {
    let (sender, entries) = mpsc::sync_channel(MAX_WAITING);
    thread::spawn(|| {
        for entry in entries {
            if let Entry::Line(line) = entry {
                io::stderr().write_all(&line).ok();
            }
        }
    });
    let log = Log(sender);
    let writer = log.clone();
    let format =
        tracing_subscriber::fmt::layer().log_internal_errors(false).event_format(Line { journal: to_journal() });
    // Other crates' lines are left out: they quote URLs, and a bridge's URL holds its key.
    let ours = Targets::new().with_target("swish", if verbose { Level::DEBUG } else { Level::INFO });
    tracing_subscriber::registry().with(format.with_writer(move || writer.clone())).with(ours).try_init().ok();
    log
}

/// The last words of a command that failed.
pub fn failure(error: &anyhow::Error) {
    let prefix = if to_journal() { "<3>" } else { "error: " };
    for line in format!("{error:#}").lines() {
        writeln!(io::stderr(), "{prefix}{}", crate::ground::text::printable(line)).ok();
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

struct Line {
    journal: bool,
}

impl<S: Subscriber + for<'a> LookupSpan<'a>, N: for<'a> FormatFields<'a> + 'static> FormatEvent<S, N> for Line {
    fn format_event(&self, context: &FmtContext<S, N>, mut writer: Writer, event: &Event) -> fmt::Result {
        let (priority, word) = match *event.metadata().level() {
            Level::ERROR => (3, "error: "),
            Level::WARN => (4, "warning: "),
            Level::INFO => (6, ""),
            _ => (7, "debug: "),
        };
        let mut message = String::new();
        context.format_fields(Writer::new(&mut message), event)?;
        let message = crate::ground::text::printable(&message);
        match self.journal {
            true => writeln!(writer, "<{priority}>{message}"),
            false => writeln!(writer, "{} {word}{message}", jiff::ZonedDateTime::now().strftime("%H:%M:%S")),
        }
    }
}
