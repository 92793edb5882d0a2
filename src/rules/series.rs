//! Follows a series: spells that must be cast in order, by one hand and within a time.

use super::{Cause, Series, TAP};
use crate::common::name::Name;
use std::{collections::BTreeMap, time::Duration};

/// The most attempts that are followed at once, since another controller can name any number of devices. Beyond it, the
/// oldest is forgotten.
const MOST_HANDS: usize = 256;

/// For each hand that has begun the series, when it cast each spell so far.
#[derive(Clone, Default)]
pub(super) struct Attempts(BTreeMap<Hand, Vec<Duration>>);

/// One caster: a device, and for phones the phone's id.
type Hand = (Option<Name>, Option<u32>);

impl Attempts {
    /// Takes a spell, and returns how many of the series' spells the hand has now cast. Returns `None` if the spell
    /// neither advances nor breaks an attempt. A completed attempt is forgotten.
    pub fn cast(&mut self, series: &Series, cause: &Cause, at: Duration) -> Option<usize> {
        // A tap may be a thumb that slipped, so it breaks no series that has no taps.
        let spell = cause.gesture.as_ref().filter(|spell| spell.as_str() != TAP || series.spells.contains(spell))?;
        let hand = (cause.device.clone(), cause.phone);
        let mut times = self.0.remove(&hand).unwrap_or_default();
        let so_far: Vec<_> = series.spells.iter().take(times.len()).chain([spell]).collect();
        times.push(at);
        // What breaks one attempt may continue a later one: a, a, a, b casts a, a, b.
        let begins_at = |first: &usize| {
            at - times[*first] <= series.within && so_far[*first..].iter().zip(&series.spells).all(|(a, b)| *a == b)
        };
        times.drain(..(0..times.len()).find(begins_at).unwrap_or(times.len()));
        let count = times.len();
        if (1..series.spells.len()).contains(&count) {
            self.make_room();
            self.0.insert(hand, times);
        }
        (count > 0 || so_far.len() > 1).then_some(count)
    }

    /// When this hand cast the first spell of its attempt, if it has begun one.
    pub fn began_at(&self, device: &Name, phone: Option<u32>) -> Option<Duration> {
        self.0.get(&(Some(device.clone()), phone))?.first().copied()
    }

    fn make_room(&mut self) {
        if self.0.len() >= MOST_HANDS
            && let Some(oldest) = self.0.iter().min_by_key(|(_, times)| times.first()).map(|(hand, _)| hand.clone())
        {
            self.0.remove(&oldest);
        }
    }
}
