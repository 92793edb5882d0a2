//! Warnings about settings that are valid, but will not do what they seem to.

use super::{Config, Kind, Relay, hours, problem::Findings};
use crate::{
    common::{
        event::Reading,
        name::Name,
        values::{Label, Span},
    },
    devices::{source::Source, tactigon::Tilt},
    rules::{Action, Binding, Level, Risk, TAP, Timing, Trigger},
};
use jiff::tz::TimeZone;
use std::time::Duration;

/// The longest fade that Hue's API v2 takes.
const LONGEST_V2_FADE: Span = Span::seconds(100 * 60);

pub(super) fn advise(config: &Config, findings: &mut Findings) {
    if let Some(place) = config.place {
        hours::advise_on_place(place, &TimeZone::system(), &mut findings.within("place"));
    }
    if let Some(awake) = config.awake().filter(|_| config.place.is_some()) {
        hours::advise_on_hours("awake", awake, &TimeZone::system(), &mut findings.within("house"));
    }
    for (name, device) in &config.devices {
        let mut findings = findings.within("devices");
        let mut findings = findings.within(name);
        device.kind.advise(&mut findings);
        if let Some((silence, poll)) = device.silence.zip(polled_every(&device.kind, None))
            && silence.0 <= poll
        {
            findings.add(
                "silence",
                format!("the link is dropped before the next `poll`, in {:?}; make `silence` longer", Span(poll)),
            );
        }
    }
    for (index, binding) in config.bindings.iter().enumerate() {
        let mut findings = findings.within("bindings");
        let mut findings = findings.within(index);
        if let Some(between) = binding.between.filter(|_| config.place.is_some()) {
            hours::advise_on_hours("between", between, &TimeZone::system(), &mut findings);
        }
        if let [device] = &binding.devices[..]
            && let Some(device) = config.devices.get(device)
        {
            advise_on_trigger(config, binding, &device.kind, &mut findings);
        }
        advise_on_guests(config, binding, &mut findings);
        advise_on_rate(config, binding, &mut findings);
        for (index, action) in binding.actions.iter().enumerate() {
            advise_on_action(config, binding, action, &mut findings.within("actions").within(index));
        }
    }
}

/// The time between a node's readings, if it is only ever polled.
fn polled_every(kind: &Kind, reading: Option<&Name>) -> Option<Duration> {
    let channels = kind.channels().into_iter();
    let own = channels
        .filter(|channel| reading.is_none() || channel.readings.iter().any(|(name, _)| name.as_ref() == reading));
    own.map(|channel| if let Source::Polled(_, every) = channel.source { Some(every) } else { None }).min()?
}

fn advise_on_trigger(config: &Config, binding: &Binding, kind: &Kind, findings: &mut Findings) {
    let decoder = kind.decoder(binding.reading.as_ref());
    let [least, most] = decoder.as_ref().and_then(|decoder| decoder.range).unwrap_or([f64::MIN, f64::MAX]);
    let never =
        format!("this can never fire, as readings outside range = [{least}, {most}] are dropped; mend one of them");
    match &binding.trigger {
        Trigger::Gesture(_) | Trigger::Series(_)
            if kind.camera().is_some() && binding.guests == Some(false) && binding.controller.is_none() =>
        {
            findings.add("guests", "this can never fire, as a camera counts as a guest; remove guests = false")
        }
        Trigger::Crosses(Level { value, rising: true, .. }) if *value >= most => findings.add("above", never),
        Trigger::Crosses(Level { value, rising: false, .. }) if *value <= least => findings.add("below", never),
        Trigger::Equals(Reading::Number(value)) if !(least..=most).contains(value) => findings.add("equals", never),
        Trigger::Equals(text)
            if text.number().is_none() && decoder.is_some_and(|decoder| decoder.format.width().is_some()) =>
        {
            findings.add("equals", "this can never fire, as the readings are numbers; compare with a number")
        }
        Trigger::Silent(length) => {
            let watched = binding.levels_among(&config.bindings).chain([binding]);
            let slowest = watched.filter_map(|it| polled_every(kind, it.reading.as_ref())).max();
            if let Some(poll) = slowest.filter(|poll| length <= poll) {
                findings.add(
                    "silent",
                    format!("this fires between readings, which `poll` takes every {:?}; make it longer", Span(poll)),
                );
            }
        }
        _ => {}
    }
}

fn advise_on_timing(Timing { fade, length }: Timing, findings: &mut Findings) {
    let Some(fade) = fade else { return };
    if fade > LONGEST_V2_FADE {
        findings.add("fade", "a square or Pro bridge (API v2) shortens this fade to 100 minutes; use \"100m\" or less");
    }
    if let Some(length) = length.filter(|&length| length < fade) {
        findings.add(
            "length",
            format!(
                "the lamps go back after {length:?}, which cuts the `fade` of {fade:?} short; make `length` longer"
            ),
        );
    }
}

fn advise_on_action(config: &Config, binding: &Binding, action: &Action, findings: &mut Findings) {
    advise_on_timing(action.timing(), findings);
    let settings = |name| Some((name, config.relays.get(name)?));
    match action {
        Action::RelayPulse { relay, length } => {
            let waits = binding.actions.iter().any(Action::is_wait);
            if !waits && !binding.cooldown.is_zero() && binding.cooldown < length.0 {
                findings.add("length", "a trigger after the `rest` starts this pulse afresh; make `rest` longer");
            }
            for (name, Relay { min_interval, max_on, .. }) in relay.iter().filter_map(settings) {
                if length < min_interval {
                    findings.add("length", format!(
                        "the `min_interval` of `{name}` lengthens this pulse to {min_interval:?}; lower that, if the relay can take it"
                    ));
                } else if let Some(max_on) = max_on.filter(|max_on| max_on < length) {
                    findings
                        .add("length", format!("the `max_on` of `{name}` cuts this pulse to {max_on:?}; raise that"));
                }
            }
        }
        Action::Send { device, aim, .. } | Action::SendBytes { device, aim, .. }
            if config.devices.get(device).is_some_and(|device| device.kind.write_endpoints(*aim).is_empty()) =>
        {
            findings.add(
                "device",
                format!("there is nowhere to write; give `{device}` a `write`, or this a `characteristic`"),
            )
        }
        _ => {}
    }
}

/// Warns of an action that a camera can never set off, in a home that has a camera and no wand.
fn advise_on_guests(config: &Config, binding: &Binding, findings: &mut Findings) {
    let Some((camera, _)) = config.cameras().next() else { return };
    let has_wand = config.devices.values().any(|device| device.kind.is_wand());
    let is_drawn = |gesture: &Name| gesture.as_str() != TAP && !Tilt::ALL.map(Tilt::name).contains(gesture);
    let is_spell = binding.controller.is_none() && binding.trigger.gestures().last().is_some_and(is_drawn);
    if has_wand || !is_spell || binding.guests.is_some() || binding.trusts_guests() {
        return;
    }
    if let Some(index) = binding.actions.iter().position(|action| action.risk() == Risk::Dangerous) {
        findings.within("actions").add(
            index,
            format!(
                "a camera counts as a guest, so a spell cast before `{camera}` can never do this; \
                 give the binding device = \"{camera}\", or guests = true"
            ),
        );
    }
}

/// Warns of lamp changes that come faster than a bridge's rate, at one command for each lamp, so that some are never
/// sent.
fn advise_on_rate(config: &Config, binding: &Binding, findings: &mut Findings) {
    for (name, bridge) in &config.bridges {
        let (mut at, mut commands) = (Duration::ZERO, Vec::new());
        for action in &binding.actions {
            if let Action::Wait { length } = action {
                at += length.0;
            }
            let Some(lamps) = action.lamps().filter(|lamps| lamps.bridge.as_ref().is_none_or(|it| it == name)) else {
                continue;
            };
            let is_named = !(lamps.lights.is_empty() && lamps.rooms.is_empty());
            let (lights, rooms) =
                if is_named { (&lamps.lights, &lamps.rooms) } else { (&bridge.lights, &bridge.rooms) };
            for time in [Some(at), action.timing().length.map(|length| at + length.0)].into_iter().flatten() {
                commands.extend(lights.iter().chain(rooms.iter()).map(|lamp| (time, lamp)));
            }
        }
        let rate = bridge.commands_a_second();
        if is_overtaken(commands, rate) {
            return findings.add(
                "actions",
                format!(
                    "the `rate` of bridge `{name}` is {rate} commands a second, one for each lamp, so some of these \
                     changes will be skipped; lengthen the waits, or use fewer lamps"
                ),
            );
        }
    }
}

/// Whether some lamp's next change falls due before its command has had its turn, at `rate` commands in any second.
fn is_overtaken(mut commands: Vec<(Duration, &Label)>, rate: usize) -> bool {
    commands.sort_by_key(|(due, lamp)| (*due, &lamp.0));
    commands.dedup();
    let mut sent: Vec<Duration> = Vec::new();
    for (index, &(due, lamp)) in commands.iter().enumerate() {
        let turn = index.checked_sub(rate).map_or(due, |earlier| due.max(sent[earlier] + Duration::from_secs(1)));
        if commands[index + 1..].iter().any(|&(next, same)| same == lamp && next <= turn) {
            return true;
        }
        sent.push(turn);
    }
    false
}
