//! How the kiosk and MQTT see the running service and tell it what to do.

use crate::{
    config::{Action, Binding, Config},
    devices::Packet,
    event::Events,
    gesture::{Spellbook, Stroke},
    name::Name,
    storage::StateDir,
};
use std::sync::Arc;
use tokio::sync::{mpsc, oneshot, watch};

/// Everything that a reload or a lesson can change.
pub struct Setup {
    pub config: Config,
    pub spellbook: Spellbook,
    /// The file's, then those chosen on the screen.
    pub bindings: Vec<Binding>,
}

pub enum Command {
    /// A stroke drawn on the screen.
    Draw(Stroke),
    Act(Action),
    /// A gesture made at another controller.
    Heard {
        controller: Name,
        device: Name,
        gesture: Name,
    },
    /// A packet from one of the demo's simulated devices.
    Simulate {
        device: Name,
        packet: Packet,
    },
    /// Reads the taught spells and the screen's bindings again, and answers once they are in use.
    Refresh(oneshot::Sender<()>),
    /// Answered by the pipeline's own loop, which shows that it is alive.
    Ping(oneshot::Sender<()>),
}

#[derive(Clone)]
pub struct Control {
    pub events: Events,
    pub setup: watch::Receiver<Arc<Setup>>,
    pub state: StateDir,
    /// Bounded: use `try_send` where waiting would pile work up.
    pub commands: mpsc::Sender<Command>,
    /// In the demo, the glove that [`Command::Simulate`] can tilt.
    pub simulated_glove: Option<Name>,
}

impl Control {
    /// Whether the service answered: `control.ask(Command::Ping)`.
    pub async fn ask(&self, command: fn(oneshot::Sender<()>) -> Command) -> bool {
        let (answer, answered) = oneshot::channel();
        self.commands.send(command(answer)).await.is_ok() && answered.await.is_ok()
    }
}
