//! Listening to live devices, beside the service or without it.

use super::{report::Reporter, signals::Signals};
use crate::{
    ble::{Others, Radio},
    capture::Notification,
    config::Config,
    devices::kano::Order,
    event::{Event, Events},
    name::Name,
    pipeline::{Input, Report},
};
use std::collections::BTreeSet;
use tokio::{sync::mpsc, time::Instant};

pub struct Listener {
    radio: Radio,
    reports: mpsc::Receiver<Report>,
    wands: BTreeSet<Name>,
    events: Events,
    reporter: Reporter,
    signals: Signals,
    origin: Instant,
}

impl Listener {
    pub fn start(config: &Config) -> anyhow::Result<Self> {
        anyhow::ensure!(!config.devices.is_empty(), "no such device is configured; add one with `swish add`");
        let (events, (sender, reports)) = (Events::default(), mpsc::channel(1024));
        let wands = config.devices.iter().filter(|(_, device)| device.kind.is_wand());
        Ok(Self {
            signals: Signals::new()?,
            reporter: Reporter::start(&events, false),
            radio: Radio::start(config, Others::Share, &events, &sender),
            wands: wands.map(|(name, _)| name.clone()).collect(),
            origin: Instant::now(),
            reports,
            events,
        })
    }

    /// `None` after Ctrl-C.
    pub async fn next(&mut self) -> Option<Notification> {
        loop {
            let Report { device, at, input } = self.signals.or(self.reports.recv()).await??;
            match input {
                Input::Packet(packet) => return Some(Notification { at: at - self.origin, device, packet }),
                Input::Connected if self.wands.contains(&device) => self.radio.write(&device, Order::Recentre.encode()),
                _ => {}
            }
            self.events.publish(Event::Device { device, connected: input == Input::Connected });
        }
    }

    pub async fn stop(self) {
        drop(self.reports);
        self.radio.stop().await;
        self.reporter.finish().await;
    }
}
