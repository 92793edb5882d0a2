//! Time limits that stay right when this process is stalled, as by a swapping Pi or SIGSTOP.

use std::{pin::pin, time::Duration};
use tokio::time::error::Elapsed;

/// A timeout is waited out in this many parts. A stall of any length uses up only one of them.
const PARTS: u32 = 4;

/// As tokio's, but a stall is not held against the other side, whose answer may be waiting unread when we wake.
pub async fn timeout<T>(limit: Duration, work: impl Future<Output = T>) -> Result<T, Elapsed> {
    let mut work = pin!(work);
    let mut parts_left = PARTS;
    loop {
        parts_left -= 1;
        let outcome = tokio::time::timeout(limit / PARTS, &mut work).await;
        if outcome.is_ok() || parts_left == 0 {
            return outcome;
        }
    }
}
