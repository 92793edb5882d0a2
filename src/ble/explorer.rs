//! One device's services, for `swish gatt`.

use super::{
    adapter::call,
    link::{self, LinkError, over_the_air},
    survey::Survey,
};
use crate::{
    config::Bluetooth,
    devices::{Packet, identity::Address},
};
use btleplug::{
    api::{Central, CharPropFlags, Peripheral as _},
    platform::Peripheral,
};
use futures_util::StreamExt;
use serde::Serialize;
use std::ops::ControlFlow;
use uuid::Uuid;

#[derive(Serialize)]
pub struct Service {
    pub uuid: Uuid,
    pub characteristics: Vec<Characteristic>,
}

#[derive(Serialize)]
pub struct Characteristic {
    pub uuid: Uuid,
    pub properties: Vec<String>,
    pub descriptors: Vec<Uuid>,
}

#[derive(Debug, thiserror::Error)]
pub enum ExploreError {
    #[error("{0} was not seen; wake it, and check its address with `swish scan`")]
    NotSeen(Address),
    #[error("{uuid} does not allow `{verb}`; `swish gatt ADDRESS` lists what each characteristic allows")]
    NotAllowed { uuid: Uuid, verb: &'static str },
    #[error("{0} belongs to the firmware update service, where a write can ruin the device; use its maker's updater")]
    Firmware(Uuid),
    #[error("{0}; {remedy}", remedy = .0.remedy())]
    Link(LinkError),
}

impl<E: Into<LinkError>> From<E> for ExploreError {
    fn from(error: E) -> Self {
        Self::Link(error.into())
    }
}

pub struct Explorer {
    peripheral: Peripheral,
    /// The link was open already, probably the service's.
    shared: bool,
}

impl Explorer {
    pub async fn connect(settings: &Bluetooth, address: Address) -> Result<Self, ExploreError> {
        let (mut survey, patience) = (Survey::start(settings).await?, settings.connect_timeout.0);
        let find = async {
            loop {
                match survey.next_with_id().await {
                    Ok((_, seen)) if seen.address != address => {}
                    outcome => break outcome,
                }
            }
        };
        let found = tokio::time::timeout(patience, find).await;
        survey.stop().await;
        let (id, seen) = found.map_err(|_| ExploreError::NotSeen(address))??;
        let explorer = Self { peripheral: call(survey.adapter.peripheral(&id)).await?, shared: seen.connected };
        if let Err(error) = link::connect(&explorer.peripheral, patience).await {
            explorer.close().await;
            return Err(error.into());
        }
        Ok(explorer)
    }

    pub fn services(&self) -> Vec<Service> {
        let describe = |found: btleplug::api::Characteristic| Characteristic {
            uuid: found.uuid,
            properties: found.properties.iter_names().map(|(name, _)| name.to_lowercase().replace('_', "-")).collect(),
            descriptors: found.descriptors.iter().map(|descriptor| descriptor.uuid).collect(),
        };
        let services = self.peripheral.services().into_iter();
        services
            .map(|service| Service {
                uuid: service.uuid,
                characteristics: service.characteristics.into_iter().map(describe).collect(),
            })
            .collect()
    }

    pub async fn read(&self, uuid: Uuid) -> Result<Vec<u8>, ExploreError> {
        Ok(over_the_air(self.peripheral.read(&self.allowing(uuid, CharPropFlags::READ, "read")?)).await?)
    }

    pub async fn write(&self, packet: &Packet) -> Result<(), ExploreError> {
        let target =
            self.allowing(packet.uuid, CharPropFlags::WRITE | CharPropFlags::WRITE_WITHOUT_RESPONSE, "write")?;
        if target.service_uuid == crate::devices::kano::FIRMWARE_UPDATE {
            return Err(ExploreError::Firmware(packet.uuid));
        }
        Ok(link::write(&self.peripheral, packet).await?)
    }

    /// Passes on notifications and indications until `hear` has had enough or the link ends.
    pub async fn listen(&self, uuid: Uuid, mut hear: impl FnMut(&[u8]) -> ControlFlow<()>) -> Result<(), ExploreError> {
        self.allowing(uuid, CharPropFlags::NOTIFY | CharPropFlags::INDICATE, "listen")?;
        let mut notifications = call(self.peripheral.notifications()).await?;
        link::subscribe(&self.peripheral, uuid).await?;
        let mut watching = std::pin::pin!(link::watch_health(&self.peripheral));
        loop {
            tokio::select! {
                biased;
                Some(heard) = notifications.next() => if heard.uuid == uuid && hear(&heard.value).is_break() {
                    return Ok(());
                },
                Err(error) = &mut watching => return Err(error.into()),
            }
        }
    }

    pub async fn close(self) {
        if !self.shared {
            call(self.peripheral.disconnect()).await.ok();
        }
    }

    fn allowing(
        &self,
        uuid: Uuid,
        any_of: CharPropFlags,
        verb: &'static str,
    ) -> Result<btleplug::api::Characteristic, ExploreError> {
        let found = link::characteristic(&self.peripheral, uuid)?;
        found.properties.intersects(any_of).then_some(found).ok_or(ExploreError::NotAllowed { uuid, verb })
    }
}
