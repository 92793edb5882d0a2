//! Bluetooth: one scanner, and one task for each link. The only code that knows btleplug.

mod adapter;
mod explorer;
mod link;
mod scanner;
mod survey;

pub use adapter::{Fault, blocked, probe};
pub use explorer::{Explorer, Service};
pub use survey::{Seen, Survey};

use crate::{
    config::Config,
    devices::Packet,
    event::Events,
    name::Name,
    pipeline::{Input, Report},
    task::Task,
};
use link::{Link, Order};
use scanner::{Scanner, Sought};
use std::{collections::BTreeMap, time::Duration};
use tokio::sync::{mpsc, watch};

/// Writes waiting for one device.
const MAX_ORDERS: usize = 64;
const STOP_PATIENCE: Duration = Duration::from_secs(3);

/// What to do about a link that something else opened.
#[derive(Clone, Copy, PartialEq)]
pub enum Others {
    /// At the start it is a killed run's, and is closed.
    Leftover,
    /// It is the service's: listen in, and leave it open.
    Share,
}

/// Keeps every configured device connected whenever it is awake.
pub struct Radio {
    orders: BTreeMap<Name, mpsc::Sender<Order>>,
    tasks: Vec<Task>,
}

impl Radio {
    pub fn start(config: &Config, others: Others, events: &Events, reports: &mpsc::Sender<Report>) -> Self {
        let mut radio = Self { orders: BTreeMap::new(), tasks: Vec::new() };
        let claims = watch::Sender::default();
        let mut sought = Vec::new();
        for (name, device) in &config.devices {
            let (sightings, sighted) = watch::channel(None);
            sought.push(Sought { name: name.clone(), device: device.clone(), sightings });
            if !device.kind.is_beacon() {
                let (orders, ordered) = mpsc::channel(MAX_ORDERS);
                let link = Link {
                    name: name.clone(),
                    subscriptions: device.kind.subscriptions(),
                    connect_timeout: config.bluetooth.connect_timeout.0,
                    others,
                    claims: claims.clone(),
                    events: events.clone(),
                    reports: reports.clone(),
                };
                radio.orders.insert(name.clone(), orders);
                radio.tasks.push(Task::spawn(|stop| link.run(sighted, ordered, stop)));
            }
        }
        if !sought.is_empty() {
            let (settings, events, reports) = (config.bluetooth.clone(), events.clone(), reports.clone());
            let scanner = Scanner { settings, sought, others, claims, events, reports };
            radio.tasks.push(Task::spawn(|stop| scanner.run(stop)));
        }
        radio
    }

    /// What is written to a device that is away is not kept for its return.
    pub fn write(&self, device: &Name, packet: Packet) {
        self.order(device, Order::Write(packet));
    }

    pub fn hang_up(&self, device: &Name) {
        self.order(device, Order::HangUp);
    }

    fn order(&self, device: &Name, order: Order) {
        if self.orders.get(device).is_some_and(|orders| orders.try_send(order).is_err()) {
            tracing::warn!("{device}: a write was dropped, as {MAX_ORDERS} are waiting; send it less");
        }
    }

    /// Closes the links, so that the devices advertise again.
    pub async fn stop(self) {
        futures_util::future::join_all(self.tasks.into_iter().map(|task| task.stop(STOP_PATIENCE))).await;
    }
}

async fn report(reports: &mpsc::Sender<Report>, device: &Name, input: Input) {
    reports.send(Report { device: device.clone(), at: tokio::time::Instant::now(), input }).await.ok();
}
