//! A phone's strokes, which come in parts by plain requests: iOS refuses a WebSocket to a self-signed server.

use super::{Phones, gate::Admitted};
use crate::{
    control::{Command, Holder},
    devices::phone::Frame,
    gesture::Signal,
    ground::name::Name,
    pipeline::{Cast, Hand},
    rules::{Dials, PHONE},
    web::{
        refusal::{Body, Refusal},
        snapshot::{Spell, rounded},
    },
};
use axum::{Json, extract::State, http::StatusCode};
use serde::Deserialize;
use serde_json::{Value, json};
use std::{sync::Arc, time::Duration};
use tokio::sync::oneshot;

/// A stroke is given up when a part is this late, or when this long passes without a pose.
const LATE: Duration = Duration::from_millis(1500);
const MAX_POSES: usize = 256;
/// The page sends 25 while it draws.
const REQUESTS_A_SECOND: u32 = 60;
const STROKES_A_SECOND: u32 = 5;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Part {
    /// Any number but the last stroke's.
    stroke: u32,
    /// From 0, which is the press.
    part: u32,
    /// Milliseconds on swish's clock, then alpha, beta and gamma.
    poses: Vec<(u64, f32, f32, f32)>,
    end: Option<End>,
}

#[derive(Clone, Copy, PartialEq, Deserialize)]
#[serde(rename_all = "snake_case")]
enum End {
    Lifted,
    /// The touch was taken away, as by a call or the lock button.
    Dropped,
}

/// One phone, and the stroke that it is drawing.
pub struct Seat {
    pub holder: Holder,
    pub last_heard: Duration,
    hand: Hand,
    stroke: Option<u32>,
    /// While a stroke is under way: the part that is due, and the time of the last pose.
    next: Option<(u32, Duration)>,
    requests: Rate,
    strokes: Rate,
}

#[derive(Default)]
struct Rate {
    second: u64,
    count: u32,
}

impl Rate {
    fn count(&mut self, now: Duration, most: u32) -> Result<(), Refusal> {
        if self.second != now.as_secs() {
            *self = Self { second: now.as_secs(), count: 0 };
        }
        self.count = self.count.saturating_add(1);
        let too_fast = || Refusal::new(StatusCode::TOO_MANY_REQUESTS, "this phone is too quick; wait a second");
        (self.count <= most).then_some(()).ok_or_else(too_fast)
    }
}

impl Seat {
    pub fn new(holder: Holder) -> Self {
        let (requests, strokes) = Default::default();
        Self { holder, last_heard: Duration::ZERO, hand: Hand::default(), stroke: None, next: None, requests, strokes }
    }

    pub fn heard(&mut self, now: Duration) -> Result<(), Refusal> {
        self.last_heard = now;
        self.requests.count(now, REQUESTS_A_SECOND)
    }

    /// Ends a stroke whose phone has fallen silent.
    pub fn give_up(&mut self, now: Duration) -> Option<Cast> {
        self.next.take_if(|(_, last_pose)| now.saturating_sub(*last_pose) > LATE).and_then(|_| self.hand.abandon())
    }

    fn take(&mut self, part: &Part, now: Duration) -> Result<Vec<Cast>, Refusal> {
        let poses = part.poses()?;
        let mut casts = Vec::new();
        // A browser may send a request twice, when a connection breaks under it.
        if part.part == 0 && self.stroke != Some(part.stroke) {
            self.strokes.count(now, STROKES_A_SECOND)?;
            casts.extend(self.hand.abandon());
            (self.stroke, self.next) = (Some(part.stroke), Some((0, poses[0].0)));
            casts.extend(self.hand.push(poses[0].0, Signal::Button(true)));
        }
        let is_ours = |(due, _): &(u32, _)| self.stroke == Some(part.stroke) && part.part >= *due;
        let Some((due, mut at)) = self.next.filter(is_ours) else { return Ok(casts) };
        let mut is_whole = part.part == due && part.end != Some(End::Dropped);
        let mut latest = None;
        for (time, pose) in poses {
            is_whole &= time.abs_diff(at) <= LATE;
            at = at.max(time);
            latest = Cast::merge(latest, self.hand.push(at, pose));
        }
        self.next = None;
        if !is_whole || now.abs_diff(at) > LATE {
            casts.extend(self.hand.abandon());
        } else if part.end == Some(End::Lifted) {
            casts.extend(latest.into_iter().chain(self.hand.push(at, Signal::Button(false))));
        } else {
            casts.extend(latest);
            self.next = Some((due.saturating_add(1), at));
        }
        Ok(casts)
    }
}

impl Part {
    /// At least one.
    fn poses(&self) -> Result<Vec<(Duration, Signal)>, Refusal> {
        if !(1..=MAX_POSES).contains(&self.poses.len()) {
            return Err(Refusal::invalid(format!("a part has {} poses; send 1 to {MAX_POSES}", self.poses.len())));
        }
        let pose = |&(millis, alpha, beta, gamma)| {
            Some((Duration::from_millis(millis), Frame::orientation([alpha, beta, gamma])?.into()))
        };
        let poses: Option<_> = self.poses.iter().map(pose).collect();
        poses.ok_or_else(|| Refusal::invalid("an angle is out of range; send degrees, as the browser gives them"))
    }
}

/// Keeps the connection open, and tells the time.
pub async fn beat(State(phones): State<Arc<Phones>>, _: Admitted) -> Json<Value> {
    Json(json!({ "now": phones.clock().as_millis() }))
}

pub async fn spells(State(phones): State<Arc<Phones>>, Admitted(id): Admitted) -> Result<Json<Vec<Spell>>, Refusal> {
    let holder = phones.roster().seats.get(&id).ok_or_else(Refusal::busy)?.holder;
    let setup = phones.control.setup.borrow();
    let in_play = setup.spellbook.spells().filter(|spell| spell.enabled);
    Ok(Json(in_play.map(|spell| Spell::for_phone(spell, &setup, holder.is_guest())).collect()))
}

/// The answer to the part that ends a stroke holds its gesture, and the spell that it was or was near.
pub async fn stroke(
    State(phones): State<Arc<Phones>>,
    Admitted(id): Admitted,
    Body(part): Body<Part>,
) -> Result<Json<Value>, Refusal> {
    let setup = phones.control.setup.borrow().clone();
    let (holder, casts, drawing) = {
        let mut roster = phones.roster();
        let seat = roster.seats.get_mut(&id).ok_or_else(Refusal::busy)?;
        seat.hand.set_dials(Dials::of(&setup.bindings).include(&Name::lossy(PHONE)));
        (seat.holder, seat.take(&part, phones.clock())?, seat.next.is_some())
    };
    let dial = if let Some(Cast::Dial { degrees, .. }) = casts.last() { Some(*degrees) } else { None };
    let (answer, answered) = oneshot::channel();
    let command = Command::Cast { holder, casts, answer: Some(answer) };
    phones.control.commands.send(command).await.map_err(|_| Refusal::busy())?;
    let Some(gesture) = answered.await.ok().filter(|_| !drawing) else {
        return Ok(Json(
            dial.map_or(json!({ "drawing": drawing }), |dial| json!({ "drawing": drawing, "dial": dial })),
        ));
    };
    let name = gesture.gesture.as_ref().or(gesture.nearest.as_ref());
    let spell = setup.spellbook.spells().find(|spell| Some(&spell.name) == name);
    let spell = spell.map(|spell| Spell::for_phone(spell, &setup, holder.is_guest()));
    Ok(Json(json!({ "drawing": false, "gesture": gesture, "stroke": rounded(&gesture.stroke), "spell": spell })))
}
