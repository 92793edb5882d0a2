//! Validates the keys of a binding that have to do with time: a series, its `within`, `rest`, and the waits.

use super::{action::LENGTHS, problem::Findings};
use crate::{
    common::{name::Name, values::Span},
    rules::{Action, Series, Trigger},
};

const LONGEST_SERIES: usize = 16;
const USUAL_WITHIN: Span = Span::seconds(30);

/// The trigger for a list of gestures: a series, or a plain gesture if there is only one.
pub fn trigger(gestures: &[Name], within: Option<Span>) -> Trigger {
    match gestures {
        [gesture] => Trigger::Gesture(gesture.clone()),
        _ => Trigger::Series(Series { spells: gestures.to_vec(), within: within.unwrap_or(USUAL_WITHIN).0 }),
    }
}

pub fn validate_trigger(trigger: &Trigger, within: Option<Span>, rest: Option<Span>, findings: &mut Findings) {
    match trigger {
        Trigger::Series(Series { spells, within }) => {
            if !(2..=LONGEST_SERIES).contains(&spells.len()) {
                findings
                    .add("gesture", format!("the series has {} spells; give it 2 to {LONGEST_SERIES}", spells.len()));
            }
            findings.range("within", Span(*within), Span::millis(100)..=*LENGTHS.end());
        }
        _ if within.is_some() => {
            findings.add("within", r#"`within` goes with a series, such as gesture = ["lumos", "avis"]; remove it"#)
        }
        _ => {}
    }
    match rest {
        Some(_) if *trigger == Trigger::Twists => findings.add("rest", "a dial cannot rest; remove `rest`"),
        Some(rest) => findings.range("rest", rest, Span::millis(0)..=*LENGTHS.end()),
        None => {}
    }
}

pub fn validate_length(actions: &[Action], findings: &mut Findings) {
    let waits =
        actions.iter().filter_map(|action| if let Action::Wait { length } = action { Some(length) } else { None });
    // A wait that is too long by itself is left out here, as it is reported at its own line.
    let (total, most) = (Span(waits.filter(|wait| LENGTHS.contains(wait)).map(|wait| wait.0).sum()), *LENGTHS.end());
    if total > most {
        findings.add("actions", format!("the waits add up to {total:?}; keep a show within {most:?}"));
    }
}
