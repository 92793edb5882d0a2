//! Helpers for tokio: a task that can be asked to stop, ways to sleep and to yield, and locking a mutex.

use std::{
    sync::{Mutex, MutexGuard, PoisonError},
    time::Duration,
};
use tokio::task::JoinHandle;
use tokio_util::sync::{CancellationToken, DropGuard};

/// A background task. Dropping this asks the task to finish, without waiting for that.
pub struct Task {
    stop: DropGuard,
    handle: JoinHandle<()>,
}

impl Task {
    /// Starts the work, which must watch the token and tidy up once the token is cancelled.
    pub fn spawn<F: Future<Output = ()> + Send + 'static>(work: impl FnOnce(CancellationToken) -> F) -> Self {
        let stop = CancellationToken::new();
        Self { handle: tokio::spawn(work(stop.clone())), stop: stop.drop_guard() }
    }

    /// Asks the work to finish, and aborts it if it has not finished within the timeout.
    pub async fn stop(self, timeout: Duration) {
        let Self { stop, mut handle } = self;
        drop(stop);
        if tokio::time::timeout(timeout, &mut handle).await.is_err() {
            handle.abort();
        }
    }
}

/// Sleeps until the deadline, or for ever if there is none.
pub async fn sleep_until(deadline: Option<tokio::time::Instant>) {
    match deadline {
        Some(deadline) => tokio::time::sleep_until(deadline).await,
        None => std::future::pending().await,
    }
}

/// Yields until every task that is ready has run, and every task that those wake in turn.
pub async fn make_way() {
    // The yield is in a task of its own, since a yield ends at the next poll, and hyper polls again at once.
    tokio::spawn(tokio::task::yield_now()).await.ok();
}

/// Yields to the tasks that are ready and to those that they wake directly, but resumes before any task that is in
/// [`make_way`].
pub async fn queue_again() {
    tokio::spawn(async {}).await.ok();
}

/// Polls `is_done` until it is true or the timeout has passed. This is for work whose end nothing announces.
pub async fn wait_until(timeout: Duration, is_done: impl Fn() -> bool) {
    let waiting = async {
        while !is_done() {
            tokio::time::sleep(Duration::from_millis(10)).await;
        }
    };
    tokio::time::timeout(timeout, waiting).await.ok();
}

/// Locks a mutex, and ignores poisoning: a panic ends the process anyway.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

#[cfg(test)]
mod tests {
    use super::*;
    use futures_util::FutureExt;

    #[tokio::test]
    async fn way_is_made_for_a_chain_of_tasks_however_often_it_is_polled() {
        let (sender, mut sent) = tokio::sync::oneshot::channel();
        let mut waiting = Box::pin(make_way());
        assert!((0..3).all(|_| waiting.as_mut().now_or_never().is_none()));
        tokio::spawn(async { drop(tokio::spawn(async { drop(tokio::spawn(async { sender.send(()) })) })) });
        waiting.await;
        assert_eq!(sent.try_recv(), Ok(()));
    }

    #[tokio::test]
    async fn work_that_queues_again_follows_what_it_began_and_precedes_what_makes_way() {
        let (sender, done) = std::sync::mpsc::channel();
        let teller = sender.clone();
        let telling = tokio::spawn(make_way().map(move |()| teller.send("told")));
        tokio::spawn(async move {
            for _ in 0..2 {
                let writer = sender.clone();
                sender.send("prepared").unwrap();
                tokio::spawn(async { drop(tokio::spawn(async move { writer.send("written") })) });
                queue_again().await;
            }
        });
        telling.await.unwrap().unwrap();
        assert_eq!(Vec::from_iter(done.try_iter()), ["prepared", "written", "prepared", "written", "told"]);
    }
}
