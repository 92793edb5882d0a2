//! Letting phones in: a code is exchanged for a credential, and wrong guesses of either are limited.

use super::{Phones, casting::Seat, roster::time_of_day, secure::Secure};
use crate::{
    control::Holder,
    stores::phone_store::{Register, Role},
    web::{
        access::{bearer, text},
        refusal::{Body, Refusal},
    },
};
use axum::{
    Json,
    extract::{ConnectInfo, FromRequestParts, State, connect_info::Connected},
    http::{HeaderMap, StatusCode, request::Parts},
    serve::IncomingStream,
};
use serde::Deserialize;
use serde_json::{Value, json};
use std::{collections::HashMap, net::IpAddr, sync::Arc, time::Duration};

const WRONG_GUESSES_A_MINUTE: u32 = 10;
/// Each writes to the disk.
const JOINS_A_MINUTE: u32 = 64;
/// Beyond this many in a minute, all further addresses count as one.
const MAX_GUESSERS: usize = 256;
/// The first that a browser's description holds is the phone's name in the owner's list.
const MODELS: [&str; 7] = ["iPhone", "iPad", "Android", "Macintosh", "Windows", "CrOS", "Linux"];

#[derive(Clone, Copy)]
pub struct Peer(IpAddr);

impl Connected<IncomingStream<'_, Secure>> for Peer {
    fn connect_info(incoming: IncomingStream<'_, Secure>) -> Self {
        Self(incoming.remote_addr().ip())
    }
}

/// The tries of the present minute.
#[derive(Default)]
pub struct Guesses {
    since: Duration,
    wrong: HashMap<Option<IpAddr>, u32>,
    joins: u32,
}

impl Guesses {
    fn wrong_from(&mut self, Peer(address): Peer, now: Duration) -> &mut u32 {
        if now >= self.since + Duration::from_secs(60) {
            *self = Self { since: now, ..Self::default() };
        }
        let has_place = self.wrong.len() < MAX_GUESSERS || self.wrong.contains_key(&Some(address));
        self.wrong.entry(has_place.then_some(address)).or_default()
    }

    /// Counts a wrong guess, and answers it.
    fn refuse(&mut self, peer: Peer, now: Duration, message: &str) -> Refusal {
        let wrong = self.wrong_from(peer, now);
        *wrong = wrong.saturating_add(1);
        if *wrong > WRONG_GUESSES_A_MINUTE { too_many() } else { Refusal::new(StatusCode::UNAUTHORIZED, message) }
    }
}

fn too_many() -> Refusal {
    Refusal::new(
        StatusCode::TOO_MANY_REQUESTS,
        "there have been too many tries; wait a minute, then scan the code again",
    )
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Knock {
    code: String,
}

/// A phone that is in already keeps its credential, unless the code makes it an owner's.
pub async fn join(
    State(phones): State<Arc<Phones>>,
    ConnectInfo(peer): ConnectInfo<Peer>,
    headers: HeaderMap,
    Body(Knock { code }): Body<Knock>,
) -> Result<Json<Value>, Refusal> {
    let (register, now) = (phones.register()?, time_of_day());
    let life = phones.roster().door.as_ref().ok_or_else(Refusal::busy)?.1;
    let known = bearer(&headers).and_then(|credential| Some((credential, register.holder(credential, now)?)));
    let role = {
        let guesses = &mut phones.roster().guesses;
        // Even the right code, or the limit would not slow a search.
        if *guesses.wrong_from(peer, phones.clock()) >= WRONG_GUESSES_A_MINUTE || guesses.joins >= JOINS_A_MINUTE {
            return Err(too_many());
        }
        let role = register.invited_as(&code, now, life);
        let role =
            role.ok_or_else(|| guesses.refuse(peer, phones.clock(), "this code has expired; scan the new one"))?;
        guesses.joins += u32::from(known.is_none() || role == Role::Owner);
        role
    };
    if let Some((credential, _)) = known.filter(|(_, phone)| role == Role::Guest || phone.role == Role::Owner) {
        if role == Role::Owner {
            phones.change(Register::renew_codes).await?;
        }
        return Ok(Json(json!({ "credential": credential })));
    }
    let model = MODELS.into_iter().find(|model| text(&headers, "user-agent").contains(model)).unwrap_or("Phone");
    let former = known.map(|(_, phone)| phone.id);
    let admitted = phones.change(move |register| {
        // Again, as another phone may have used it up meanwhile.
        register.invited_as(&code, now, life)?;
        former.into_iter().for_each(|id| _ = register.revoke(Some(id)));
        register.admit(role, model, now)
    });
    let credential = admitted.await?.ok_or_else(|| {
        Refusal::new(StatusCode::CONFLICT, "the code was just used, or there are too many phones; ask for a new one")
    })?;
    Ok(Json(json!({ "credential": credential.expose() })))
}

/// The id of a phone that has shown its credential, and now has a seat.
pub struct Admitted(pub u32);

impl FromRequestParts<Arc<Phones>> for Admitted {
    type Rejection = Refusal;

    async fn from_request_parts(request: &mut Parts, phones: &Arc<Phones>) -> Result<Self, Refusal> {
        let ConnectInfo(peer) = ConnectInfo::from_request_parts(request, phones).await.map_err(Refusal::failed)?;
        let (register, now) = (phones.register()?, phones.clock());
        let Some(phone) = bearer(&request.headers).and_then(|credential| register.holder(credential, time_of_day()))
        else {
            return Err(phones.roster().guesses.refuse(peer, now, "this phone is not let in; scan the code"));
        };
        let (id, holder) = (phone.id, Holder::Phone { id: phone.id, role: phone.role });
        let is_new = !phones.roster().seats.contains_key(&id);
        phones.roster().seats.entry(id).or_insert_with(|| Seat::new(holder)).heard(now)?;
        if is_new {
            phones.tell_presence();
        }
        Ok(Self(id))
    }
}
