//! Changes to the spells and their bindings, which the kiosk and the phones make one at a time.

use super::refusal::Refusal;
use crate::{
    control::{Command, Control},
    ground::storage::Change,
};
use tokio::sync::Mutex;

/// It outlasts a listener that a reload replaces.
static TURN: Mutex<()> = Mutex::const_new(());

/// Makes a change to the state directory, whole or not at all, and returns once it is in use. It is a task of its own
/// so that a client that leaves does not stop it half-way.
pub async fn write<T: Send + 'static>(
    control: &Control,
    prepare: impl FnOnce(&mut Change) -> Result<T, Refusal> + Send + 'static,
) -> Result<T, Refusal> {
    let control = control.clone();
    let writing = tokio::spawn(async move {
        let _turn = TURN.lock().await;
        let state = control.state.clone();
        let outcome = off_thread(move || {
            let mut change = Change::begin(&state).map_err(Refusal::failed)?;
            let answer = prepare(&mut change)?;
            change.commit().map(|()| answer).map_err(Refusal::failed)
        })
        .await;
        control.ask(Command::Refresh).await;
        outcome
    });
    writing.await.map_err(Refusal::failed)?
}

/// Does slow work away from the thread that gestures share.
pub async fn off_thread<T: Send + 'static>(
    work: impl FnOnce() -> Result<T, Refusal> + Send + 'static,
) -> Result<T, Refusal> {
    tokio::task::spawn_blocking(work).await.map_err(Refusal::failed)?
}
