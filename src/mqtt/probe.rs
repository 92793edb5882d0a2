//! A liveness probe, which tells a working connection from one that merely stays open. It uses only this computer's
//! clock.
//!
//! When Wi-Fi drops or a broker freezes, TCP keeps what was written and delivers it later. So an event is
//! written only once the broker has answered a probe sent after it. And since a connection keeps its order,
//! whatever follows the answer to a probe left the broker after that probe was sent, which bounds its age.
//!
//! A broker of MQTT 3.1.1 may follow a subscription with old messages that it does not mark as retained: ioBroker's
//! does, 200 ms later. So there nothing is trusted until a probe sent well after the subscription has been answered.

use super::{MAX_WAITING, fault::Fault, link::Message};
use std::{collections::VecDeque, time::Duration};
use tokio::time::Instant;

/// The time between probes while there is nothing to send.
const INTERVAL: Duration = Duration::from_secs(2);
/// An answer that takes longer than this marks an outage.
const LATE: Duration = Duration::from_secs(2);
/// After an outage, how long the broker is given to deliver what others sent meanwhile.
const SETTLING: Duration = Duration::from_millis(250);
/// How long after a subscription a 3.1.1 broker may still send old messages.
const REPLAY_TIME: Duration = Duration::from_millis(400);
const ANSWER_TIMEOUT: Duration = Duration::from_secs(10);

#[derive(Clone, Copy)]
enum Phase {
    Due(Instant),
    Asked(Instant),
}

/// Whether the broker may still replay old messages after a subscription.
#[derive(Clone, Copy, PartialEq)]
enum Replay {
    /// The broker has yet to confirm this many subscriptions.
    Ahead(usize),
    Until(Instant),
    Over,
}

pub struct Probe {
    phase: Phase,
    replay: Replay,
    /// When the last probe to be answered in time was sent.
    proven: Option<Instant>,
    /// The messages that wait for a probe's answer, each with the time at which it was made.
    held: VecDeque<(Instant, Message)>,
    dropped: bool,
}

impl Probe {
    pub fn new(now: Instant) -> Self {
        Self { phase: Phase::Due(now), replay: Replay::Over, proven: None, held: VecDeque::new(), dropped: false }
    }

    /// Returns when to call [`Self::ask`].
    pub fn deadline(&self) -> Instant {
        match self.phase {
            Phase::Due(at) => at,
            Phase::Asked(at) => at + ANSWER_TIMEOUT,
        }
    }

    /// Notes that a probe is being sent. Fails if the last probe is still unanswered.
    pub fn ask(&mut self, now: Instant) -> Result<(), Fault> {
        match std::mem::replace(&mut self.phase, Phase::Asked(now)) {
            Phase::Due(_) => Ok(()),
            Phase::Asked(_) => Err(Fault::Silent),
        }
    }

    /// Holds a message until the next probe is answered. Returns whether that probe should be sent now.
    pub fn hold(&mut self, made: Instant, message: Message) -> bool {
        if self.held.len() == MAX_WAITING {
            self.held.pop_front();
            self.dropped = true;
        }
        self.held.push_back((made, message));
        matches!(self.phase, Phase::Due(_)) && self.proven.is_some()
    }

    /// Handles a probe's answer, and returns the held messages that may now be sent.
    pub fn answered(&mut self, now: Instant) -> Vec<Message> {
        let Phase::Asked(asked) = self.phase else { return Vec::new() };
        if matches!(self.replay, Replay::Until(end) if end <= asked) {
            self.replay = Replay::Over;
        }
        self.proven = (now <= asked + LATE && !self.is_replaying()).then_some(asked);
        let (older, newer): (VecDeque<_>, _) = self.held.drain(..).partition(|(made, _)| *made <= asked);
        self.held = newer;
        self.phase = Phase::Due(match self.proven {
            None => now + SETTLING,
            Some(_) if self.is_holding() => now,
            Some(asked) => asked + INTERVAL,
        });
        let timely = |(made, _): &(Instant, Message)| now <= *made + LATE;
        if !older.iter().all(timely) {
            self.dropped = true;
        }
        older.into_iter().filter(timely).map(|(_, message)| message).collect()
    }

    /// Notes a subscription to a broker that may replay.
    pub fn expect_replay(&mut self, now: Instant) {
        self.replay = Replay::Ahead(if let Replay::Ahead(earlier) = self.replay { earlier + 1 } else { 1 });
        self.proven = None;
        if let Phase::Due(at) = &mut self.phase {
            *at = now;
        }
    }

    pub fn subscribed(&mut self, now: Instant) {
        self.replay = match self.replay {
            Replay::Ahead(1) => Replay::Until(now + REPLAY_TIME),
            Replay::Ahead(several) => Replay::Ahead(several - 1),
            other => other,
        };
    }

    pub fn is_replaying(&self) -> bool {
        self.replay != Replay::Over
    }

    pub fn is_holding(&self) -> bool {
        !self.held.is_empty()
    }

    pub fn discard(&mut self, superseded: impl Fn(&Message) -> bool) {
        self.held.retain(|(_, message)| !superseded(message));
    }

    /// Returns true, just once, when the connection works again after messages were dropped.
    pub fn recovered(&mut self) -> bool {
        self.proven.is_some() && std::mem::take(&mut self.dropped)
    }

    /// Whether a message that arrives now is known to be recent.
    pub fn is_fresh(&self, now: Instant) -> bool {
        self.proven.is_some_and(|proven| now <= proven + INTERVAL + LATE)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn gesture() -> Message {
        Message::unretained("gesture".into(), "lumos")
    }

    /// A probe that was answered at once, and its clock, in milliseconds.
    fn proven() -> (Probe, impl Fn(u64) -> Instant) {
        let start = Instant::now();
        let mut probe = Probe::new(start);
        probe.ask(start).unwrap();
        probe.answered(start);
        (probe, move |millis| start + Duration::from_millis(millis))
    }

    #[test]
    fn a_gesture_leaves_only_with_the_answer_to_a_later_probe() {
        let (mut probe, at) = proven();
        assert!(probe.hold(at(500), gesture()));
        probe.ask(at(500)).unwrap();
        assert!(!probe.hold(at(501), gesture()));
        assert_eq!(probe.answered(at(502)).len(), 1);
        assert!(probe.is_fresh(at(4500)) && !probe.is_fresh(at(4501)));
        assert_eq!(probe.deadline(), at(502));
        probe.ask(at(502)).unwrap();
        assert_eq!(probe.answered(at(503)).len(), 1);
    }

    #[test]
    fn a_late_answer_frees_nothing_and_vouches_for_nothing() {
        let (mut probe, at) = proven();
        probe.ask(at(2000)).unwrap();
        for millis in 0..1000 {
            assert!(!probe.hold(at(2001 + millis), gesture()));
        }
        assert_eq!(probe.held.len(), MAX_WAITING);
        assert!(probe.answered(at(5000)).is_empty());
        assert!(!probe.is_fresh(at(5000)) && !probe.recovered());
        probe.ask(probe.deadline()).unwrap();
        assert!(probe.answered(at(5260)).is_empty());
        assert!(probe.is_fresh(at(5260)) && probe.recovered() && !probe.recovered());
    }

    #[test]
    fn nothing_is_vouched_for_until_a_probe_from_after_every_replay_is_answered() {
        let (mut probe, at) = proven();
        probe.expect_replay(at(100));
        probe.expect_replay(at(100));
        probe.subscribed(at(101));
        for (asked, subscribed, trusted) in [(600, true, false), (900, false, false), (1001, false, true)] {
            probe.ask(at(asked)).unwrap();
            if subscribed {
                probe.subscribed(at(asked));
            }
            probe.answered(at(asked + 200));
            assert_eq!(probe.is_fresh(at(asked + 200)), trusted, "{asked}");
        }
    }

    #[test]
    fn a_probe_that_is_never_answered_ends_the_connection() {
        let (mut probe, at) = proven();
        probe.ask(at(2000)).unwrap();
        assert_eq!(probe.deadline(), at(12_000));
        assert!(matches!(probe.ask(at(12_000)), Err(Fault::Silent)));
    }
}
