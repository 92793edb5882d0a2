//! Bluetooth: one scanner, and one task for each link. The only code that knows btleplug.

mod adapter;
mod blocking;
mod bus;
mod ear;
mod explorer;
mod facts;
mod fault;
mod gatt;
mod line;
mod link;
mod pace;
mod presence;
mod renames;
mod rfkill;
mod roster;
mod scanner;
mod seeker;
mod survey;
mod timing;
mod traffic;

pub use blocking::{is_blocked, unblock};
pub use explorer::{Characteristic, Explorer, Service};
pub use fault::Fault;
pub use survey::{Seen, Survey, make_room};

use crate::{
    config::Config,
    devices::{Packet, source::Endpoint},
    ground::{event::Events, name::Name, storage::StateDir, task::Task},
    pipeline::{Input, Report},
};
use link::Link;
use pace::Pace;
use scanner::{Scanner, Sought};
use std::{collections::BTreeMap, time::Duration};
use tokio::{
    sync::{mpsc, watch},
    time::Instant,
};
use traffic::Order;

const SUBJECT: &str = "bluetooth";
/// Writes waiting for one device.
const MAX_ORDERS: usize = 64;
/// A write that has not begun within this time is dropped, since it may work a lock or a motor.
const WRITE_LIFE: Duration = Duration::from_secs(2);
const STOP_PATIENCE: Duration = Duration::from_secs(3);

/// What to do about a link that something else opened.
#[derive(Clone, Copy, PartialEq)]
pub enum Others {
    /// We are the service. At the start it is a killed run's, and is closed, unless another swish is using it.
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
    pub fn start(
        config: &Config,
        others: Others,
        state: &StateDir,
        events: &Events,
        reports: &mpsc::Sender<Report>,
    ) -> Self {
        let mut radio = Self { orders: BTreeMap::new(), tasks: Vec::new() };
        let claims = watch::Sender::default();
        let mut sought = Vec::new();
        for (name, device) in config.bluetooth_devices() {
            let (sightings, sighted) = watch::channel(None);
            sought.push(Sought { name: name.clone(), device: device.clone(), sightings });
            if !device.kind.is_beacon() {
                let (orders, ordered) = mpsc::channel(MAX_ORDERS);
                let link = Link {
                    name: name.clone(),
                    kind: device.kind.clone(),
                    connect_timeout: config.bluetooth.connect_timeout.0,
                    others,
                    pace: Pace::new(config.bluetooth.pace.0),
                    claims: claims.clone(),
                    events: events.clone(),
                    reports: reports.clone(),
                };
                radio.orders.insert(name.clone(), orders);
                radio.tasks.push(Task::spawn(|stop| link.run(sighted, ordered, stop)));
            }
        }
        if !sought.is_empty() {
            let (renames, seen) = watch::channel(Default::default());
            radio.tasks.push(Task::spawn(|stop| renames::keep(seen, state.clone(), events.clone(), stop)));
            let (settings, events, reports) = (config.bluetooth.clone(), events.clone(), reports.clone());
            let scanner = Scanner { settings, sought, others, claims, state: state.clone(), renames, events, reports };
            radio.tasks.push(Task::spawn(|stop| scanner.run(stop)));
        }
        radio
    }

    pub fn write(&self, device: &Name, packet: Packet) {
        self.send(device, vec![packet.uuid.into()], packet.bytes);
    }

    /// To the first inlet that takes writes. What is sent to a device that is away is not kept for its return.
    pub fn send(&self, device: &Name, inlets: Vec<Endpoint>, bytes: Vec<u8>) {
        self.order(device, Order::Write { inlets, bytes, deadline: Instant::now() + WRITE_LIFE });
    }

    pub fn hang_up(&self, device: &Name) {
        self.order(device, Order::HangUp);
    }

    fn order(&self, device: &Name, order: Order) {
        if self.orders.get(device).is_some_and(|orders| orders.try_send(order).is_err()) {
            tracing::warn!("{device}: a write was dropped, as {MAX_ORDERS} are waiting; send it less");
        }
    }

    /// Delivers the writes that are waiting, and closes the links, so that the devices advertise again.
    pub async fn stop(self) {
        drop(self.orders);
        futures_util::future::join_all(self.tasks.into_iter().map(|task| task.stop(STOP_PATIENCE))).await;
    }
}

async fn report(reports: &mpsc::Sender<Report>, device: &Name, input: Input) {
    reports.send(Report { device: device.clone(), at: Instant::now(), input }).await.ok();
}
