//! Serialises the writes that the kiosk and the phones make to the spells and their bindings.

use super::error::ApiError;
use crate::{
    common::storage::Change,
    control::{Command, Control},
};
use tokio::sync::Mutex;

/// This lock allows one write at a time. It is static so that it outlasts a listener that a reload replaces.
static WRITE_LOCK: Mutex<()> = Mutex::const_new(());

/// Makes a change to the state directory, whole or not at all, and returns once the service has loaded it. The work
/// runs in its own task, so that a client that disconnects does not stop it half-way.
pub async fn write<T: Send + 'static>(
    control: &Control,
    prepare: impl FnOnce(&mut Change) -> Result<T, ApiError> + Send + 'static,
) -> Result<T, ApiError> {
    let control = control.clone();
    let writing = tokio::spawn(async move {
        let _guard = WRITE_LOCK.lock().await;
        let state = control.state.clone();
        let outcome = off_thread(move || {
            let mut change = Change::begin(&state).map_err(ApiError::failed)?;
            let answer = prepare(&mut change)?;
            change.commit().map(|()| answer).map_err(ApiError::failed)
        })
        .await;
        control.ask(Command::Refresh).await;
        outcome
    });
    writing.await.map_err(ApiError::failed)?
}

/// Runs slow work on a blocking thread, so that it does not delay gestures.
pub async fn off_thread<T: Send + 'static>(
    work: impl FnOnce() -> Result<T, ApiError> + Send + 'static,
) -> Result<T, ApiError> {
    tokio::task::spawn_blocking(work).await.map_err(ApiError::failed)?
}
