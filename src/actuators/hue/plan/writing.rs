//! Which command goes next, and what its answer means.

use super::{
    Planner,
    lamp::{Fate, Lamp},
};
use crate::actuators::hue::{
    HueError,
    model::{Command, State, Target},
    shade::Shade,
};
use std::time::{Duration, Instant};

/// Signify's advice for one bridge.
pub const COMMANDS_A_SECOND: usize = 10;
const FADE: Duration = Duration::from_millis(200);

/// A command to a room, zone or scene. It only carries the lamps' goals: whatever it fails to
/// deliver, to a lamp of another kind or after a newer wish, follows lamp by lamp.
#[derive(Debug)]
pub(super) struct Broadcast {
    pub target: Target,
    pub lights: Vec<String>,
    pub change: State,
    pub expires: Instant,
}

impl Broadcast {
    pub fn includes(&self, lamp: &Lamp) -> bool {
        self.lights.contains(&lamp.light.id)
    }

    /// Only the bridge knows what a scene holds, so only a scene can stand in for one.
    pub fn replaces(&self, old: &Self) -> bool {
        (self.is_scene() || !old.is_scene()) && old.lights.iter().all(|id| self.lights.contains(id))
    }

    fn is_scene(&self) -> bool {
        matches!(self.target, Target::Scene(..))
    }

    /// What it does to one lamp: a bridge converts no colours on our behalf.
    fn effect_on(&self, lamp: &Lamp) -> State {
        let abilities = &lamp.light.abilities;
        let takes =
            |shade: &Shade| if let Shade::Mirek(_) = shade { abilities.whites.is_some() } else { abilities.colours };
        abilities.fit(&State { shade: self.change.shade.filter(takes), ..self.change.clone() })
    }
}

/// A command on its way.
#[derive(Debug)]
pub struct Flight {
    pub command: Command,
    pub(super) purpose: Purpose,
}

#[derive(Debug)]
pub(super) enum Purpose {
    /// For the lamp with this id.
    Goal(String),
    Flicker(String),
    Broadcast(Box<Broadcast>),
}

impl Planner {
    pub(super) fn next_write(&mut self, now: Instant) -> Option<Flight> {
        if !self.may_send(COMMANDS_A_SECOND, now) {
            return None;
        }
        let flight = self.next_broadcast(now).or_else(|| self.next_goal(now))?;
        self.commands.sent();
        Some(flight)
    }

    /// A bridge that has just failed is tried with one command at a time.
    pub(super) fn may_send(&self, limit: usize, now: Instant) -> bool {
        let is_probing = self.backoff.failures > 0 && self.commands.in_flight() > 0;
        now >= self.first_command && self.has_free_lane() && !is_probing && self.commands.used(now) < limit
    }

    pub(super) fn is_ready(&self, lamp: &Lamp, now: Instant) -> bool {
        !lamp.is_writing() && self.memory.covers(&lamp.light.id, lamp.original.as_ref(), now)
    }

    fn next_broadcast(&mut self, now: Instant) -> Option<Flight> {
        let broadcast = self.broadcasts.front().filter(|_| self.group_commands.used(now) == 0)?;
        // A flicker that landed after a scene could not be corrected, for want of the scene's brightness.
        let is_ready =
            |lamp: &Lamp| self.is_ready(lamp, now) && !(broadcast.is_scene() && lamp.has_flicker_in_flight());
        if !self.lamps.iter().filter(|lamp| broadcast.includes(lamp)).all(is_ready) {
            return None;
        }
        let broadcast = self.broadcasts.pop_front()?;
        self.group_commands.sent();
        self.lamps.iter_mut().filter(|lamp| broadcast.includes(lamp)).for_each(|lamp| lamp.write_sent(now));
        let command = command(broadcast.target.clone(), broadcast.change.clone());
        Some(Flight { command, purpose: Purpose::Broadcast(broadcast.into()) })
    }

    /// Wishes come before the glow and before putting back, and lamps take turns.
    fn next_goal(&mut self, now: Instant) -> Option<Flight> {
        let is_free = |lamp: &Lamp| !self.broadcasts.iter().any(|broadcast| broadcast.includes(lamp));
        let (index, _) = (self.lamps.iter().enumerate())
            .filter(|(_, lamp)| lamp.owed().is_some() && self.is_ready(lamp, now) && is_free(lamp))
            .filter(|(_, lamp)| lamp.writes_from().is_none_or(|from| now >= from))
            .min_by_key(|(_, lamp)| (!lamp.is_wished(), lamp.last_sent))?;
        let lamp = &mut self.lamps[index];
        let mut command = command(Target::Light(lamp.light.resource.clone()), lamp.owed()?);
        if command.change.is_on() && !lamp.outlook().is_on() {
            // The "off" that follows would cut a fade short.
            command.fade = Some(Duration::ZERO);
        } else if let Some(stride) = lamp.stride() {
            command.fade = Some(stride.min(2 * FADE));
        }
        lamp.write_sent(now);
        Some(Flight { command, purpose: Purpose::Goal(lamp.light.id.clone()) })
    }

    pub fn answered(&mut self, Flight { command, purpose }: Flight, answer: Result<(), &HueError>, now: Instant) {
        self.commands.answered(now);
        let fate = match answer {
            Ok(()) => Fate::Landed,
            Err(error) if error.is_refusal() => Fate::Unclear,
            Err(_) => Fate::Failed,
        };
        match answer {
            Err(error) if fate == Fate::Failed => self.fail(error, true, now),
            _ => self.backoff.failures = 0,
        }
        match purpose {
            Purpose::Goal(id) => {
                self.lamp(&id).into_iter().for_each(|lamp| lamp.write_answered(&command.change, fate, now))
            }
            Purpose::Flicker(id) => self.lamp(&id).into_iter().for_each(|lamp| lamp.flicker_answered(fate, now)),
            Purpose::Broadcast(broadcast) => self.broadcast_answered(*broadcast, fate, now),
        }
    }

    fn broadcast_answered(&mut self, broadcast: Broadcast, fate: Fate, now: Instant) {
        self.group_commands.answered(now);
        // What a room refuses is tried lamp by lamp.
        let each = match (fate, broadcast.is_scene()) {
            (Fate::Unclear, false) => Fate::Failed,
            (Fate::Landed | Fate::Unclear, true) => Fate::Recalled,
            _ => fate,
        };

        for lamp in self.lamps.iter_mut().filter(|lamp| broadcast.includes(lamp)) {
            lamp.write_answered(&broadcast.effect_on(lamp), each, now);
        }
        if fate == Fate::Failed && !self.broadcasts.iter().any(|newer| newer.replaces(&broadcast)) {
            self.broadcasts.push_front(broadcast);
        }
    }

    fn lamp(&mut self, id: &str) -> Option<&mut Lamp> {
        self.lamps.iter_mut().find(|lamp| lamp.light.id == id)
    }
}

/// "Off" takes no fade of ours: with one, a bulb can wake at its dimmest.
fn command(target: Target, change: State) -> Command {
    Command { target, fade: (change.on != Some(false)).then_some(FADE), change }
}
