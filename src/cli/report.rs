//! Tells the user of events, from a thread of its own, so that a slow terminal or pipe delays nothing.

use crate::ground::{
    event::{Event, Events, Timed},
    task::Task,
};
use std::{
    io::{self, Write},
    time::Duration,
};
use tokio::{runtime::Handle, sync::broadcast::error::RecvError};

pub struct Reporter(Task);

impl Reporter {
    /// Logs each event; with `json`, prints it as well.
    pub fn start(events: &Events, mut json: bool) -> Self {
        Self::with(events, move |timed| {
            if json && print_json(timed).is_err() {
                json = false;
                tracing::warn!("nothing reads the events any more; swish goes on without printing them");
            }
            log(&timed.event);
        })
    }

    pub fn with(events: &Events, mut tell: impl FnMut(&Timed) + Send + 'static) -> Self {
        let mut events = events.subscribe();
        Self(Task::spawn(|stop| async move {
            let listen = async move {
                loop {
                    tokio::select! {
                        biased;
                        received = events.recv() => match received {
                            Ok(timed) => tell(&timed),
                            Err(RecvError::Lagged(count)) => tracing::warn!("{count} events were not printed; read the output faster"),
                            Err(RecvError::Closed) => break,
                        },
                        () = stop.cancelled() => break,
                    }
                }
            };
            tokio::task::spawn_blocking(|| Handle::current().block_on(listen)).await.ok();
        }))
    }

    /// Tells what is still untold.
    pub async fn finish(self) {
        self.0.stop(Duration::from_secs(2)).await;
    }
}

pub fn print_json(value: &impl serde::Serialize) -> io::Result<()> {
    let mut line = serde_json::to_vec(value)?;
    line.push(b'\n');
    io::stdout().write_all(&line)
}

pub fn log(event: &Event) {
    match event {
        Event::Trouble { .. } => tracing::warn!("{event}"),
        // A sensor may report many times a second, for months, to a journal on an SD card.
        Event::Reading { .. } | Event::Dial { .. } | Event::Battery { .. } | Event::Lamp(_) | Event::Removed { .. } => {
            tracing::debug!("{event}")
        }
        _ => tracing::info!("{event}"),
    }
}
