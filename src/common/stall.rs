//! Waiting that allows for a stall: a time in which this process did not run, as when it was stopped or swapped out.
//!
//! After a stall, every plain timer is overdue at once, before the answers that came meanwhile have been read.

use std::{future::poll_fn, pin::pin, task::Poll, time::Duration};
use tokio::time::{Instant, error::Elapsed, sleep};

/// The age beyond which an input or a command does nothing, except to switch something off.
pub const MAX_AGE: Duration = Duration::from_secs(2);
/// How often the code that watches for a stall reads the clock.
pub const HEARTBEAT: Duration = Duration::from_millis(250);
/// A timeout is waited out in this many parts, so that a stall which ends just in time uses up only one of them.
const PARTS: u32 = 4;

/// The error of work that was given up because of a stall.
#[derive(Debug, PartialEq, thiserror::Error)]
#[error("swish was held up")]
pub struct Stalled;

/// Works as tokio's `timeout` does, but does not count the time of a stall, since the answer may be waiting unread.
pub async fn timeout<T>(limit: Duration, work: impl Future<Output = T>) -> Result<T, Elapsed> {
    let mut work = pin!(work);
    let mut parts_left = PARTS;
    loop {
        let due = Instant::now() + limit / PARTS;
        let outcome = tokio::time::timeout_at(due, &mut work).await;
        if due.elapsed() < HEARTBEAT {
            parts_left -= 1;
        }
        if outcome.is_ok() || parts_left == 0 {
            return outcome;
        }
    }
}

/// Runs the work, but takes it no further after a stall of over [`MAX_AGE`], counted from this call. A request that
/// had yet to leave would come late.
pub fn unless_stalled<T>(work: impl Future<Output = T>) -> impl Future<Output = Result<T, Stalled>> {
    let mut running_at = Instant::now();
    async move {
        let mut work = pin!(work);
        loop {
            let guarded = poll_fn(|context| {
                if running_at.elapsed() > MAX_AGE {
                    return Poll::Ready(Err(Stalled));
                }
                work.as_mut().poll(context).map(Ok)
            });
            tokio::select! {
                biased;
                outcome = guarded => return outcome,
                () = sleep(HEARTBEAT) => running_at = Instant::now(),
            }
        }
    }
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
        let mut begun = Box::pin(unless_stalled(sleep(HEARTBEAT)));
        let mut waiting = Box::pin(timeout(HEARTBEAT, pending::<()>()));
        assert_eq!(begun.as_mut().now_or_never(), None);
        assert_eq!(waiting.as_mut().now_or_never(), None);

        std::thread::sleep(MAX_AGE + HEARTBEAT);
        let resumed_at = Instant::now();
        assert_eq!(not_begun.await, Err(Stalled));
        assert_eq!(begun.await, Err(Stalled));
        assert!(waiting.await.is_err());
        assert!(resumed_at.elapsed() >= HEARTBEAT);
    }
}
