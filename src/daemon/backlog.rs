//! How the daemon handles the backlog of inputs after a stall. Those inputs may only switch things off, and each
//! sensor's newest reading is acted on once the daemon has caught up.

use super::{Daemon, stall::Change};
use crate::{
    common::{event::Measurement, name::Name},
    config::Kind,
    rules::{Age, Sensor},
};

impl Daemon {
    /// Notices the start and the end of a backlog. The loop calls this first, so that no late input is taken for a new
    /// one.
    pub(super) fn watch_for_stall(&mut self) {
        let busy = || tokio::runtime::Handle::current().metrics().worker_total_busy_duration(0);
        match self.stall.observe(self.origin.elapsed(), busy) {
            Some(Change::Stalled(length)) => {
                let seconds = length.as_secs_f32();
                tracing::warn!("swish was held up for {seconds:.1} s; what came meanwhile only switches things off");
                self.pipeline.begin_backlog();
            }
            Some(Change::CaughtUp) => {
                for (device, outputs) in self.pipeline.end_backlog() {
                    self.route(&device, outputs);
                }
                for (sensor, (measure, age)) in std::mem::take(&mut self.newest_readings) {
                    self.reading(&sensor.device, &measure, age);
                }
                tracing::info!("swish has caught up");
            }
            None => {}
        }
    }

    /// Keeps each sensor's newest reading from the backlog until the daemon has caught up. A momentary reading, such as
    /// a press, is not kept.
    pub(super) fn keep_if_newest(&mut self, device: &Name, measure: &Measurement, age: Age) {
        let sensor = Sensor { device: device.clone(), reading: measure.name.clone() };
        // Only BTHome says which readings are states. Another node's may be a command, which must not be obeyed late.
        let is_state = self.setup().config.devices.get(device).is_some_and(|it| matches!(it.kind, Kind::Bthome(_)));
        let age = match age {
            _ if measure.momentary => return,
            Age::Stray => return,
            Age::Repeated if self.newest_readings.contains_key(&sensor) => return,
            Age::Fresh if !is_state => Age::Unknown,
            age => age,
        };
        self.newest_readings.insert(sensor, (measure.clone(), age));
    }
}
