//! The poller by which a camera's thread waits for frames. Every wait has a deadline, and ends when the camera is
//! stopped.

use super::fault::Fault;
use crate::devices::tip::Frame;
use mio::{Events, Interest, Poll, Token, Waker, unix::SourceFd};
use nix::fcntl::{FcntlArg, OFlag, fcntl};
use std::{
    convert::Infallible,
    io::{self, ErrorKind},
    os::fd::{AsFd, AsRawFd},
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
    },
    time::{Duration, Instant},
};

/// The longest wait for the first frame. `rpicam-vid` takes seconds to start on a small Pi.
pub const START_TIMEOUT: Duration = Duration::from_secs(10);
/// The longest wait from one frame to the next.
pub const FRAME_TIMEOUT: Duration = Duration::from_secs(2);

/// The callback to which a source passes each frame, with the time at which it was taken.
pub type OnFrame<'a> = &'a mut dyn FnMut(Instant, Frame) -> Result<(), Fault>;
/// The result of capturing, which ends only with a fault. A stop is [`Fault::Stopped`].
pub type CaptureResult = Result<Infallible, Fault>;

pub struct Poller {
    poll: Poll,
    events: Events,
    stop: Arc<StopSignal>,
}

/// A guard that stops the camera when dropped: the current wait and all later ones end at once.
pub struct StopGuard(Arc<StopSignal>);

struct StopSignal {
    is_set: AtomicBool,
    waker: Waker,
}

impl Poller {
    pub fn new() -> io::Result<(Self, StopGuard)> {
        let poll = Poll::new()?;
        let stop = Arc::new(StopSignal { is_set: false.into(), waker: Waker::new(poll.registry(), Token(0))? });
        Ok((Self { poll, events: Events::with_capacity(2), stop: stop.clone() }, StopGuard(stop)))
    }

    /// Makes the file non-blocking, and has waits end when it becomes readable.
    pub fn register(&self, file: impl AsFd) -> io::Result<()> {
        set_nonblocking(&file)?;
        self.poll.registry().register(&mut SourceFd(&file.as_fd().as_raw_fd()), Token(1), Interest::READABLE)
    }

    /// Waits until a registered file is readable or the deadline comes; it may also wake early. It fails only if called
    /// after the deadline or a stop, so the caller always gets one last try at reading.
    pub fn wait(&mut self, deadline: Instant) -> io::Result<()> {
        let left = deadline.checked_duration_since(Instant::now()).filter(|_| !self.is_stopped());
        match self.poll.poll(&mut self.events, Some(left.ok_or(ErrorKind::TimedOut)?)) {
            Err(error) if error.kind() != ErrorKind::Interrupted => Err(error),
            _ => Ok(()),
        }
    }

    pub fn sleep_until(&mut self, deadline: Instant) -> Result<(), Fault> {
        while self.wait(deadline).is_ok() {}
        self.check_stopped()
    }

    /// Fails if the camera has been stopped. A source that always has a frame ready never waits, and so must call this.
    pub fn check_stopped(&self) -> Result<(), Fault> {
        if self.is_stopped() { Err(Fault::Stopped) } else { Ok(()) }
    }

    pub fn is_stopped(&self) -> bool {
        self.stop.is_set.load(Ordering::Acquire)
    }
}

impl Drop for StopGuard {
    fn drop(&mut self) {
        self.0.is_set.store(true, Ordering::Release);
        self.0.waker.wake().ok();
    }
}

pub fn set_nonblocking(file: impl AsFd) -> io::Result<()> {
    Ok(fcntl(file, FcntlArg::F_SETFL(OFlag::O_NONBLOCK)).map(drop)?)
}
