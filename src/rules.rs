//! Which actions a gesture or a reading sets off. No I/O and no clock.

use crate::{
    config::{Action, Binding, Cause},
    event::Reading,
};

#[derive(Default)]
pub struct Rules(Vec<Rule>);

struct Rule {
    binding: Binding,
    /// A level has been crossed, and the reading has not yet come back through the hysteresis.
    crossed: bool,
}

impl Rules {
    /// Takes new bindings. A level that was crossed stays so, lest a reload fire it again.
    pub fn replace(&mut self, bindings: &[Binding]) {
        let level = |binding: &Binding| (binding.device.clone(), binding.above, binding.below);
        let crossed: Vec<_> = self.0.drain(..).filter(|rule| rule.crossed).map(|rule| level(&rule.binding)).collect();
        self.0.extend(
            bindings
                .iter()
                .map(|binding| Rule { binding: binding.clone(), crossed: crossed.contains(&level(binding)) }),
        );
    }

    /// A cause that is not `fresh` can cross a level, but equals nothing: it may be an old command.
    pub fn fire(&mut self, cause: &Cause, fresh: bool) -> Vec<Action> {
        let mut actions = Vec::new();
        for rule in &mut self.0 {
            if rule.fires(cause, fresh) {
                actions.extend_from_slice(&rule.binding.actions);
            }
        }
        actions
    }
}

impl Rule {
    fn fires(&mut self, cause: &Cause, fresh: bool) -> bool {
        let binding = &self.binding;
        let from_its_source =
            binding.controller == cause.controller && (binding.device.is_none() || binding.device == cause.device);
        if binding.gesture != cause.gesture || !from_its_source {
            return false;
        }
        let Some(reading) = &cause.value else { return cause.gesture.is_some() };
        let beyond = match (&binding.equals, binding.above, binding.below, number(reading)) {
            (Some(Reading::Number(wanted)), .., value) => return fresh && value == Some(*wanted),
            (Some(Reading::Text(wanted)), ..) => {
                return fresh && wanted.to_lowercase() == reading.to_string().to_lowercase();
            }
            (_, Some(level), _, Some(value)) => value - level,
            (_, _, Some(level), Some(value)) => level - value,
            _ => return false,
        };
        let was_crossed = self.crossed;
        self.crossed = beyond > if was_crossed { -binding.hysteresis.unwrap_or_default() } else { 0.0 };
        self.crossed && !was_crossed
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
    use crate::name::Name;

    fn bindings(trigger: &str) -> [Binding; 1] {
        [toml::from_str(&format!("{}\nactions = [{{ do = 'on' }}]", trigger.replace(", ", "\n"))).unwrap()]
    }

    fn rules(trigger: &str) -> Rules {
        let mut rules = Rules::default();
        rules.replace(&bindings(trigger));
        rules
    }

    fn reading(text: &str) -> Cause {
        Cause { device: Some(Name::lossy("node")), value: Some(Reading::Text(text.into())), ..Cause::default() }
    }

    fn firing<'a>(rules: &mut Rules, readings: &[&'a str]) -> Vec<&'a str> {
        readings.iter().copied().filter(|text| !rules.fire(&reading(text), true).is_empty()).collect()
    }

    #[test]
    fn a_level_fires_again_only_from_beyond_its_hysteresis() {
        let mut above = rules("device = 'node', above = 25, hysteresis = 1");
        assert_eq!(firing(&mut above, &["25", "25.1", "24.5", "nan", "26", "24", "27"]), ["25.1", "27"]);
        let mut below = rules("device = 'node', below = 0");
        assert_eq!(firing(&mut below, &["-1", "-2", "0", "-3"]), ["-1", "-3"]);
    }

    #[test]
    fn a_reload_does_not_cross_a_level_again() {
        let mut rules = rules("device = 'node', above = 25");
        assert_eq!(firing(&mut rules, &["30"]), ["30"]);
        rules.replace(&bindings("device = 'node', above = 25"));
        assert!(firing(&mut rules, &["31"]).is_empty());
    }

    #[test]
    fn equals_fires_each_time_but_never_on_an_old_reading() {
        let mut text = rules("device = 'node', equals = 'open'");
        assert_eq!(firing(&mut text, &["OPEN", "opened", "open"]), ["OPEN", "open"]);
        assert!(text.fire(&reading("open"), false).is_empty());
        assert_eq!(firing(&mut rules("device = 'node', equals = 7"), &["7.0", "70"]), ["7.0"]);
    }

    #[test]
    fn a_gesture_fires_only_for_its_device_and_controller() {
        let fires = |trigger, controller: Option<&str>| {
            let [device, gesture] = ["wand", "tap"].map(|name| Some(Name::lossy(name)));
            let cause = Cause { controller: controller.map(Name::lossy), device, gesture, value: None };
            !rules(trigger).fire(&cause, true).is_empty()
        };
        assert!(fires("gesture = 'tap'", None));
        assert!(fires("gesture = 'tap', device = 'wand', controller = 'hall'", Some("hall")));
        assert!(!fires("gesture = 'tap', device = 'other'", None));
        assert!(!fires("gesture = 'tap'", Some("hall")));
        assert!(!fires("gesture = 'tap', controller = 'hall'", None));
    }
}
