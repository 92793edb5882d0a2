//! A phone's strokes, which come in parts by plain requests: iOS refuses a WebSocket to a self-signed server.

use super::{
    gate::Admitted,
    roster::Phones,
    seat::{Arrival, Part},
};
use crate::{
    actuators::sound,
    control::{Command, Setup},
    ground::{event::Gesture, name::Name},
    pipeline::Cast,
    rules::{Dials, PHONE, Trigger},
    web::{
        refusal::{Body, Refusal},
        requests,
        snapshot::{Spell, rounded},
    },
};
use axum::{
    Json,
    extract::State,
    response::{IntoResponse, Response},
};
use serde_json::{Value, json};
use std::sync::{Arc, atomic::Ordering};
use tokio::sync::oneshot;

/// Keeps the connection open, and tells the time and which sounds to have at hand.
pub async fn beat(State(phones): State<Arc<Phones>>, _: Admitted) -> Json<Value> {
    let sounds = sound::builtins(&phones.control.setup.borrow().bindings);
    Json(json!({ "now": phones.clock().as_millis(), "sounds": sounds }))
}

pub async fn spells(State(phones): State<Arc<Phones>>, Admitted(id): Admitted) -> Result<Json<Vec<Spell>>, Refusal> {
    let holder = phones.roster().seats.get(&id).ok_or_else(Refusal::busy)?.holder;
    let setup = phones.control.setup.borrow();
    let in_play = setup.spellbook.spells().filter(|spell| spell.enabled && spell.is_shown());
    Ok(Json(in_play.map(|spell| Spell::for_phone(spell, &setup, holder.is_guest())).collect()))
}

/// A part that comes again is answered as it was the first time, even if that answer never arrived.
pub async fn stroke(
    State(phones): State<Arc<Phones>>,
    Admitted(id): Admitted,
    Body(part): Body<Part>,
) -> Result<Response, Refusal> {
    // First, so that a client that hangs up cannot leave a part taken but not cast.
    let place = phones.control.commands.reserve().await.map_err(|_| Refusal::busy())?;
    let setup = phones.control.setup.borrow().clone();
    let answer = {
        let mut roster = phones.roster();
        let seat = roster.seats.get_mut(&id).ok_or_else(Refusal::busy)?;
        let open = setup.bindings.iter().filter(|binding| binding.actions_for(seat.holder.is_guest()).next().is_some());
        let is_bedtime = phones.control.is_bedtime.load(Ordering::Relaxed);
        let is_dial_open = !is_bedtime || open.clone().any(|it| it.trigger == Trigger::Twists && it.between.is_some());
        seat.hand.set_dials(!phones.control.is_in_lesson() && Dials::of(open).include(&Name::lossy(PHONE)));
        match seat.take(&part, phones.clock())? {
            Arrival::Stale { drawing } => return Ok(Json(json!({ "drawing": drawing })).into_response()),
            Arrival::Again(answer) => answer,
            Arrival::New(casts) => {
                let (holder, drawing, (judge, judged)) = (seat.holder, seat.is_drawing(), oneshot::channel());
                let progress = match casts.last() {
                    Some(Cast::Dial { degrees, .. }) if is_dial_open => json!({ "drawing": drawing, "dial": degrees }),
                    _ => json!({ "drawing": drawing }),
                };
                place.send(Command::Cast { holder, casts, answer: Some(judge) });
                let answer = requests::answer(async move {
                    let gesture = judged.await.ok().filter(|_| !drawing);
                    Json(gesture.map_or(progress, |gesture| outcome(&gesture, &setup))).into_response()
                });
                seat.remember(&part, answer.clone());
                answer
            }
        }
    };
    requests::give(answer).await
}

/// The gesture that ends a stroke, and the spell that it was or was near.
fn outcome(gesture: &Gesture, setup: &Setup) -> Value {
    let resting = gesture.resting.as_ref().map(|resting| &resting.spell);
    let name = gesture.gesture.as_ref().or(resting).or(gesture.nearest.as_ref());
    let spell = setup.spellbook.catalogue().find(|spell| Some(&spell.name) == name);
    let spell = spell.map(|spell| Spell::for_phone(spell, setup, gesture.guest));
    json!({
        "drawing": false,
        "gesture": gesture,
        "stroke": rounded(&gesture.stroke),
        "spell": spell,
        "cues": gesture.cues,
        "keepable": gesture.keepable(),
    })
}
