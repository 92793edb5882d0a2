//! Cameras. Each has a thread that captures the newest frame and reports where the wand's tip is. A picture leaves that
//! thread only as a [`View`], and only when one is asked for.

mod fault;
mod mount;
mod pipe;
#[cfg_attr(target_pointer_width = "32", allow(dead_code, reason = "only USB cameras need decoding"))]
pub mod pixels;
mod ribbon;
mod sources;
mod tracker;
#[cfg_attr(target_pointer_width = "32", path = "no_usb.rs")]
mod usb;
mod waiter;

pub use fault::Fault;
pub use sources::{Found, find, probe};
pub use tracker::{Tracker, View};

use crate::{
    common::{event::Events, name::Name},
    config::{Camera, Config},
    devices::tip::Frame,
    pipeline::{Input, Report},
};
use std::{
    collections::{BTreeMap, btree_map::Entry},
    io,
    time::{Duration, Instant},
};
use tokio::sync::{mpsc, oneshot};
use waiter::{Stop, Waiter};

const FIRST_RETRY: Duration = Duration::from_millis(500);
const LONGEST_RETRY: Duration = Duration::from_secs(5);
/// A camera that worked for this long before it failed starts its back-off afresh.
const STEADY: Duration = Duration::from_secs(30);
const STOP_PATIENCE: Duration = Duration::from_secs(2);
/// The most requests for a preview that may wait on one camera.
const MAX_ONLOOKERS: usize = 16;

/// The channel on which a camera's thread sends one preview.
pub type Onlooker = oneshot::Sender<View>;

/// Keeps every configured camera running whenever it is there.
#[derive(Default)]
pub struct Cameras(BTreeMap<Name, Running>);

struct Running {
    settings: Camera,
    _stop: Stop,
    /// Takes requests for previews. The channel closes once the thread has freed the camera.
    onlookers: mpsc::Sender<Onlooker>,
}

/// The state of one camera's thread.
struct Watcher {
    name: Name,
    settings: Camera,
    events: Events,
    reports: mpsc::Sender<Report>,
    onlookers: mpsc::Receiver<Onlooker>,
}

impl Cameras {
    pub fn start(config: &Config, events: &Events, reports: &mpsc::Sender<Report>) -> Self {
        let mut cameras = Self::default();
        cameras.take_up(config, events, reports);
        cameras
    }

    /// Starts the configured cameras that are not running yet.
    pub fn take_up(&mut self, config: &Config, events: &Events, reports: &mpsc::Sender<Report>) {
        let start = |name: &Name, settings: &Camera| {
            let (waiter, stop) = Waiter::new()?;
            let (sender, onlookers) = mpsc::channel(MAX_ONLOOKERS);
            let watcher = Watcher {
                name: name.clone(),
                settings: settings.clone(),
                events: events.clone(),
                reports: reports.clone(),
                onlookers,
            };
            std::thread::Builder::new().name("camera".into()).spawn(move || watcher.run(waiter))?;
            io::Result::Ok(Running { settings: settings.clone(), _stop: stop, onlookers: sender })
        };
        for (name, settings) in config.cameras() {
            if let Entry::Vacant(place) = self.0.entry(name.clone()) {
                match start(name, settings) {
                    Ok(running) => {
                        place.insert(running);
                    }
                    Err(error) => events.trouble(name, format!("it cannot be watched: {error}"), "restart swish"),
                }
            }
        }
    }

    /// Removes the cameras that this configuration changes or lacks. The future stops them.
    pub fn release(&mut self, config: &Config) -> impl Future<Output = ()> + use<> {
        let differs = |name: &Name, old: &mut Running| !config.cameras().any(|new| new == (name, &old.settings));
        Self(self.0.extract_if(.., differs).collect()).stop()
    }

    /// Asks a camera for a preview of its next frame. If the camera is unknown or has too many requests, the sender is
    /// dropped.
    pub fn look(&self, camera: &Name, onlooker: Onlooker) {
        if let Some(running) = self.0.get(camera) {
            running.onlookers.try_send(onlooker).ok();
        }
    }

    /// Stops every camera, and waits until other programs can open them.
    pub async fn stop(self) {
        let threads: Vec<_> = self.0.into_values().map(|running| running.onlookers).collect();
        let ended = futures_util::future::join_all(threads.iter().map(mpsc::Sender::closed));
        tokio::time::timeout(STOP_PATIENCE, ended).await.ok();
    }
}

impl Watcher {
    /// Captures frames until told to stop. After a fault it reports a trouble, and retries with a back-off.
    fn run(mut self, mut waiter: Waiter) {
        let origin = Instant::now();
        let mut retry = FIRST_RETRY;
        loop {
            let settings = self.settings.clone();
            let began = Instant::now();
            let mut tracker = None;
            let Err(fault) = sources::watch(&settings, &mut waiter, &mut |at, frame| {
                self.see(&mut tracker, origin, at, frame);
                Ok(())
            });
            if waiter.is_stopped() {
                return;
            }
            if tracker.is_some() {
                self.report(Instant::now(), Input::Disconnected);
            }
            self.events.trouble(&self.name, &fault, fault.remedy());
            retry = if began.elapsed() > STEADY { FIRST_RETRY } else { retry };
            if waiter.sleep_until(Instant::now() + retry).is_err() {
                return;
            }
            retry = LONGEST_RETRY.min(retry * 2);
        }
    }

    /// Tracks the tip in one frame. The first frame also makes the tracker, and reports the camera as connected.
    fn see(&mut self, tracker: &mut Option<Tracker>, origin: Instant, at: Instant, frame: Frame) {
        let tracker = tracker.get_or_insert_with(|| {
            self.events.mended(&self.name);
            self.report(at, Input::Connected);
            Tracker::new(&self.settings, frame)
        });
        if let Some(dot) = tracker.see(at - origin, frame) {
            self.report(at, Input::Dot(dot));
        }
        // Only one preview is made for each frame, so that many open pages cannot slow the tracking.
        if let Some(onlooker) = std::iter::from_fn(|| self.onlookers.try_recv().ok()).find(|it| !it.is_closed()) {
            onlooker.send(tracker.view(frame)).ok();
        }
    }

    fn report(&self, at: Instant, input: Input) {
        self.reports.blocking_send(Report { device: self.name.clone(), at: at.into(), input }).ok();
    }
}
