//! The slow changes that a lamp is in the middle of. A bridge may report their ends or any point on the way.

use crate::actuators::hue::{
    model::{BRIGHTEST, DIMMEST, State},
    shade::{Gamut, Shade},
};
use std::time::{Duration, Instant};

/// Anything quicker is over before its lamp's reports are believed.
const SLOW: Duration = Duration::from_millis(500);
/// A report can be this much older than its arrival.
const GRACE: Duration = Duration::from_secs(5);

/// A bulb's brightness and colour each fade by themselves.
#[derive(Default)]
pub struct Fades {
    bri: Option<Course<f64>>,
    shade: Option<Course<Shade>>,
    to_off: Option<Course<()>>,
}

struct Course<T> {
    /// From and to, if they are known.
    ends: Option<(T, T)>,
    began: Instant,
    until: Instant,
}

impl Fades {
    /// Notes a command to a lamp that showed `from`. Without a `change`, there is no knowing what it did.
    pub fn begin(&mut self, from: &State, change: Option<&State>, fade: Option<Duration>, now: Instant) {
        fn course<T>(ends: Option<(T, T)>, began: Instant, fade: Option<Duration>) -> Option<Course<T>> {
            fade.filter(|&fade| fade > SLOW).map(|fade| Course { ends, began, until: began + fade })
        }
        let Some(change) = change else {
            if let Some(bri) = course(None, now, fade) {
                *self = Self { bri: Some(bri), shade: course(None, now, fade), to_off: None };
            }
            return;
        };
        let was_lit = from.is_on() || self.is_going_off(now);
        let start = if was_lit { self.brightness(now).or(from.bri) } else { Some(DIMMEST) };
        if change.on == Some(false) {
            let bri = course(start.zip(Some(DIMMEST)), now, fade);
            *self = Self { bri, shade: None, to_off: course(None, now, fade) };
            return;
        }
        if change.bri.is_some() || change.is_on() && !from.is_on() {
            (self.bri, self.to_off) = (course(start.zip(change.bri.or(from.bri)), now, fade), None);
        }
        if let Some(shade) = change.shade {
            let start = from.shade.filter(|_| running(&self.shade, now).is_none());
            self.shade = course(start.zip(Some(shade)), now, fade);
        }
    }

    pub fn end(&self) -> Option<Instant> {
        self.bri.as_ref().map(|it| it.until).max(self.shade.as_ref().map(|it| it.until))
    }

    /// How bright it is by now, on its way.
    pub fn brightness(&self, now: Instant) -> Option<f64> {
        let Course { ends, began, until } = self.bri.as_ref().filter(|course| now < course.until)?;
        ends.map(|(from, to)| from + (to - from) * (now - *began).div_duration_f64(*until - *began))
    }

    pub fn is_going_off(&self, now: Instant) -> bool {
        running(&self.to_off, now).is_some()
    }

    /// The least and the greatest brightness on its way.
    pub fn brightnesses(&self, now: Instant) -> Option<(f64, f64)> {
        let (from, to) = running(&self.bri, now)?.ends.unwrap_or((DIMMEST, BRIGHTEST));
        Some((from.min(to), from.max(to)))
    }

    pub fn passes(&self, shade: Shade, gamut: Option<&Gamut>, now: Instant) -> bool {
        running(&self.shade, now).is_some_and(|it| it.ends.is_none_or(|(from, to)| shade.is_between(from, to, gamut)))
    }

    /// Takes from a report the parts that are on their way to a known end.
    pub fn keep_ends(&self, seen: &mut State, now: Instant) {
        seen.bri.take_if(|_| running(&self.bri, now).is_some_and(|course| course.ends.is_some()));
        seen.shade.take_if(|_| running(&self.shade, now).is_some_and(|course| course.ends.is_some()));
        seen.on.take_if(|_| self.is_going_off(now));
    }

    /// Those parts of a report that alone can tell where a fade leads.
    pub fn unknown_in(&self, seen: &State, now: Instant) -> State {
        State {
            bri: seen.bri.filter(|_| running(&self.bri, now).is_some_and(|course| course.ends.is_none())),
            shade: seen.shade.filter(|_| running(&self.shade, now).is_some_and(|course| course.ends.is_none())),
            ..State::default()
        }
    }
}

fn running<T>(course: &Option<Course<T>>, now: Instant) -> Option<&Course<T>> {
    course.as_ref().filter(|course| now < course.until + GRACE)
}
