//! How `swish teach` tells a running service that what the wands draw is an example, and must fire nothing.
//!
//! It holds one lock for its configuration and one for its state directory. A service that shares either is in the lesson.

use super::{
    lock::{Lock, Probe},
    storage::StateDir,
};
use std::{io, path::Path, sync::Arc};

const LOCK: &str = "lesson";

/// A lesson on the command line. It ends when this is dropped, or when its process is killed.
pub struct Lesson {
    _locks: [Lock; 2],
}

impl Lesson {
    /// Returns `None` while another lesson is going on.
    pub fn begin(config: &Path, state: &StateDir) -> io::Result<Option<Self>> {
        let locks = Lock::take(LOCK, &[config])?.zip(Lock::take(LOCK, &[state.path()])?);
        Ok(locks.map(|locks| Self { _locks: locks.into() }))
    }
}

/// The service's way to see whether such a lesson is going on. The default value never sees one.
#[derive(Clone, Default)]
pub struct Lessons(Arc<[Probe]>);

impl Lessons {
    pub fn watch(config: &Path, state: &StateDir) -> io::Result<Self> {
        Ok(Self([Probe::new(LOCK, &[config])?, Probe::new(LOCK, &[state.path()])?].into()))
    }

    /// Whether `swish teach` is listening at this moment. It is cheap enough to ask for every packet.
    pub fn is_one_going_on(&self) -> bool {
        self.0.iter().any(Probe::is_held)
    }
}
