//! The routes that change what a spell does.

use super::{
    App,
    api::permit,
    error::{ApiError, Body},
    lessons::{check_actions, known_spell},
    permissions::Permissions,
    writing::write,
};
use crate::{
    common::{
        name::Name,
        storage::{Change, StorageError},
    },
    config::ScreenBindings,
    control::Setup,
    rules::{Action, Look},
};
use axum::{
    extract::{Path, State},
    http::StatusCode,
};
use serde::Deserialize;
use std::sync::Arc;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ActionsRequest {
    #[serde(deserialize_with = "Option::deserialize")]
    actions: Option<Vec<Action>>,
}

/// Sets a spell's actions, or with `null` takes the screen's choice back.
pub async fn choose(
    State(app): State<Arc<App>>,
    Path(name): Path<String>,
    Body(ActionsRequest { actions }): Body<ActionsRequest>,
) -> Result<StatusCode, ApiError> {
    let setup = app.control.setup.borrow().clone();
    let (spell, permissions) = find(&name, &setup)?;
    if let Some(actions) = &actions {
        permissions.check_not_fixed(&spell)?;
        check_actions(actions, &setup.config)?;
    }
    edit(app, move |screen, change| match actions {
        Some(actions) if permissions.editable => screen.replace(change, &spell, actions),
        actions => screen.rebind(change, &spell, actions),
    })
    .await
}

/// Changes a spell's colour or sound, and keeps its other actions.
pub async fn restyle(
    State(app): State<Arc<App>>,
    Path(name): Path<String>,
    Body(look): Body<Look>,
) -> Result<StatusCode, ApiError> {
    let setup = app.control.setup.borrow().clone();
    let (spell, permissions) = find(&name, &setup)?;
    permissions.check_not_fixed(&spell)?;
    if look.colour.is_some() && !permissions.takes_colour {
        return Err(ApiError::invalid(format!("`{spell}` puts lamps out or sets a scene; give it only a sound")));
    }
    look.restyle(&mut Vec::new()).iter().try_for_each(|action| permit(action, &setup.config))?;
    edit(app, move |screen, change| screen.restyle(change, &spell, permissions.editable, look)).await
}

fn find(name: &str, setup: &Setup) -> Result<(Name, Permissions), ApiError> {
    let name = known_spell(name, &setup.spellbook)?;
    let permissions = Permissions::of(&name, setup);
    Ok((name, permissions))
}

async fn edit(
    app: Arc<App>,
    edit: impl FnOnce(ScreenBindings, &mut Change) -> Result<(), StorageError> + Send + 'static,
) -> Result<StatusCode, ApiError> {
    write(&app.control, |change| {
        ScreenBindings::load(change.state()).and_then(|screen| edit(screen, change)).map_err(ApiError::failed)
    })
    .await?;
    Ok(StatusCode::NO_CONTENT)
}
