//! A D-Bus connection that btleplug uses for one device only.
//!
//! btleplug asks the bus for a device's signals with a `path_namespace` rule. Asked to remove such a rule, dbus-daemon
//! takes the connection's newest, whatever its path. On a shared connection, one device's leaving would deafen another.

use super::{
    Fault,
    adapter::{Adapter, Installed},
    bus::call,
    properties::path_of,
};
use crate::devices::identity::Address;
use btleplug::{
    api::Central,
    platform::{self, Peripheral},
};

pub struct DeviceConnection {
    adapter: Adapter,
    address: Address,
    central: platform::Adapter,
}

impl DeviceConnection {
    pub async fn open(adapter: &Adapter, address: Address) -> Result<Self, Fault> {
        let found = Installed::all().await?.into_iter().find(|found| found.name == adapter.name());
        Ok(Self { adapter: adapter.clone(), address, central: found.ok_or(Fault::NoAdapter)?.central })
    }

    pub fn is_for(&self, adapter: &Adapter, address: Address) -> bool {
        self.adapter.is(adapter) && self.address == address
    }

    /// Returns btleplug's handle on the device, or fails if BlueZ has forgotten the device. The D-Bus connection stays
    /// open for as long as either that handle or `self` is kept.
    pub async fn peripheral(&self) -> Result<Peripheral, Fault> {
        let id = path_of(self.adapter.name(), self.address).parse::<bluez_async::DeviceId>();
        call(self.central.peripheral(&id.map_err(btleplug::Error::from)?.into())).await
    }
}
