//! Keeps a file in the state directory up to date, in the background.

use super::{
    event::Events,
    storage::{StateDir, StorageError},
    task::sleep_until,
};
use std::time::Duration;
use tokio::{sync::watch, time::Instant};
use tokio_util::sync::CancellationToken;

const RETRY_PAUSE: Duration = Duration::from_secs(1);

/// Decides how soon a change is saved, to spare the SD card.
pub trait SaveSchedule<T> {
    /// Returns the time at which this content is to be saved.
    fn due(&self, content: &T, now: Instant) -> Instant;

    /// Takes note that this content has been saved.
    fn note_saved(&mut self, _content: &T, _now: Instant) {}
}

/// Saves every change at once, which suits a file that seldom changes.
pub struct AtOnce;

impl<T> SaveSchedule<T> for AtOnce {
    fn due(&self, _: &T, now: Instant) -> Instant {
        now
    }
}

/// A background writer of one state file.
pub struct Saver<T> {
    pub state: StateDir,
    /// Writes the file. It runs on a thread that may block.
    pub save: fn(&StateDir, &T) -> Result<(), StorageError>,
    pub events: Events,
    /// The subject of the trouble that stands while saving fails.
    pub subject: &'static str,
    /// The trouble's remedy, which says what happens while the file cannot be saved.
    pub meanwhile: &'static str,
}

impl<T: Clone + Send + Sync + 'static> Saver<T> {
    /// Saves the latest content after each change, retries until that succeeds, and saves what is left at the stop.
    pub async fn run(
        self,
        mut changes: watch::Receiver<T>,
        mut schedule: impl SaveSchedule<T>,
        stop: CancellationToken,
    ) {
        // The time of the next save, which is `None` while the file is up to date.
        let mut due: Option<Instant> = None;
        loop {
            let is_stopping = tokio::select! {
                biased;
                Ok(()) = changes.changed() => {
                    let now = Instant::now();
                    let wanted = schedule.due(&changes.borrow(), now);
                    due = Some(due.map_or(wanted, |due| due.min(wanted)));
                    if wanted > now {
                        continue;
                    }
                    false
                }
                () = stop.cancelled() => true,
                () = sleep_until(due) => false,
            };
            if due.take().is_some() {
                let content = changes.borrow_and_update().clone();
                match self.save(content).await {
                    Some(saved) => schedule.note_saved(&saved, Instant::now()),
                    None => due = Some(Instant::now() + RETRY_PAUSE),
                }
            }
            // A change may have come during the save.
            if is_stopping && !changes.has_changed().unwrap_or(false) {
                return;
            }
        }
    }

    /// Saves the content, and returns it. If that fails, raises the trouble and returns `None`.
    async fn save(&self, content: T) -> Option<T> {
        let (state, save) = (self.state.clone(), self.save);
        match tokio::task::spawn_blocking(move || save(&state, &content).map(|()| content)).await.ok()? {
            Ok(content) => {
                self.events.mended(self.subject);
                Some(content)
            }
            Err(error) => {
                self.events.trouble(self.subject, error, self.meanwhile);
                None
            }
        }
    }
}
