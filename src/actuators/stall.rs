//! Waiting that allows for a stall: a time in which this process did not run, as when it was stopped or swapped out.
//!
//! After a stall, every plain timer is overdue at once, before the answers that came meanwhile have been read.

use std::time::Duration;
use tokio::time::{Instant, sleep};

/// How often a wait looks at the clock.
const TICK: Duration = Duration::from_millis(100);
/// A tick that takes this long was a stall, and not just a busy machine.
const SHORT_STALL: Duration = Duration::from_millis(300);
/// A tick that takes this long, or longer, makes the work that waited too old to begin.
const LONG_STALL: Duration = Duration::from_millis(1900);

/// The error of work that was given up because of a long stall.
#[derive(Debug, PartialEq, thiserror::Error)]
#[error("swish was held up")]
pub struct Stalled;

/// A timeout that counts only the time in which this process runs. Returns `None` when that has run out.
pub async fn running_timeout<T>(limit: Duration, work: impl Future<Output = T>) -> Option<T> {
    let countdown = async {
        let mut left = limit;
        while !left.is_zero() {
            let step = left.min(TICK);
            let taken = timed_sleep(step).await;
            if taken < SHORT_STALL {
                left = left.saturating_sub(taken);
            }
        }
    };
    tokio::select! {
        biased;
        result = work => Some(result),
        () = countdown => None,
    }
}

/// Runs the work, but takes it no further once the process has stalled for about two seconds, counted from this call.
pub fn unless_stalled<T>(work: impl Future<Output = T>) -> impl Future<Output = Result<T, Stalled>> {
    let mut running_at = Instant::now();
    async move {
        let mut work = std::pin::pin!(work);
        let mut result = None;
        while running_at.elapsed() < LONG_STALL {
            if let Some(result) = result {
                return Ok(result);
            }
            running_at = Instant::now();
            result = tokio::time::timeout(TICK, &mut work).await.ok();
        }
        Err(Stalled)
    }
}

/// Sleeps, and returns how long that really took.
async fn timed_sleep(duration: Duration) -> Duration {
    let start = Instant::now();
    sleep(duration).await;
    start.elapsed()
}

#[cfg(test)]
mod tests {
    use super::*;
    use futures_util::FutureExt;
    use std::future::pending;

    /// Blocking the runtime's only thread is a stall.
    #[tokio::test]
    async fn a_stall_uses_up_no_timeout_and_ends_the_work_that_must_not_be_late() {
        let not_begun = unless_stalled(async {});
        let mut begun = Box::pin(unless_stalled(sleep(TICK)));
        let mut waiting = Box::pin(running_timeout(TICK, pending::<()>()));
        assert_eq!(begun.as_mut().now_or_never(), None);
        assert_eq!(waiting.as_mut().now_or_never(), None);

        std::thread::sleep(LONG_STALL);
        let resumed_at = Instant::now();
        assert_eq!(not_begun.await, Err(Stalled));
        assert_eq!(begun.await, Err(Stalled));
        assert_eq!(waiting.await, None);
        assert!(resumed_at.elapsed() >= TICK);
    }
}
