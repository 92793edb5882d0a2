//! The route by which an owner's phone keeps a missed stroke as one more example of a spell.

use super::{auth::AuthenticatedPhone, roster::Phones};
use crate::web::{
    error::{ApiError, Body},
    examples::{self, ExampleCreated, ExampleRequest},
};
use axum::extract::{Path, State};
use std::sync::Arc;

pub async fn keep(
    State(phones): State<Arc<Phones>>,
    AuthenticatedPhone(id): AuthenticatedPhone,
    Path(name): Path<String>,
    Body(offer): Body<ExampleRequest>,
) -> Result<ExampleCreated, ApiError> {
    if phones.roster().sessions.get(&id).ok_or_else(ApiError::busy)?.holder.is_guest() {
        return Err(ApiError::forbidden("a guest cannot add examples; scan an owner's code"));
    }
    examples::keep(&phones.control, name, offer).await
}
