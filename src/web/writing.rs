//! Changes to the spells and their bindings, which the kiosk and the phones make one at a time.

use super::error::ApiError;
use crate::{
    common::storage::Change,
    control::{Command, Control},
};
use tokio::sync::Mutex;

/// It outlasts a listener that a reload replaces.
static WRITE_LOCK: Mutex<()> = Mutex::const_new(());

/// Makes a change to the state directory, whole or not at all, and returns once it is in use. It is a task of its own
/// so that a client that leaves does not stop it half-way.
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

/// Does slow work away from the thread that gestures share.
pub async fn off_thread<T: Send + 'static>(
    work: impl FnOnce() -> Result<T, ApiError> + Send + 'static,
) -> Result<T, ApiError> {
    tokio::task::spawn_blocking(work).await.map_err(ApiError::failed)?
}
