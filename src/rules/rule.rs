//! One binding, and what it remembers from one happening to the next.

use super::{
    Action, Age, Binding, Cause, Happening, Now, Obstacle, Trigger, limits::Limits, series::Attempts, show::Shows,
};
use crate::common::{
    event::{Measurement, Progress, Reading},
    name::Name,
    text::fold,
};
use std::{
    collections::{BTreeMap, BTreeSet},
    time::Duration,
};

pub struct Rule {
    pub binding: Binding,
    /// For a `silent` binding: the readings that levels watch on its device. Each of them has a timer of its own.
    pub level_readings: BTreeSet<Option<Name>>,
    pub state: State,
}

#[derive(Clone, Default)]
pub struct State {
    /// Whether a level has been crossed, and the reading has not yet come back through the hysteresis.
    pub crossed: bool,
    pub has_warned_of_text: bool,
    /// When a `silent` binding will fire: one time for each of its level readings, or else one under `None` for any
    /// reading. It is empty once the binding has fired.
    pub due: BTreeMap<Option<Name>, Duration>,
    pub fired_at: Option<Duration>,
    /// The last value of each device's readings, for the trigger `changes`.
    previous: BTreeMap<(Name, Option<Name>), Reading>,
    attempts: Attempts,
}

impl Rule {
    /// When its cooldown and its show will both be over. Returns `None` if they are over already.
    pub fn ready_at(&self, shows: &Shows, at: Duration) -> Option<Duration> {
        let cooled_at = self.state.fired_at.map(|fired| fired + self.binding.cooldown);
        cooled_at.max(shows.end_of(&self.binding, at)).filter(|ready| *ready > at)
    }

    /// Advances or breaks its series with a spell, and returns the progress. `place` is the binding's index.
    pub fn follow(&mut self, place: usize, cause: &Cause, now: &Now) -> Option<Progress> {
        let Self { binding, state, .. } = self;
        let Trigger::Series(series) = &binding.trigger else { return None };
        if now.is_late {
            return None;
        }
        let (cast, of) = (state.attempts.cast(series, cause, now.at)?, series.spells.len());
        Some(Progress { binding: place + 1, device: cause.device.clone()?, phone: cause.phone, cast, of })
    }

    pub fn is_mid_series(&self, device: &Name, phone: Option<u32>, at: Duration) -> bool {
        let Trigger::Series(series) = &self.binding.trigger else { return false };
        self.state.attempts.began_at(device, phone).is_some_and(|began| at <= began + series.within)
    }

    /// Whether the happening matches its trigger. The caller checks the hours, except that a level does so itself.
    pub fn fires(&mut self, device: &Name, happening: Happening, now: &Now) -> bool {
        let Self { binding, state, .. } = self;
        match (&binding.trigger, happening) {
            (Trigger::Gesture(gesture), Happening::Gesture { gesture: made, .. }) => gesture == made,
            (Trigger::Twists, Happening::Twist { .. })
            | (Trigger::Arrives, Happening::Present(true))
            | (Trigger::Leaves, Happening::Present(false)) => true,
            (_, Happening::Reading(measure, _)) if !binding.is_of(measure.name.as_ref()) => false,
            (Trigger::Equals(wanted), Happening::Reading(measure, age)) => {
                matches!(age, Age::Fresh | Age::Stray) && equals(&measure.value, wanted)
            }
            (_, Happening::Reading(_, Age::Stray)) => false,
            (Trigger::Crosses(level), Happening::Reading(measure, _)) => {
                let Some(value) = measure.value.number() else { return false };
                // A level does not count as crossed outside its hours, so the first reading within them fires it.
                let was_crossed = state.crossed;
                let is_beyond = level.is_beyond(value, was_crossed) && binding.is_open(now);
                // Nor does a late reading count as crossing it, since that does only part of its actions.
                state.crossed = is_beyond && (was_crossed || !now.is_late);
                is_beyond && !was_crossed
            }
            // The newest of the late readings comes again once the service has caught up.
            (_, Happening::Reading(..)) if now.is_late => false,
            (Trigger::Reads, Happening::Reading(_, age)) => age != Age::Repeated,
            (Trigger::Changes, Happening::Reading(Measurement { name, value, .. }, _)) => {
                let value = value.number().map_or_else(|| value.clone(), Reading::Number);
                let previous = state.previous.insert((device.clone(), name.clone()), value.clone());
                previous.is_some_and(|previous| previous != value)
            }
            _ => false,
        }
    }

    /// The actions that a firing would do now. What stands in the way of the others is added to `obstacles`.
    pub fn actions_within(
        &self,
        limits: &Limits,
        guest: bool,
        now: &Now,
        obstacles: &mut Vec<Obstacle>,
    ) -> Vec<Action> {
        let obstacle = if guest && self.binding.guests == Some(false) {
            Obstacle::Guest
        } else if self.binding.is_open(now) {
            return limits.apply(&self.binding.actions, obstacles);
        } else if now.local.is_some() {
            Obstacle::Hours
        } else {
            Obstacle::UnknownTime
        };
        if !self.binding.actions.is_empty() {
            obstacles.push(obstacle);
        }
        Vec::new()
    }
}

fn equals(reading: &Reading, wanted: &Reading) -> bool {
    match (reading, wanted) {
        (Reading::Text(text), Reading::Text(wanted)) => fold(text) == fold(wanted),
        _ => reading.number().is_some_and(|number| Some(number) == wanted.number()),
    }
}
