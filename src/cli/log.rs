//! The log, on standard error, in the form that its reader wants.

use std::{
    fmt,
    io::{self, Write},
    os::{fd::AsFd, unix::fs::MetadataExt},
};
use tracing::{Event, Level, Subscriber};
use tracing_subscriber::{
    filter::Targets,
    fmt::{FmtContext, FormatEvent, FormatFields, format::Writer},
    prelude::*,
    registry::LookupSpan,
};

pub fn start(verbose: bool) {
    let format =
        tracing_subscriber::fmt::layer().log_internal_errors(false).event_format(Line { journal: to_journal() });
    // Other crates' lines are left out: they quote URLs, and a bridge's URL holds its key.
    let ours = Targets::new().with_target("swish", if verbose { Level::DEBUG } else { Level::INFO });
    tracing_subscriber::registry().with(format.with_writer(io::stderr)).with(ours).try_init().ok();
}

/// The last words of a command that failed.
pub fn failure(error: &anyhow::Error) {
    let prefix = if to_journal() { "<3>" } else { "error: " };
    for line in format!("{error:#}").lines() {
        writeln!(io::stderr(), "{prefix}{}", crate::text::printable(line)).ok();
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
        let message = crate::text::printable(&message);
        match self.journal {
            true => writeln!(writer, "<{priority}>{message}"),
            false => writeln!(writer, "{} {word}{message}", jiff::ZonedDateTime::now().strftime("%H:%M:%S")),
        }
    }
}
