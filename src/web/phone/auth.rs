//! Letting phones in: a code is exchanged for a credential.
//!
//! The credential is also left in a cookie, which outlasts Safari's wiping of what scripts store. Only `join` reads
//! that, and only from swish's own page. Casting takes a header, so another site's page has nothing to ride on.

use super::{roster::Phones, session::Session};
use crate::{
    common::machine::since_1970,
    control::Holder,
    stores::phone_store::{Phone, Register, Role},
    web::{
        connection::Ends,
        error::{ApiError, Body},
        headers::{COOKIE_SECONDS, bearer, cookies, is_from_own_page, text},
    },
};
use axum::{
    Json,
    extract::{ConnectInfo, FromRequestParts, State},
    http::{HeaderMap, StatusCode, header, request::Parts},
    response::{IntoResponse, Response},
};
use serde::Deserialize;
use serde_json::json;
use std::sync::Arc;

/// The port follows, since a browser shares cookies between the ports of a host.
const COOKIE: &str = "__Secure-swish_phone_";
const NOT_IN: &str = "this phone is not let in; scan the code";
/// The first that a browser's description holds is the phone's name in the owner's list.
const MODELS: [&str; 7] = ["iPhone", "iPad", "Android", "Macintosh", "Windows", "CrOS", "Linux"];

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Knock {
    /// Without it, the phone only asks whether it is in.
    code: Option<String>,
}

/// A phone that is in already keeps its credential, unless the code makes it an owner's.
pub async fn join(
    State(phones): State<Arc<Phones>>,
    ConnectInfo(Ends { remote, .. }): ConnectInfo<Ends>,
    headers: HeaderMap,
    Body(Knock { code }): Body<Knock>,
) -> Result<Response, ApiError> {
    let (register, now) = (phones.register()?, since_1970());
    let door = phones.roster().door.clone().ok_or_else(ApiError::busy)?;
    let known = shown(&headers).filter_map(|credential| Some((credential, register.holder(credential, now)?)));
    let known = known.min_by_key(|(_, phone)| phone.role != Role::Owner);
    let Some(code) = code else {
        return match known {
            Some((credential, phone)) => Ok(welcome(credential, phone, door.port)),
            None if shown(&headers).next().is_none() => Err(ApiError::new(StatusCode::UNAUTHORIZED, NOT_IN)),
            None => Err(phones.roster().guesses.refuse(remote, phones.clock(), NOT_IN)),
        };
    };
    let role = {
        let guesses = &mut phones.roster().guesses;
        guesses.allow(remote, phones.clock())?;
        let role = register.invited_as(&code, now, door.code_life);
        let role =
            role.ok_or_else(|| guesses.refuse(remote, phones.clock(), "this code has expired; scan the new one"))?;
        guesses.joins += u32::from(known.is_none() || role == Role::Owner);
        role
    };
    let unwritable = |_| ApiError::failed("swish cannot write its list of phones; its screen and its log say why");
    if let Some((credential, phone)) = known.filter(|(_, phone)| role == Role::Guest || phone.role == Role::Owner) {
        if role == Role::Owner {
            phones.change(Register::renew_codes).await.map_err(unwritable)?;
        }
        return Ok(welcome(credential, phone, door.port));
    }
    let model = MODELS.into_iter().find(|model| text(&headers, "user-agent").contains(model)).unwrap_or("Phone");
    let former = known.map(|(_, phone)| phone.id);
    let admitted = phones.change(move |register| {
        // Again, as another phone may have used it up meanwhile.
        register.invited_as(&code, now, door.code_life)?;
        former.into_iter().for_each(|id| _ = register.revoke(Some(id)));
        let credential = register.admit(role, model, now)?;
        Some(welcome(credential.expose(), register.holder(credential.expose(), now)?, door.port))
    });
    admitted.await.map_err(unwritable)?.ok_or_else(|| {
        ApiError::new(StatusCode::CONFLICT, "the code was just used, or there are too many phones; ask for a new one")
    })
}

/// Every credential that a request shows. A cookie of any port will do, so that owners outlast a change of port.
fn shown(headers: &HeaderMap) -> impl Iterator<Item = &str> {
    let kept = cookies(headers).filter(|(name, _)| name.starts_with(COOKIE) && is_from_own_page(headers));
    bearer(headers).into_iter().chain(kept.map(|(_, credential)| credential))
}

/// The cookie's narrow path keeps it out of ordinary requests to this host's other servers.
fn welcome(credential: &str, Phone { id, role, .. }: &Phone, port: u16) -> Response {
    let terms = format!("Max-Age={COOKIE_SECONDS}; Path=/phone/join; Secure; HttpOnly; SameSite=Strict");
    let cookie = [(header::SET_COOKIE, format!("{COOKIE}{port}={credential}; {terms}"))];
    (cookie, Json(json!({ "credential": credential, "id": id, "role": role }))).into_response()
}

/// The id of a phone that has shown its credential, and now has a session.
pub struct Admitted(pub u32);

impl FromRequestParts<Arc<Phones>> for Admitted {
    type Rejection = ApiError;

    async fn from_request_parts(request: &mut Parts, phones: &Arc<Phones>) -> Result<Self, ApiError> {
        let ConnectInfo(Ends { remote, .. }) =
            ConnectInfo::from_request_parts(request, phones).await.map_err(ApiError::failed)?;
        let (register, now) = (phones.register()?, phones.clock());
        let Some(phone) = bearer(&request.headers).and_then(|credential| register.holder(credential, since_1970()))
        else {
            return Err(phones.roster().guesses.refuse(remote, now, NOT_IN));
        };
        let (id, holder) = (phone.id, Holder::Phone { id: phone.id, role: phone.role });
        let is_new = !phones.roster().sessions.contains_key(&id);
        let former = phones.roster().unseated.remove(&id);
        phones
            .roster()
            .sessions
            .entry(id)
            .or_insert_with(|| former.unwrap_or_else(|| Session::new(holder)))
            .heard(now)?;
        if is_new {
            phones.tell_presence();
        }
        Ok(Self(id))
    }
}
