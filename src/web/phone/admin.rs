//! The kiosk's routes for administering phones: showing an invitation code, listing the phones and revoking them.

use crate::{
    common::machine::since_1970,
    rules::open_to_guests,
    stores::phone_store::{Phone, Role},
    web::{App, error::ApiError, qr},
};
use axum::{
    Json,
    extract::{Path, State},
    http::StatusCode,
};
use serde_json::{Value, json};
use std::sync::Arc;

/// Lists the phones, with the guests' code. The code lets its holder act, so a view-only kiosk gets it only if `public`
/// is set, and never gets the list.
pub async fn list(State(app): State<Arc<App>>) -> Result<Json<Value>, ApiError> {
    let is_public = settings(&app, |settings| settings.public)?;
    if app.access.view_only {
        return Ok(Json(json!({ "code": is_public.then(|| code(&app, Role::Guest)), "phones": [] })));
    }
    let register = app.phones.register()?;
    let phones = register.phones(since_1970()).map(|phone| {
        let here = app.phones.roster().sessions.contains_key(&phone.id);
        let Phone { id, role, model, joined, seen, .. } = phone;
        json!({ "id": id, "role": role, "model": model, "joined": joined, "seen": seen, "here": here })
    });
    let open = open_to_guests(&app.control.setup.borrow().bindings, true);
    Ok(Json(json!({ "phones": Value::from_iter(phones), "code": code(&app, Role::Guest), "open_to_guests": open })))
}

/// Returns a code that makes one phone an owner's.
pub async fn invite_owner(State(app): State<Arc<App>>) -> Result<Json<Value>, ApiError> {
    settings(&app, |_| Json(json!({ "code": code(&app, Role::Owner) })))
}

/// Revokes one phone, or all of them if no id is given.
pub async fn revoke(State(app): State<Arc<App>>, id: Option<Path<String>>) -> Result<StatusCode, ApiError> {
    settings(&app, |_| ())?;
    let unknown = || ApiError::new(StatusCode::NOT_FOUND, "there is no such phone; /api/phones lists them");
    let id = id.map(|Path(id)| id.parse().map_err(|_| unknown())).transpose()?;
    let revoked = app.phones.change(move |register| register.revoke(id)).await?;
    if revoked { Ok(StatusCode::NO_CONTENT) } else { Err(unknown()) }
}

/// Reads from the `[phone]` section, or fails if there is none.
fn settings<T>(app: &App, read: impl FnOnce(&crate::config::Phone) -> T) -> Result<T, ApiError> {
    let off = || ApiError::new(StatusCode::NOT_FOUND, "phones are off; add a [phone] section with `listen`");
    app.control.setup.borrow().config.phone.as_ref().map(read).ok_or_else(off)
}

fn code(app: &App, role: Role) -> Option<Value> {
    app.phones.link(role).map(|url| json!({ "qr": qr::rows(&url), "url": url }))
}
