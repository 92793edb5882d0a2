//! What went wrong at a hub: in words for its owner, and by kind for the planner.

use futures_util::future::BoxFuture;
use std::time::Duration;

/// The outcome of a command that the hub has taken, but has not finished with.
pub type LateAnswer = BoxFuture<'static, Result<(), Failure>>;

#[derive(Clone, Debug, thiserror::Error)]
#[error("{problem}")]
pub struct Failure {
    pub kind: FailureKind,
    pub problem: String,
    pub remedy: &'static str,
    /// The least time before the hub is tried again.
    pub pause: Duration,
}

/// What a failure means for the planner.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum FailureKind {
    /// The command no longer fits its target, as when the lamp has been switched off meanwhile.
    Obsolete,
    /// The hub is well, and will give this command the same answer however often it is sent.
    Refused,
    /// The hub is well, but did not get this command through to its lamp.
    Missed,
    /// The hub is overloaded or has a fault that may pass by itself.
    Busy,
    Unanswered,
    /// This program was held up while the request was under way, which says nothing of the hub.
    Interrupted,
    /// The hub must be connected to afresh.
    Lost,
}

impl Failure {
    pub(super) fn interrupted() -> Self {
        Self { kind: FailureKind::Interrupted, problem: "swish was held up".into(), remedy: "", pause: Duration::ZERO }
    }

    pub(super) fn is_refusal(&self) -> bool {
        matches!(self.kind, FailureKind::Obsolete | FailureKind::Refused | FailureKind::Missed)
    }

    pub fn with_remedy(&self) -> String {
        format!("{self}; {}", self.remedy)
    }
}
