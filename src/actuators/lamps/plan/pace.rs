//! How fast a bridge may be spoken to: its rate limits, and backing off when it fails.

use crate::common::backoff::Backoff;
use std::time::{Duration, Instant};

/// A second, and a margin for clocks that differ.
pub const WINDOW: Duration = Duration::from_millis(1030);
const BACKOFF: Backoff = Backoff::new(Duration::from_millis(250), Duration::from_secs(4));

/// The commands that a bridge could count in one second with the next. A command arrives at some
/// moment before its answer, so counting from the answer holds whatever the network's delays.
pub struct Window {
    /// Where that is known, a slow answer keeps no other command waiting.
    arrives_within: Option<Duration>,
    /// When each was sent.
    in_flight: Vec<Instant>,
    ends: Vec<Instant>,
}

impl Window {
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
        self.ends.push(self.arrives_within.map_or(now, |within| now.min(sent + within)) + WINDOW);
    }

    pub fn next_opening(&self, now: Instant) -> Option<Instant> {
        self.all_ends().flatten().filter(|&end| end > now).min()
    }

    /// `None` for a command that counts until it is answered.
    fn all_ends(&self) -> impl Iterator<Item = Option<Instant>> {
        let unanswered = self.in_flight.iter().map(|&sent| Some(sent + self.arrives_within? + WINDOW));
        unanswered.chain(self.ends.iter().copied().map(Some))
    }
}

/// How often a hub has failed, and how long it is left alone.
pub struct Outage {
    /// In a row.
    pub failures: u32,
    pub until: Instant,
}

impl Outage {
    /// Requests that were in flight together fail as one.
    pub fn fail(&mut self, least_pause: Duration, now: Instant) {
        if now >= self.until {
            self.failures = self.failures.saturating_add(1);
            self.until = now + BACKOFF.pause_after(self.failures);
        }
        self.until = self.until.max(now + least_pause);
    }
}
