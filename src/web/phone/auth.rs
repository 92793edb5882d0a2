//! Authentication of phones. `join` exchanges an invitation code for a credential, and every other route checks that
//! credential through the [`Admitted`] extractor. Wrong guesses are counted by `rate_limit`.
//!
//! The credential is also stored in a cookie, which survives when Safari wipes a page's local storage. Only `join`
//! reads the cookie, and only from swish's own page. Casting needs the `Authorization` header, so another site's page
//! cannot forge a request.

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

/// The start of the cookie's name. The port is appended, since a browser shares cookies between a host's ports.
const COOKIE: &str = "__Secure-swish_phone_";
const NOT_IN: &str = "this phone is not let in; scan the code";
/// The first of these words that is found in the `User-Agent` becomes the phone's name in the owner's list.
const MODELS: [&str; 7] = ["iPhone", "iPad", "Android", "Macintosh", "Windows", "CrOS", "Linux"];

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Knock {
    /// The invitation code. Without one, the phone only asks whether its credential is still valid.
    code: Option<String>,
}

/// Exchanges an invitation code for a credential. A phone that has joined already keeps its credential, unless the code
/// makes it an owner's.
pub async fn join(
    State(phones): State<Arc<Phones>>,
    ConnectInfo(Ends { remote, .. }): ConnectInfo<Ends>,
    headers: HeaderMap,
    Body(Knock { code }): Body<Knock>,
) -> Result<Response, ApiError> {
    let register = phones.register()?;
    let now = since_1970();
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
        let Some(role) = register.invited_as(&code, now, door.code_life) else {
            return Err(guesses.refuse(remote, phones.clock(), "this code has expired; scan the new one"));
        };
        if known.is_none() || role == Role::Owner {
            guesses.joins += 1;
        }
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
        // The code is checked again, as another phone may have used it up meanwhile.
        register.invited_as(&code, now, door.code_life)?;
        if former.is_some() {
            register.revoke(former);
        }
        let credential = register.admit(role, model, now)?;
        Some(welcome(credential.expose(), register.holder(credential.expose(), now)?, door.port))
    });
    admitted.await.map_err(unwritable)?.ok_or_else(|| {
        ApiError::new(StatusCode::CONFLICT, "the code was just used, or there are too many phones; ask for a new one")
    })
}

/// Returns every credential in a request. Any port's cookie is accepted, so that owners stay in when the port changes.
fn shown(headers: &HeaderMap) -> impl Iterator<Item = &str> {
    let kept = cookies(headers).filter(|(name, _)| name.starts_with(COOKIE) && is_from_own_page(headers));
    bearer(headers).into_iter().chain(kept.map(|(_, credential)| credential))
}

/// Builds the response that hands a phone its credential. The cookie's narrow path keeps it out of ordinary requests to
/// this host's other servers.
fn welcome(credential: &str, Phone { id, role, .. }: &Phone, port: u16) -> Response {
    let terms = format!("Max-Age={COOKIE_SECONDS}; Path=/phone/join; Secure; HttpOnly; SameSite=Strict");
    let cookie = [(header::SET_COOKIE, format!("{COOKIE}{port}={credential}; {terms}"))];
    (cookie, Json(json!({ "credential": credential, "id": id, "role": role }))).into_response()
}

/// An extractor that authenticates a phone by its bearer credential, and opens its session. It holds the phone's id.
pub struct Admitted(pub u32);

impl FromRequestParts<Arc<Phones>> for Admitted {
    type Rejection = ApiError;

    async fn from_request_parts(request: &mut Parts, phones: &Arc<Phones>) -> Result<Self, ApiError> {
        let ConnectInfo(Ends { remote, .. }) =
            ConnectInfo::from_request_parts(request, phones).await.map_err(ApiError::failed)?;
        let register = phones.register()?;
        let now = phones.clock();
        let Some(phone) = bearer(&request.headers).and_then(|credential| register.holder(credential, since_1970()))
        else {
            return Err(phones.roster().guesses.refuse(remote, now, NOT_IN));
        };
        let id = phone.id;
        let holder = Holder::Phone { id, role: phone.role };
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
