//! One device's link: wait for a sighting, connect, serve, and begin again.

use super::{
    Others,
    adapter::{Fault, call},
    report,
};
use crate::{
    devices::{Packet, identity::Address},
    event::Events,
    name::Name,
    pipeline::{Input, Report},
};
use btleplug::{
    api::{CharPropFlags, Characteristic, Peripheral as _, WriteType},
    platform::Peripheral,
};
use futures_util::StreamExt;
use std::{collections::BTreeMap, convert::Infallible, time::Duration};
use tokio::{
    sync::{Mutex, mpsc, watch},
    time::{Instant, sleep, timeout},
};
use tokio_util::sync::CancellationToken;
use uuid::Uuid;

const FIRST_PAUSE: Duration = Duration::from_millis(250);
const LONGEST_PAUSE: Duration = Duration::from_secs(8);
/// A failure's trouble is withdrawn when its device has not been seen for this long.
const TROUBLE_LIFE: Duration = Duration::from_secs(60);
const HEALTH_INTERVAL: Duration = Duration::from_secs(3);
const FAILED_WRITES_TO_DROP: u8 = 3;

/// BlueZ copes badly with overlapping connections, so they take turns. One that hangs loses its
/// right to keep the others waiting.
static TURN: Mutex<()> = Mutex::const_new(());
const LONGEST_WAIT_FOR_TURN: Duration = Duration::from_millis(400);

#[derive(Clone)]
pub struct Sighting {
    pub peripheral: Peripheral,
    pub address: Address,
}

/// The device that each link is connecting to, serving, or pausing for after a failure.
pub type Claims = BTreeMap<Name, Claim>;

pub struct Claim {
    pub address: Address,
    pub since: Instant,
    pub up: bool,
}

pub enum Order {
    Write(Packet),
    HangUp,
}

pub struct Link {
    pub name: Name,
    pub subscriptions: Vec<Vec<Uuid>>,
    pub connect_timeout: Duration,
    pub others: Others,
    pub claims: watch::Sender<Claims>,
    pub events: Events,
    pub reports: mpsc::Sender<Report>,
}

#[derive(Debug, thiserror::Error)]
pub enum LinkError {
    #[error("it hung up")]
    Left,
    #[error("it did not answer in time")]
    Timeout,
    #[error("it went silent")]
    Silent,
    #[error("it has no characteristic {0}")]
    Missing(Uuid),
    #[error(transparent)]
    Bluetooth(#[from] Fault),
}

impl LinkError {
    pub fn remedy(&self) -> &'static str {
        match self {
            Self::Missing(_) => "compare its `kind` and address with what `swish gatt ADDRESS` lists",
            Self::Bluetooth(Fault::Other(text)) if text.contains("abort-by-local") => {
                "if it lasts, the Pi's Wi-Fi may be crowding it out: use Ethernet, 5 GHz or a USB adapter"
            }
            Self::Bluetooth(Fault::Other(text)) if text.contains("br-connection") => {
                "set `ControllerMode = le` in /etc/bluetooth/main.conf and restart bluetooth"
            }
            Self::Left | Self::Timeout | Self::Silent | Self::Bluetooth(Fault::Other(_)) => {
                "wake it, bring it closer, or switch it off and on"
            }
            Self::Bluetooth(fault) => fault.remedy(),
        }
    }
}

type Sightings = watch::Receiver<Option<Sighting>>;

impl Link {
    pub async fn run(self, mut sightings: Sightings, mut orders: mpsc::Receiver<Order>, stop: CancellationToken) {
        let mut pause = FIRST_PAUSE;
        while let Some(peripheral) = stop.run_until_cancelled(self.await_device(&mut sightings, &mut orders)).await {
            let shared = self.others == Others::Share && call(peripheral.is_connected()).await == Ok(true);
            let ending = stop.run_until_cancelled(self.serve(&peripheral, &mut sightings, &mut orders)).await;
            let was_up = self.claims.borrow().get(&self.name).is_some_and(|claim| claim.up);
            if was_up || ending.is_some() {
                report(&self.reports, &self.name, Input::Disconnected).await;
            }
            let has_left = was_up && matches!(ending, Some(Err(LinkError::Left)));
            // A connect that was given up goes on inside BlueZ until it is told to stop.
            if !shared && !has_left {
                // Until the link is closed the device will not advertise, so a stuck bluetoothd is waited for.
                while call(peripheral.disconnect()).await == Err(Fault::NoAnswer) && !stop.is_cancelled() {
                    sleep(FIRST_PAUSE).await;
                }
            }
            match ending {
                None => break,
                Some(Err(error)) if was_up => {
                    let tasks = tokio::runtime::Handle::current().metrics().num_alive_tasks();
                    tracing::debug!("{}: the link ended: {error}; tasks alive: {tasks}", self.name);
                    pause = FIRST_PAUSE;
                }
                Some(Err(error)) => {
                    self.events.trouble(&self.name, format!("cannot connect: {error}"), error.remedy());
                    stop.run_until_cancelled(sleep(pause.mul_f32(rand::random_range(0.5..1.0)))).await;
                    pause = LONGEST_PAUSE.min(pause * 2);
                }
            }
            // Only now, since giving up the claim is what asks the scanner for a fresh sighting.
            sightings.mark_unchanged();
            self.claims.send_modify(|claims| _ = claims.remove(&self.name));
        }
        self.events.withdraw(&self.name);
    }

    /// Waits for a fresh sighting of a device that no other link has, and claims it.
    async fn await_device(&self, sightings: &mut Sightings, orders: &mut mpsc::Receiver<Order>) -> Peripheral {
        loop {
            tokio::select! {
                Ok(()) = sightings.changed() => {}
                Some(_) = orders.recv() => continue,
                () = sleep(TROUBLE_LIFE) => {
                    self.events.withdraw(&self.name);
                    continue;
                }
            }
            let Some(Sighting { peripheral, address }) = sightings.borrow_and_update().clone() else { continue };
            let claim = |claims: &mut Claims| {
                claims.values().all(|claim| claim.address != address)
                    && claims.insert(self.name.clone(), Claim { address, since: Instant::now(), up: false }).is_none()
            };
            if self.claims.send_if_modified(claim) {
                return peripheral;
            }
        }
    }

    /// Connects, then carries packets both ways until something ends the link.
    async fn serve(
        &self,
        peripheral: &Peripheral,
        sightings: &mut Sightings,
        orders: &mut mpsc::Receiver<Order>,
    ) -> Result<Infallible, LinkError> {
        let mut left = std::pin::pin!(async { drop(sightings.wait_for(Option::is_none).await) });
        tokio::select! {
            connected = connect(peripheral, self.connect_timeout) => connected?,
            () = &mut left => return Err(LinkError::Left),
        }
        // Opened before subscribing, as a node may send at once and hang up.
        let mut notifications = call(peripheral.notifications()).await?;
        let mut speaking = std::pin::pin!(self.speak(peripheral, orders));
        let mut watching = std::pin::pin!(watch_health(peripheral));
        loop {
            tokio::select! {
                // What arrived before the link ended is delivered first.
                biased;
                Some(notification) = notifications.next() => {
                    let packet = Packet { uuid: notification.uuid, bytes: notification.value };
                    // BlueZ also passes on what other programs subscribe to, or read.
                    if self.subscriptions.iter().flatten().any(|&uuid| uuid == packet.uuid) {
                        report(&self.reports, &self.name, Input::Packet(packet)).await;
                    }
                }
                () = &mut left => return Err(LinkError::Left),
                ending = &mut speaking => return ending,
                ending = &mut watching => return ending,
            }
        }
    }

    /// Subscribes, announces the link, and writes what is ordered.
    async fn speak(
        &self,
        peripheral: &Peripheral,
        orders: &mut mpsc::Receiver<Order>,
    ) -> Result<Infallible, LinkError> {
        for alternatives in &self.subscriptions {
            let is_there = |uuid: &&Uuid| characteristic(peripheral, **uuid).is_ok();
            // With none there, the first is tried for the sake of its error.
            let there: Vec<_> = alternatives.iter().filter(is_there).copied().collect();
            for &uuid in if there.is_empty() { alternatives } else { &there } {
                subscribe(peripheral, uuid).await?;
            }
        }
        // These were meant for a device that was away.
        while orders.try_recv().is_ok() {}
        self.claims.send_modify(|claims| claims.get_mut(&self.name).into_iter().for_each(|claim| claim.up = true));
        self.events.mended(&self.name);
        report(&self.reports, &self.name, Input::Connected).await;

        let mut failures = 0;
        while let Some(Order::Write(packet)) = orders.recv().await {
            let Err(error) = write(peripheral, &packet).await else {
                failures = 0;
                continue;
            };
            tracing::warn!("{}: cannot write: {error}; {}", self.name, error.remedy());
            failures += u8::from(!matches!(error, LinkError::Missing(_)));
            if failures == FAILED_WRITES_TO_DROP || matches!(error, LinkError::Timeout) {
                return Err(error);
            }
        }
        Err(LinkError::Silent)
    }
}

/// The notification stream outlives its link, and a restarted bluetoothd announces no disconnection.
pub async fn watch_health(peripheral: &Peripheral) -> Result<Infallible, LinkError> {
    loop {
        sleep(HEALTH_INTERVAL).await;
        if !call(peripheral.is_connected()).await? {
            return Err(LinkError::Left);
        }
    }
}

pub async fn connect(peripheral: &Peripheral, patience: Duration) -> Result<(), LinkError> {
    let _turn = timeout(LONGEST_WAIT_FOR_TURN, TURN.lock()).await;
    let connect = async {
        match peripheral.connect().await {
            Err(error) if !Fault::is(&error, &["Error.AlreadyConnected"]) => Err(error),
            _ => peripheral.discover_services().await,
        }
    };
    Ok(timeout(patience, connect).await.map_err(|_| LinkError::Timeout)?.map_err(Fault::from)?)
}

pub fn characteristic(peripheral: &Peripheral, uuid: Uuid) -> Result<Characteristic, LinkError> {
    peripheral.characteristics().into_iter().find(|found| found.uuid == uuid).ok_or(LinkError::Missing(uuid))
}

/// By notification or indication, whichever the characteristic offers. Nothing is ever read first:
/// a glove would answer with an old gesture, and some nodes with an error.
pub async fn subscribe(peripheral: &Peripheral, uuid: Uuid) -> Result<(), LinkError> {
    over_the_air(peripheral.subscribe(&characteristic(peripheral, uuid)?)).await
}

/// In pieces that fit the MTU, and with a response wherever the characteristic gives one.
pub async fn write(peripheral: &Peripheral, packet: &Packet) -> Result<(), LinkError> {
    const HEADER: usize = 3;
    const LEAST_MTU: u16 = 23;
    let target = characteristic(peripheral, packet.uuid)?;
    let manner = match target.properties.contains(CharPropFlags::WRITE) {
        true => WriteType::WithResponse,
        false => WriteType::WithoutResponse,
    };
    for piece in packet.bytes.chunks((usize::from(peripheral.mtu().max(LEAST_MTU)) - HEADER).min(512)) {
        over_the_air(peripheral.write(&target, piece, manner)).await?;
    }
    Ok(())
}

/// Here a missing answer is the device's doing, not bluetoothd's.
pub async fn over_the_air<T>(exchange: impl Future<Output = btleplug::Result<T>>) -> Result<T, LinkError> {
    call(exchange).await.map_err(|fault| if fault == Fault::NoAnswer { LinkError::Timeout } else { fault.into() })
}
