//! Everything in range, for `swish scan`.

use super::adapter::{self, Fault, call};
use crate::{
    config::Bluetooth,
    devices::{identity::Address, kano, node, tactigon},
};
use btleplug::{
    api::{AddressType, Central, CentralEvent, Peripheral as _, PeripheralProperties},
    platform::{Adapter, PeripheralId},
};
use futures_util::{StreamExt, stream::BoxStream};
use serde::Serialize;
use std::collections::{BTreeMap, HashSet};
use uuid::Uuid;

#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Seen {
    pub address: Address,
    pub address_type: &'static str,
    pub name: Option<String>,
    pub rssi: Option<i16>,
    pub tx_power: Option<i16>,
    pub services: Vec<Uuid>,
    /// Hex payloads, by company id.
    pub manufacturer_data: BTreeMap<u16, String>,
    /// The `kind` that we take it for.
    pub kind: Option<&'static str>,
    pub connected: bool,
}

pub struct Survey {
    pub(super) adapter: Adapter,
    events: BoxStream<'static, CentralEvent>,
    remembered: HashSet<PeripheralId>,
}

impl Survey {
    pub async fn start(settings: &Bluetooth) -> Result<Self, Fault> {
        let adapter = adapter::open(settings).await?;
        let events = call(adapter.events()).await?;
        let remembered = call(adapter.peripherals()).await?.iter().map(|peripheral| peripheral.id()).collect();
        adapter::start_scan(&adapter).await?;
        Ok(Self { adapter, events, remembered })
    }

    /// The next device that advertises or is connected. Those that BlueZ merely remembers are left out.
    pub async fn next(&mut self) -> Result<Seen, Fault> {
        Ok(self.next_with_id().await?.1)
    }

    pub(super) async fn next_with_id(&mut self) -> Result<(PeripheralId, Seen), Fault> {
        loop {
            let id = match self.events.next().await.ok_or(Fault::NoBus)? {
                CentralEvent::DeviceDiscovered(id) if self.remembered.remove(&id) => continue,
                CentralEvent::DeviceDiscovered(id)
                | CentralEvent::DeviceConnected(id)
                | CentralEvent::RssiUpdate { id, .. }
                | CentralEvent::ManufacturerDataAdvertisement { id, .. }
                | CentralEvent::ServiceDataAdvertisement { id, .. } => id,
                _ => continue,
            };
            if let Ok(peripheral) = call(self.adapter.peripheral(&id)).await
                && let Ok(Some(properties)) = call(peripheral.properties()).await
            {
                return Ok((id, Seen::new(properties, call(peripheral.is_connected()).await == Ok(true))));
            }
        }
    }

    pub async fn stop(&self) {
        adapter::stop_scan(&self.adapter).await;
    }
}

impl Seen {
    fn new(properties: PeripheralProperties, connected: bool) -> Self {
        let PeripheralProperties { advertisement_name: name, services, manufacturer_data, .. } = properties;
        let named =
            |start: &str| name.as_ref().is_some_and(|name| name.to_lowercase().starts_with(&start.to_lowercase()));
        let kinds = [
            ("wand", named(kano::NAME_PREFIX) || services.contains(&kano::SERVICE)),
            ("glove", named(tactigon::NAME_PREFIX) || services.contains(&tactigon::SERVICE)),
            ("uart", services.contains(&node::UART_SERVICE)),
            ("hm10", services.contains(&node::HM10_SERVICE)),
            ("beacon", !manufacturer_data.is_empty()),
        ];
        Self {
            address: Address(properties.address.into_inner()),
            address_type: if properties.address_type == Some(AddressType::Random) { "random" } else { "public" },
            kind: kinds.into_iter().find(|&(_, fits)| fits).map(|(kind, _)| kind),
            name,
            rssi: properties.rssi,
            tx_power: properties.tx_power_level,
            services,
            manufacturer_data: manufacturer_data
                .into_iter()
                .map(|(company, data)| (company, hex::encode(data)))
                .collect(),
            connected,
        }
    }
}
