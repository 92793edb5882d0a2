//! Background work that can be asked to finish, and the waiting and sharing that go with it.

use std::{
    sync::{Mutex, MutexGuard, PoisonError},
    time::Duration,
};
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

/// Lets all work that is ready go first, and all that it sets off.
pub async fn make_way() {
    // In a task of its own, since a yield ends at the next poll, and hyper polls again at once.
    tokio::spawn(tokio::task::yield_now()).await.ok();
}

/// Lets the work that is ready go first, and what that wakes at once, but keeps ahead of any that makes way.
pub async fn queue_again() {
    tokio::spawn(async {}).await.ok();
}

/// For work that nothing announces the end of.
pub async fn wait_until(patience: Duration, is_done: impl Fn() -> bool) {
    let waiting = async {
        while !is_done() {
            tokio::time::sleep(Duration::from_millis(10)).await;
        }
    };
    tokio::time::timeout(patience, waiting).await.ok();
}

/// A panic ends the process, so no poison needs heeding.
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
