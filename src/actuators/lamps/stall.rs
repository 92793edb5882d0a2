//! Abandons a request if this program is held up while it is under way.

use super::Failure;
use std::{pin::pin, time::Duration};
use tokio::time::{Instant, sleep};

const CHECK_INTERVAL: Duration = Duration::from_millis(250);
/// A longer gap between two checks is a stall.
const STALL: Duration = Duration::from_secs(2);

/// After a stall, a request that has yet to leave would come late, and one that has left would time out though the
/// hub had answered. So it is not polled again, and fails as interrupted.
pub async fn unless_stalled<T>(request: impl Future<Output = Result<T, Failure>>) -> Result<T, Failure> {
    let mut request = pin!(request);
    loop {
        let checked = Instant::now();
        let guarded = std::future::poll_fn(|context| {
            if checked.elapsed() > STALL {
                return Err(Failure::interrupted()).into();
            }
            request.as_mut().poll(context)
        });
        tokio::select! {
            biased;
            answer = guarded => return answer,
            () = sleep(CHECK_INTERVAL) => {}
        }
    }
}
