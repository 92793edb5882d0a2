//! Background work that can be asked to finish.

use std::time::Duration;
use tokio::task::JoinHandle;
use tokio_util::sync::{CancellationToken, DropGuard};

/// Dropping it asks the work to finish, without waiting.
pub struct Task {
    stop: DropGuard,
    handle: JoinHandle<()>,
}

impl Task {
    /// The work watches the token, and tidies up once it is cancelled.
    pub fn spawn<F: Future<Output = ()> + Send + 'static>(work: impl FnOnce(CancellationToken) -> F) -> Self {
        let stop = CancellationToken::new();
        Self { handle: tokio::spawn(work(stop.clone())), stop: stop.drop_guard() }
    }

    /// Work that has not tidied up within `patience` is abandoned.
    pub async fn stop(self, patience: Duration) {
        let Self { stop, mut handle } = self;
        drop(stop);
        if tokio::time::timeout(patience, &mut handle).await.is_err() {
            handle.abort();
        }
    }
}

/// Without a deadline, for ever.
pub async fn sleep_until(deadline: Option<tokio::time::Instant>) {
    match deadline {
        Some(deadline) => tokio::time::sleep_until(deadline).await,
        None => std::future::pending().await,
    }
}
