//! Wishes that last for a time, after which the lamp goes back.

use crate::actuators::lamps::state::State;
use std::time::{Duration, Instant};

/// How many can run out one inside the other.
const MOST_LOANS: usize = 8;

#[derive(Clone)]
pub struct Loan {
    /// What the lamp goes back to.
    pub back: State,
    /// Whether that was swish's doing too, and so remains to be put back.
    pub was_ours: bool,
    made: Instant,
    ends: Instant,
    /// Its length, until the lamp shows the wish.
    unbegun: Option<Duration>,
}

/// The one that ends first is last: green for a second leaves "on for ten minutes" running.
#[derive(Clone, Default)]
pub struct Loans(Vec<Loan>);

impl Loans {
    /// A single one that has run out.
    pub fn overdue(back: State, was_ours: bool, now: Instant) -> Self {
        Self(vec![Loan { back, was_ours, made: now, ends: now, unbegun: None }])
    }

    /// Takes the place of those that would end before it.
    pub fn add(&mut self, back: State, was_ours: bool, length: Duration, now: Instant) {
        let mut new = Loan { back, was_ours, made: now, ends: now + length, unbegun: Some(length) };
        let outlasting = self.0.iter().take_while(|loan| loan.ends > new.ends).count();
        if let Some(Loan { back, was_ours, .. }) = self.0.drain(outlasting.min(MOST_LOANS - 1)..).next() {
            (new.back, new.was_ours) = (back, was_ours);
        }
        self.0.push(new);
    }

    /// The time counts from when the lamp shows the wish, so that a busy bridge does not shorten it.
    pub fn begin(&mut self, now: Instant) {
        for loan in &mut self.0 {
            loan.ends = loan.unbegun.take().map_or(loan.ends, |length| now + length);
        }
    }

    /// Has them all end. True if that changes what the lamp goes back to next.
    pub fn call_in(&mut self, now: Instant) -> bool {
        let were_several = self.0.len() > 1;
        self.0.truncate(1);
        self.0.iter_mut().for_each(|loan| (loan.ends, loan.unbegun) = (loan.ends.min(now), None));
        were_several
    }

    /// Ends those that were made from `since` on.
    pub fn call_in_newer(&mut self, since: Instant, now: Instant) {
        if let Some(first) = self.0.iter().position(|loan| loan.made >= since) {
            self.0.truncate(first + 1);
            self.0[first].ends = self.0[first].ends.min(now);
            self.0[first].unbegun = None;
        }
    }

    /// Changes what the lamp shows once they are all over. If there is none, it goes there at once.
    pub fn rebase(&mut self, back: State, was_ours: bool, now: Instant) {
        match self.0.first_mut() {
            Some(last) => {
                last.back = back;
                last.was_ours = was_ours;
            }
            None => *self = Self::overdue(back, was_ours, now),
        }
    }

    pub fn backs(&mut self) -> impl Iterator<Item = &mut State> {
        self.0.iter_mut().map(|loan| &mut loan.back)
    }

    pub fn next(&self) -> Option<&Loan> {
        self.0.last()
    }

    pub fn next_end(&self) -> Option<Instant> {
        self.next().map(|loan| loan.ends)
    }

    pub fn close_next(&mut self) -> Option<Loan> {
        self.0.pop()
    }

    /// The one that ends last.
    pub fn last(&self) -> Option<&Loan> {
        self.0.first()
    }
}
