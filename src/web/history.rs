//! The route that lists the latest casts and misses.

use super::{App, error::ApiError};
use crate::common::event::HistoryEntry;
use axum::{Json, extract::State, response::IntoResponse};
use serde::Serialize;
use std::sync::Arc;

#[derive(Serialize)]
struct Answer {
    history: Vec<HistoryEntry>,
}

pub async fn list(State(app): State<Arc<App>>) -> Result<impl IntoResponse, ApiError> {
    if app.access.view_only {
        return Err(ApiError::forbidden(
            "a screen that is for viewing only has no history; `view_only` in [kiosk] says so",
        ));
    }
    let history = app.control.events.history().entries().cloned().collect();
    // Serialising thousands of points is slow enough to delay a gesture, so it is done on another thread.
    tokio::task::spawn_blocking(|| Json(Answer { history }).into_response()).await.map_err(ApiError::failed)
}
