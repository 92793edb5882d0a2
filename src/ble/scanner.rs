//! The one scanner: it watches the adapter, tells links of sightings and losses, and hears beacons.

use super::{
    Others,
    adapter::{self, Fault, address_of, call},
    link::{Claims, Sighting},
    report,
};
use crate::{
    config::{Bluetooth, Device, Kind},
    devices::{Packet, node::MANUFACTURER_DATA},
    event::Events,
    name::Name,
    pipeline::{Input, Report},
    task::sleep_until,
};
use btleplug::{
    api::{Central, CentralEvent, CentralState, Peripheral as _},
    platform::{Adapter, PeripheralId},
};
use futures_util::StreamExt;
use std::{
    collections::{HashMap, HashSet},
    time::Duration,
};
use tokio::{
    sync::{mpsc, watch},
    time::{Instant, sleep},
};
use tokio_util::sync::CancellationToken;

const SUBJECT: &str = "bluetooth";
/// A killed bluetoothd sends no event, so it has to be asked.
const HEALTH_INTERVAL: Duration = Duration::from_secs(3);
const RETRY_PAUSE: Duration = Duration::from_secs(1);
/// Linux connects on the next advertisement that the adapter reports, and a running scan filters that
/// out as a duplicate for up to ten seconds. So the scan makes way for each connection, for this long at most.
const PAUSE_FOR_CONNECTION: Duration = Duration::from_millis(500);
/// Restarts of a silent scan before the connection to D-Bus is made anew.
const RESTARTS_BEFORE_REBUILD: u32 = 3;

pub struct Sought {
    pub name: Name,
    pub device: Device,
    /// `None` tells the link that its device has gone.
    pub sightings: watch::Sender<Option<Sighting>>,
}

pub struct Scanner {
    pub settings: Bluetooth,
    pub sought: Vec<Sought>,
    pub others: Others,
    pub claims: watch::Sender<Claims>,
    pub events: Events,
    pub reports: mpsc::Sender<Report>,
}

/// A scan on one connection to D-Bus.
struct Scan {
    adapter: Adapter,
    /// The devices that it was last started for; none while it is off.
    seeking: Vec<Name>,
    last_heard: Instant,
}

impl Scanner {
    pub async fn run(self, stop: CancellationToken) {
        let mut silences = 0;
        while let Some(opened) = stop.run_until_cancelled(adapter::open(&self.settings)).await {
            let outcome = match opened {
                Ok(adapter) => {
                    let mut scan = Scan { adapter, seeking: Vec::new(), last_heard: Instant::now() };
                    let outcome = stop.run_until_cancelled(self.watch(&mut scan, &mut silences)).await;
                    scan.seek(Vec::new()).await.ok();
                    outcome.unwrap_or(Ok(()))
                }
                Err(fault) => Err(fault),
            };
            if let Err(fault) = outcome {
                self.events.trouble(SUBJECT, &fault, fault.remedy());
                self.sought.iter().for_each(|sought| drop(sought.sightings.send_replace(None)));
                stop.run_until_cancelled(sleep(RETRY_PAUSE)).await;
            }
            if stop.is_cancelled() {
                break;
            }
        }
        self.events.withdraw(SUBJECT);
    }

    /// Returns, without a fault, when the connection should be made anew.
    async fn watch(&self, scan: &mut Scan, silences: &mut u32) -> Result<(), Fault> {
        let mut central_events = call(scan.adapter.events()).await?;
        let mut remembered = self.take_stock(&scan.adapter).await?;
        let mut claims = self.claims.subscribe();
        let mut health = tokio::time::interval_at(Instant::now() + HEALTH_INTERVAL, HEALTH_INTERVAL);
        health.set_missed_tick_behavior(tokio::time::MissedTickBehavior::Delay);
        let mut told_of_lapse = false;
        loop {
            let paused_until = self.paused_until();
            scan.seek(if paused_until.is_some() { Vec::new() } else { self.absent() }).await?;
            self.events.mended(SUBJECT);
            let silent_at = (!scan.seeking.is_empty()).then_some(scan.last_heard + self.settings.scan_silence.0);
            tokio::select! {
                event = central_events.next() => match event.ok_or(Fault::NoBus)? {
                    // btleplug opens with a "discovery" of each device that BlueZ merely remembers.
                    CentralEvent::DeviceDiscovered(id) if remembered.remove(&id) => {}
                    // The kernel can keep a link through a quick restart, but its subscriptions are gone.
                    CentralEvent::DeviceDiscovered(id) if self.is_up(&id) => return Err(Fault::Restarted),
                    CentralEvent::StateUpdate(CentralState::PoweredOff) => return Err(adapter::why_off()),
                    event => if self.handle(&scan.adapter, event).await {
                        (scan.last_heard, *silences) = (Instant::now(), 0);
                    },
                },
                _ = claims.changed() => {}
                () = sleep_until(paused_until) => {}
                _ = health.tick() => {
                    if !adapter::is_on(&scan.adapter).await? {
                        return Err(adapter::why_off());
                    }
                    // Asking again is the one way to learn that a restarted bluetoothd has forgotten the scan.
                    if !scan.seeking.is_empty() && adapter::start_scan(&scan.adapter).await? && !told_of_lapse {
                        tracing::warn!("{SUBJECT}: the scan had stopped, perhaps with bluetoothd; it has been started again");
                        told_of_lapse = true;
                    }
                }
                () = sleep_until(silent_at) => {
                    *silences += 1;
                    if *silences == 1 {
                        tracing::info!("{SUBJECT}: the scan hears nothing, so it is being restarted; that is normal, unless a device is awake nearby: then run `swish doctor`");
                    }
                    if silences.is_multiple_of(RESTARTS_BEFORE_REBUILD + 1) {
                        return Ok(());
                    }
                    scan.seek(Vec::new()).await?;
                }
            }
        }
    }

    /// Closes a killed run's links, and returns the devices that BlueZ knew before this scan.
    async fn take_stock(&self, adapter: &Adapter) -> Result<HashSet<PeripheralId>, Fault> {
        let known = call(adapter.peripherals()).await?;
        for peripheral in known.iter().filter(|_| self.others == Others::Leftover) {
            if let Some((sought, _)) = self.identify(adapter, &peripheral.id()).await
                && call(peripheral.is_connected()).await == Ok(true)
            {
                tracing::warn!(
                    "{}: its link had been left open, perhaps by a killed run; closing it, to connect afresh",
                    sought.name
                );
                call(peripheral.disconnect()).await.ok();
            }
        }
        Ok(known.iter().map(|peripheral| peripheral.id()).collect())
    }

    /// Whether the event shows that the scan is alive.
    async fn handle(&self, adapter: &Adapter, event: CentralEvent) -> bool {
        let id = match event {
            CentralEvent::DeviceDisconnected(id) => {
                let claims = self.claims.borrow();
                let held = |sought: &Sought| claims.get(&sought.name).map(|claim| claim.address);
                for sought in
                    self.sought.iter().filter(|sought| held(sought).or(sought.device.address) == address_of(&id))
                {
                    sought.sightings.send_replace(None);
                }
                return false;
            }
            // A device that something else has connected no longer advertises.
            CentralEvent::DeviceConnected(id) => {
                if let Some((sought, sighting)) = self.identify(adapter, &id).await
                    && call(sighting.peripheral.is_connected()).await == Ok(true)
                {
                    sought.sightings.send_replace(Some(sighting));
                }
                return false;
            }
            CentralEvent::DeviceDiscovered(id) => {
                self.hear_beacons(adapter, &id, None).await;
                id
            }
            CentralEvent::ManufacturerDataAdvertisement { id, manufacturer_data } => {
                self.hear_beacons(adapter, &id, Some(manufacturer_data)).await;
                id
            }
            CentralEvent::RssiUpdate { id, .. } | CentralEvent::ServiceDataAdvertisement { id, .. } => id,
            _ => return false,
        };
        if let Some((sought, sighting)) = self.identify(adapter, &id).await {
            sought.sightings.send_replace(Some(sighting));
        }
        true
    }

    /// The link that is free to take this device. One that gives its address comes before any name.
    async fn identify(&self, adapter: &Adapter, id: &PeripheralId) -> Option<(&Sought, Sighting)> {
        let address = address_of(id)?;
        let links = || self.sought.iter().filter(|sought| !sought.device.kind.is_beacon());
        let is_free = |sought: &&Sought| {
            let claims = self.claims.borrow();
            !claims.contains_key(&sought.name) && claims.values().all(|claim| claim.address != address)
        };
        let sought = match links().find(|sought| sought.device.address == Some(address)) {
            Some(owner) => Some(owner).filter(is_free)?,
            None => {
                let by_name: Vec<_> = links().filter(|sought| sought.device.name.is_some()).filter(is_free).collect();
                // BlueZ is asked for the name only if that could matter.
                by_name.first()?;
                let properties = adapter::properties(adapter, id).await?;
                let name = properties.advertisement_name.or(properties.local_name)?;
                by_name.into_iter().find(|sought| sought.device.goes_by(&name))?
            }
        };
        Some((sought, Sighting { peripheral: call(adapter.peripheral(id)).await.ok()?, address }))
    }

    /// A newly discovered device's data comes with no event of its own, and has to be fetched.
    async fn hear_beacons(&self, adapter: &Adapter, id: &PeripheralId, mut data: Option<HashMap<u16, Vec<u8>>>) {
        let is_it = |sought: &&Sought| sought.device.kind.is_beacon() && sought.device.address == address_of(id);
        let beacons: Vec<_> = self.sought.iter().filter(is_it).collect();
        if data.is_none() && !beacons.is_empty() {
            data = adapter::properties(adapter, id).await.map(|properties| properties.manufacturer_data);
        }
        let data = data.unwrap_or_default();
        for sought in beacons {
            if let Kind::Beacon(beacon) = &sought.device.kind
                && let Some(payload) = data.get(&beacon.company)
            {
                let bytes = [&beacon.company.to_le_bytes()[..], payload].concat();
                report(&self.reports, &sought.name, Input::Packet(Packet { uuid: MANUFACTURER_DATA, bytes })).await;
            }
        }
    }

    fn is_up(&self, id: &PeripheralId) -> bool {
        self.claims.borrow().values().any(|claim| claim.up && Some(claim.address) == address_of(id))
    }

    fn paused_until(&self) -> Option<Instant> {
        let claims = self.claims.borrow();
        let ends = claims.values().filter(|claim| !claim.up).map(|claim| claim.since + PAUSE_FOR_CONNECTION);
        ends.max().filter(|&end| end > Instant::now())
    }

    /// The devices that need a scan: those that no link has claimed, and so every beacon.
    fn absent(&self) -> Vec<Name> {
        let claims = self.claims.borrow();
        self.sought.iter().map(|sought| sought.name.clone()).filter(|name| !claims.contains_key(name)).collect()
    }
}

impl Scan {
    async fn seek(&mut self, devices: Vec<Name>) -> Result<(), Fault> {
        let was_on = !self.seeking.is_empty();
        // A scan reports a device only when something about it changes, so one that is sought again needs a new scan.
        let newly_absent = devices.iter().any(|device| !self.seeking.contains(device));
        self.seeking = devices;
        if was_on && (newly_absent || self.seeking.is_empty()) {
            adapter::stop_scan(&self.adapter).await;
        }
        if newly_absent {
            adapter::start_scan(&self.adapter).await?;
            self.last_heard = Instant::now();
        }
        Ok(())
    }
}
