//! The route that serves a camera's preview. It is the only way in which a picture leaves swish.

use super::{App, error::ApiError};
use crate::{common::name::Name, control::Command};
use axum::{
    extract::{Path, State},
    http::StatusCode,
};
use std::{sync::Arc, time::Duration};
use tokio::sync::oneshot;

const PREVIEW_TIMEOUT: Duration = Duration::from_secs(2);

/// Returns a preview of the camera's next frame: a line of JSON, and then one grey byte for each pixel.
pub async fn view(State(app): State<Arc<App>>, Path(name): Path<String>) -> Result<Vec<u8>, ApiError> {
    if app.access.view_only {
        return Err(ApiError::forbidden("pictures are for those who may act, and `view_only` in [kiosk] is set"));
    }
    let is_camera = |name: &Name| app.control.setup.borrow().config.cameras().any(|(known, _)| known == name);
    let unknown = || ApiError::new(StatusCode::NOT_FOUND, "there is no such camera; /api/state lists the devices");
    let camera = name.parse().ok().filter(is_camera).ok_or_else(unknown)?;
    let (reply, view) = oneshot::channel();
    app.control.commands.try_send(Command::Look { camera, reply }).map_err(|_| ApiError::busy())?;
    let Ok(Ok(view)) = tokio::time::timeout(PREVIEW_TIMEOUT, view).await else {
        return Err(ApiError::new(
            StatusCode::SERVICE_UNAVAILABLE,
            "the camera gives no picture; its trouble says why",
        ));
    };
    Ok([serde_json::to_vec(&view).map_err(ApiError::failed)?, vec![b'\n'], view.grey].concat())
}
