//! The rate limit on commands to a Hue bridge or to Home Assistant, and the back-off after a hub has failed.
//!
//! This file counts the commands of the last second, and `Planner::may_send` compares the count with the bridge's
//! `rate`. The default rates (`HUE_RATE` is 10 a second) are in `config/bridge.rs`.

use crate::common::backoff::Backoff;
use std::time::{Duration, Instant};

/// The rate limit's window: one second, plus a margin for clocks that differ.
pub const RATE_WINDOW: Duration = Duration::from_millis(1030);
const BACKOFF: Backoff = Backoff::new(Duration::from_millis(250), Duration::from_secs(4));

/// A sliding window that counts the commands which a hub could see in the same second as the next one.
///
/// A command arrives at some moment before its answer, so counting from the answer holds whatever the network's delays.
pub struct RateLimiter {
    /// The time within which the hub receives a command, if known. A slow answer then keeps no other command waiting.
    arrives_within: Option<Duration>,
    /// When each unanswered command was sent.
    in_flight: Vec<Instant>,
    /// When each answered command stops counting.
    ends: Vec<Instant>,
}

impl RateLimiter {
    pub fn new(arrives_within: Option<Duration>) -> Self {
        Self { arrives_within, in_flight: Vec::new(), ends: Vec::new() }
    }

    pub fn used(&self, now: Instant) -> usize {
        self.all_ends().filter(|end| end.is_none_or(|end| end > now)).count()
    }

    pub fn in_flight(&self) -> usize {
        self.in_flight.len()
    }

    pub fn sent(&mut self, now: Instant) {
        self.in_flight.push(now);
    }

    pub fn answered(&mut self, sent: Instant, now: Instant) {
        if let Some(index) = self.in_flight.iter().position(|&at| at == sent) {
            self.in_flight.swap_remove(index);
        }
        self.ends.retain(|&end| end > now);
        self.ends.push(self.arrives_within.map_or(now, |within| now.min(sent + within)) + RATE_WINDOW);
    }

    pub fn next_opening(&self, now: Instant) -> Option<Instant> {
        self.all_ends().flatten().filter(|&end| end > now).min()
    }

    /// Returns when each command stops counting, or `None` for one that counts until it is answered.
    fn all_ends(&self) -> impl Iterator<Item = Option<Instant>> {
        let unanswered = self.in_flight.iter().map(|&sent| Some(sent + self.arrives_within? + RATE_WINDOW));
        unanswered.chain(self.ends.iter().copied().map(Some))
    }
}

/// How often a hub has failed, and how long it is left alone.
pub struct Outage {
    /// The number of failures in a row.
    pub failures: u32,
    pub until: Instant,
}

impl Outage {
    /// Counts a failure and starts the back-off. Requests that were in flight together count as one failure.
    pub fn fail(&mut self, least_pause: Duration, now: Instant) {
        if now >= self.until {
            self.failures = self.failures.saturating_add(1);
            self.until = now + BACKOFF.pause_after(self.failures);
        }
        self.until = self.until.max(now + least_pause);
    }
}
