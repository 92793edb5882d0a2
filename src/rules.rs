//! Which actions a gesture or a reading sets off. No I/O and no clock.

use crate::{event::Reading, name::Name};

/// A trigger, and the actions that it sets off.
#[derive(Clone, Debug, PartialEq)]
pub struct Binding<A> {
    /// Another controller, whose gestures arrive over MQTT.
    pub controller: Option<Name>,
    /// Without it, any device.
    pub device: Option<Name>,
    pub trigger: Trigger,
    pub actions: Vec<A>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Trigger {
    Gesture(Name),
    Twists,
    Equals(Reading),
    Crosses(Level),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Level {
    pub value: f64,
    /// Whether it is crossed upward.
    pub rising: bool,
    /// How far back a reading must go before it can cross again.
    pub hysteresis: f64,
}

/// What a device has just done.
#[derive(Clone, Copy)]
pub enum Happening<'a> {
    Gesture {
        gesture: &'a Name,
        controller: Option<&'a Name>,
    },
    Twist,
    /// One that is not `fresh` can cross a level, but equals nothing: it may be an old command.
    Reading {
        value: &'a Reading,
        fresh: bool,
    },
}

pub struct Rules<A>(Vec<Rule<A>>);

struct Rule<A> {
    binding: Binding<A>,
    /// A level has been crossed, and the reading has not yet come back through the hysteresis.
    crossed: bool,
}

impl<A> Default for Rules<A> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<A: Clone> Rules<A> {
    /// Takes new bindings. A level that was crossed stays so, lest a reload fire it again.
    pub fn replace(&mut self, bindings: &[Binding<A>]) {
        let level = |binding: &Binding<A>| match binding.trigger {
            Trigger::Crosses(level) => Some((binding.device.clone(), level.value, level.rising)),
            _ => None,
        };
        let crossed: Vec<_> = self.0.drain(..).filter(|rule| rule.crossed).map(|rule| level(&rule.binding)).collect();
        self.0.extend(
            bindings
                .iter()
                .map(|binding| Rule { binding: binding.clone(), crossed: crossed.contains(&level(binding)) }),
        );
    }

    pub fn fire(&mut self, device: &Name, happening: Happening) -> Vec<A> {
        let mut actions = Vec::new();
        for rule in &mut self.0 {
            if rule.binding.device.as_ref().is_none_or(|own| own == device) && rule.fires(happening) {
                actions.extend_from_slice(&rule.binding.actions);
            }
        }
        actions
    }
}

impl<A> Rule<A> {
    fn fires(&mut self, happening: Happening) -> bool {
        match (&self.binding.trigger, happening) {
            (Trigger::Gesture(gesture), Happening::Gesture { gesture: made, controller }) => {
                gesture == made && self.binding.controller.as_ref() == controller
            }
            (Trigger::Twists, Happening::Twist) => true,
            (Trigger::Equals(Reading::Number(wanted)), Happening::Reading { value, fresh }) => {
                fresh && number(value) == Some(*wanted)
            }
            (Trigger::Equals(Reading::Text(wanted)), Happening::Reading { value, fresh }) => {
                fresh && wanted.to_lowercase() == value.to_string().to_lowercase()
            }
            (Trigger::Crosses(level), Happening::Reading { value, .. }) => {
                let Some(value) = number(value) else { return false };
                let beyond = if level.rising { value - level.value } else { level.value - value };
                let was_crossed = self.crossed;
                self.crossed = beyond > if was_crossed { -level.hysteresis } else { 0.0 };
                self.crossed && !was_crossed
            }
            _ => false,
        }
    }
}

/// A line of text counts as a number when it is one.
fn number(reading: &Reading) -> Option<f64> {
    match reading {
        Reading::Number(number) => Some(*number),
        Reading::Text(text) => text.parse().ok().filter(|number: &f64| number.is_finite()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn bindings(trigger: Trigger) -> [Binding<()>; 1] {
        [Binding { controller: None, device: Some(Name::lossy("it")), trigger, actions: vec![()] }]
    }

    fn rules(trigger: Trigger) -> Rules<()> {
        let mut rules = Rules::default();
        rules.replace(&bindings(trigger));
        rules
    }

    fn level(value: f64, rising: bool, hysteresis: f64) -> Trigger {
        Trigger::Crosses(Level { value, rising, hysteresis })
    }

    fn reads(rules: &mut Rules<()>, text: &str, fresh: bool) -> bool {
        !rules.fire(&Name::lossy("it"), Happening::Reading { value: &Reading::Text(text.into()), fresh }).is_empty()
    }

    fn firing<'a>(rules: &mut Rules<()>, readings: &[&'a str]) -> Vec<&'a str> {
        readings.iter().copied().filter(|text| reads(rules, text, true)).collect()
    }

    #[test]
    fn a_level_fires_again_only_from_beyond_its_hysteresis() {
        let mut above = rules(level(25.0, true, 1.0));
        assert_eq!(firing(&mut above, &["25", "25.1", "24.5", "nan", "26", "24", "27"]), ["25.1", "27"]);
        assert_eq!(firing(&mut rules(level(0.0, false, 0.0)), &["-1", "-2", "0", "-3"]), ["-1", "-3"]);
    }

    #[test]
    fn a_reload_does_not_cross_a_level_again() {
        let mut rules = rules(level(25.0, true, 0.0));
        assert_eq!(firing(&mut rules, &["30"]), ["30"]);
        rules.replace(&bindings(level(25.0, true, 1.0)));
        assert!(firing(&mut rules, &["31"]).is_empty());
    }

    #[test]
    fn equals_fires_each_time_but_never_on_an_old_reading() {
        let mut text = rules(Trigger::Equals(Reading::Text("open".into())));
        assert_eq!(firing(&mut text, &["OPEN", "opened", "open"]), ["OPEN", "open"]);
        assert!(!reads(&mut text, "open", false));
        assert_eq!(firing(&mut rules(Trigger::Equals(Reading::Number(7.0))), &["7.0", "70"]), ["7.0"]);
    }

    #[test]
    fn a_gesture_fires_only_for_its_device_and_controller() {
        let [it, other, tap, hall] = ["it", "other", "tap", "hall"].map(Name::lossy);
        let fires = |bound: Option<&Name>, device, controller| {
            let ([binding], mut rules) = (bindings(Trigger::Gesture(tap.clone())), Rules::default());
            rules.replace(&[Binding { controller: bound.cloned(), ..binding }]);
            !rules.fire(device, Happening::Gesture { gesture: &tap, controller }).is_empty()
        };
        assert!(fires(None, &it, None) && fires(Some(&hall), &it, Some(&hall)));
        assert!(!fires(None, &other, None) && !fires(None, &it, Some(&hall)) && !fires(Some(&hall), &it, None));
    }
}
