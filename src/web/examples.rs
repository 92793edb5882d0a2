//! The routes that add an example to a spell, list its added examples, and remove one.

use super::{
    App,
    error::{ApiError, Body},
    lessons::{ExampleStroke, known_spell},
    snapshot::rounded,
    writing::{off_thread, write},
};
use crate::{
    common::name::Name,
    control::Control,
    gesture::Stroke,
    stores::spell_store::{self, SpellError},
};
use axum::{
    Json,
    extract::{Path, State},
    http::StatusCode,
};
use serde::Deserialize;
use serde_json::{Value, json};
use std::sync::Arc;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ExampleRequest {
    stroke: ExampleStroke,
}

pub type ExampleCreated = (StatusCode, Json<Value>);

pub async fn list(State(app): State<Arc<App>>, Path(name): Path<String>) -> Result<Json<Value>, ApiError> {
    let name = known_spell(&name, &app.control.setup.borrow().spellbook)?;
    let state = app.control.state.clone();
    let describe = |(id, stroke): (u32, Stroke)| json!({ "id": id, "degrees": rounded(stroke.points()) });
    off_thread(move || {
        let added = spell_store::added_examples(&state, &name).map_err(ApiError::failed)?;
        Ok(Json(json!({ "examples": Value::from_iter(added.into_iter().map(describe)) })))
    })
    .await
}

pub async fn add(
    State(app): State<Arc<App>>,
    Path(name): Path<String>,
    Body(offer): Body<ExampleRequest>,
) -> Result<ExampleCreated, ApiError> {
    keep(&app.control, name, offer).await
}

/// Adds an example, for the kiosk or a phone. If the spell has this stroke already, the answer is the same and nothing
/// is stored.
pub async fn keep(
    control: &Control,
    name: String,
    ExampleRequest { stroke: ExampleStroke(stroke) }: ExampleRequest,
) -> Result<ExampleCreated, ApiError> {
    let setup = control.setup.clone();
    let id = write(control, move |change| {
        // The setup is read under the write lock, so that the review sees any example that was added just before.
        let setup = setup.borrow().clone();
        let name = known_spell(&name, &setup.spellbook)?;
        if let Some(id) = spell_store::find_added(change.state(), &name, &stroke).map_err(ApiError::failed)? {
            return Ok(id);
        } else if let Some(flaw) = stroke.flaw() {
            return Err(ApiError::invalid(format!("the stroke is of no use ({flaw}); draw it again")));
        } else if let Some(warning) = setup.spellbook.review_addition(&name, &stroke) {
            return Err(ApiError::invalid(warning));
        }
        spell_store::add_example(change, &name, &stroke).map_err(|error| match error {
            SpellError::Storage(error) => ApiError::failed(error),
            error => ApiError::new(StatusCode::CONFLICT, error),
        })
    });
    Ok((StatusCode::CREATED, Json(json!({ "id": id.await? }))))
}

pub async fn remove(
    State(app): State<Arc<App>>,
    Path((name, id)): Path<(String, String)>,
) -> Result<StatusCode, ApiError> {
    let name: Name = name.parse().map_err(ApiError::invalid)?;
    let absent = ApiError::new(StatusCode::NOT_FOUND, format!("`{name}` has no such example; it may be gone already"));
    let id = id.parse().map_err(|_| absent.clone())?;
    let removal =
        write(&app.control, move |change| spell_store::remove_example(change, &name, id).map_err(ApiError::failed));
    removal.await?.then_some(StatusCode::NO_CONTENT).ok_or(absent)
}
