//! The back-off before a link reconnects, after a failed attempt or a short-lived link. It does no I/O and reads no
//! clock.

use crate::common::backoff::Backoff;
use std::time::Duration;

const FIRST_PAUSE: Duration = Duration::from_millis(250);
const LONGEST_PAUSE_AFTER_FAILURE: Duration = Duration::from_secs(8);
/// A link that lasts this long counts as steady, and resets the back-off.
pub const STEADY: Duration = Duration::from_secs(10);
/// A device that is unheard for this long after its link ended is taken to have slept, as nodes that connect briefly
/// do.
const ASLEEP: Duration = Duration::from_secs(1);
/// How many short links in a row are made again with no pause.
const FREE_DROPS: u32 = 3;

pub struct ReconnectBackoff {
    after_failures: Backoff,
    after_drops: Backoff,
    /// How many links in a row have ended before they were steady.
    drops: u32,
}

impl ReconnectBackoff {
    pub fn new(longest_after_drop: Duration) -> Self {
        Self {
            after_failures: Backoff::new(FIRST_PAUSE, LONGEST_PAUSE_AFTER_FAILURE),
            after_drops: Backoff::new(FIRST_PAUSE, longest_after_drop),
            drops: 0,
        }
    }

    /// Counts a failed attempt to connect, and returns the pause before the next.
    pub fn after_failure(&mut self) -> Duration {
        self.after_failures.fail()
    }

    /// Counts a link that has ended after this long, and returns the pause before the next.
    pub fn after_link(&mut self, lasted: Duration) -> Duration {
        self.after_failures.reset();
        self.drops = if lasted < STEADY { self.drops.saturating_add(1) } else { 0 };
        self.pause_for_drops()
    }

    /// Takes note of how long the device was away between two links. A short absence forgives only one drop, since a
    /// weak signal makes such gaps too.
    pub fn note_absence(&mut self, absence: Duration) {
        if absence >= STEADY {
            self.drops = 0;
        } else if absence >= ASLEEP {
            self.drops = self.drops.saturating_sub(1);
        }
    }

    pub fn keeps_dropping(&self) -> bool {
        !self.pause_for_drops().is_zero()
    }

    fn pause_for_drops(&self) -> Duration {
        self.after_drops.pause_after(self.drops.saturating_sub(FREE_DROPS))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The pauses, in milliseconds, after links of one second with these absences between them.
    fn pauses(backoff: &mut ReconnectBackoff, links: usize, absence: Duration) -> Vec<u128> {
        let once = |_| {
            backoff.note_absence(absence);
            backoff.after_link(Duration::from_secs(1)).as_millis()
        };
        (0..links).map(once).collect()
    }

    #[test]
    fn short_links_are_paced_until_one_is_steady() {
        let mut backoff = ReconnectBackoff::new(Duration::from_secs(8));
        assert_eq!(pauses(&mut backoff, 10, Duration::ZERO), [0, 0, 0, 250, 500, 1000, 2000, 4000, 8000, 8000]);
        assert!(backoff.keeps_dropping());
        assert_eq!(backoff.after_link(STEADY), Duration::ZERO);
        assert!(!backoff.keeps_dropping());
    }

    #[test]
    fn a_node_that_sleeps_between_brief_links_is_never_paced() {
        assert_eq!(pauses(&mut ReconnectBackoff::new(Duration::from_secs(8)), 50, ASLEEP), [0; 50]);
    }
}
