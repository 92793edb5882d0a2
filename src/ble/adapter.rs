//! The Bluetooth adapter: choosing it, switching it on, running a scan (discovery), and listing the devices that BlueZ
//! knows.

use super::{
    Fault,
    bus::{
        ADAPTER, BLUEZ, Bus, CHARACTERISTIC, DBUS, DBUS_PATH, DEVICE, OBJECTS, PROPERTIES, SERVICE, call,
        connect_off_thread,
    },
    properties::{DeviceProperties, Entries, Interfaces, PropertyDict, address_at, interface, path_of, property},
    rfkill,
};
use crate::{common::stall::timeout, config::Bluetooth, devices::identity::Address};
use btleplug::{
    api::{Central, Characteristic, Manager as _},
    platform::{self, Manager},
};
use dbus::{
    Message, Path,
    arg::{AppendAll, PropMap, Variant},
};
use std::{sync::Arc, time::Duration};
use tokio::runtime::Handle;
use uuid::Uuid;

const ADAPTERS: &str = "/org/bluez/";
/// The timeout for switching the adapter on or off, which is long because the chip is set up afresh.
const POWER_TIMEOUT: Duration = Duration::from_secs(15);
const FINISH_TIMEOUT: Duration = Duration::from_secs(1);

/// A handle on the adapter in use. Its connection to D-Bus closes when the last handle is dropped.
#[derive(Clone)]
pub struct Adapter {
    /// The adapter's name and model, such as `hci0 (usb:v1D6Bp0246d0542)`.
    pub description: String,
    pub path: String,
    /// The id of the D-Bus daemon, which tells this bus from any other.
    pub bus_id: String,
    bus: Arc<Bus>,
}

pub struct State {
    pub is_on: bool,
    pub is_scanning: bool,
}

/// An adapter as btleplug lists it.
pub struct Installed {
    /// The adapter's name, such as `hci0`.
    pub name: String,
    pub central: platform::Adapter,
    description: String,
    address: Option<Address>,
}

impl Installed {
    /// Lists the adapters in order of name, over a new connection to D-Bus.
    pub async fn all() -> Result<Vec<Self>, Fault> {
        let manager = connect_off_thread(|| Handle::current().block_on(Manager::new()).ok()).await?;
        let mut all = Vec::new();
        for central in call(manager.adapters()).await? {
            let description = call(central.adapter_info()).await?;
            let name = description.split(' ').next().unwrap_or_default().to_owned();
            let address = call(central.adapter_address()).await?.map(|address| Address(address.into_inner()));
            all.push(Self { name, central, description, address });
        }
        all.sort_by(|a, b| a.name.cmp(&b.name));
        Ok(all)
    }

    /// Whether `wanted` is this adapter's name or its address.
    fn goes_by(&self, wanted: &str) -> bool {
        // The configuration's keywords arrive in snake case, so an address's dashes have become underscores.
        wanted == self.name || wanted.replace('_', ":").parse().is_ok_and(|wanted| Some(wanted) == self.address)
    }
}

impl Adapter {
    /// Opens the adapter that the settings name, or else the first that rfkill does not block.
    pub async fn open(settings: &Bluetooth) -> Result<Self, Fault> {
        let all = Installed::all().await?;
        let chosen = match &settings.adapter {
            Some(wanted) => all.iter().find(|found| found.goes_by(wanted)),
            None => all.iter().min_by_key(|found| rfkill::blocks(&found.name)),
        };
        let Installed { name, description, .. } = chosen.ok_or_else(|| match &settings.adapter {
            Some(wanted) if !all.is_empty() => Fault::WrongAdapter {
                wanted: wanted.clone(),
                found: all.iter().map(|found| found.name.clone()).collect(),
            },
            _ => Fault::NoAdapter,
        })?;
        let bus = Arc::new(Bus::open().await?);
        let id = call(bus.ask(Message::call_with_args(DBUS, DBUS_PATH, DBUS, "GetId", ()))).await?;
        let (path, bus_id) = (format!("{ADAPTERS}{name}"), id.get1().unwrap_or_default());
        Ok(Self { description: description.clone(), path, bus_id, bus })
    }

    /// Returns the adapter's name, such as `hci0`.
    pub fn name(&self) -> &str {
        &self.path[ADAPTERS.len()..]
    }

    /// Whether both handles come from the same call of [`Self::open`]. After a fault, the adapter is opened anew.
    pub fn is(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.bus, &other.bus)
    }

    pub async fn state(&self) -> Result<State, Fault> {
        let answer = call(self.bus.ask(request(&self.path, PROPERTIES, "GetAll", (ADAPTER,)))).await;
        let answer = answer.map_err(|fault| if let Fault::Other(_) = fault { Fault::NoAdapter } else { fault })?;
        let is = |key| answer.get1().and_then(|all| property(all, key)) == Some(true);
        Ok(State { is_on: is("Powered"), is_scanning: is("Discovering") })
    }

    pub async fn switch_on(&self) -> Result<(), Fault> {
        if self.state().await?.is_on { Ok(()) } else { self.set_power(true).await }
    }

    pub async fn set_power(&self, on: bool) -> Result<(), Fault> {
        let setting = self.bus.ask(request(&self.path, PROPERTIES, "Set", (ADAPTER, "Powered", Variant(on))));
        match timeout(POWER_TIMEOUT, setting).await.map_err(|_| Fault::NoAnswer)? {
            Err(Fault::Other(_) | Fault::Off) if on => Err(Fault::why_off(&self.path)),
            outcome => outcome.map(drop),
        }
    }

    /// Lists every device that BlueZ knows, whether or not it is in range.
    pub async fn devices(&self) -> Result<Vec<(Address, DeviceProperties)>, Fault> {
        self.gather(DEVICE, |path, dictionary| {
            Some((address_at(&self.path, path)?, DeviceProperties::read(dictionary)))
        })
        .await
    }

    /// Returns a characteristic's latest value, if some program has subscribed to it.
    pub async fn last_notified(&self, address: Address, source: &Characteristic) -> Result<Option<Vec<u8>>, Fault> {
        let is = |dictionary: PropertyDict, uuid: Uuid| {
            property(dictionary, "UUID").and_then(|text: &str| text.parse().ok()) == Some(uuid)
        };
        let device = path_of(&self.path, address);
        let service = |path: &str, dictionary: PropertyDict| {
            (path.starts_with(&device) && is(dictionary, source.service_uuid)).then(|| path.to_owned())
        };
        let services = self.gather(SERVICE, service).await?;
        let value = |path: &str, dictionary: PropertyDict| {
            let is_it = services.iter().any(|service| path.starts_with(service)) && is(dictionary, source.uuid);
            (is_it && property(dictionary, "Notifying")?).then(|| property(dictionary, "Value").unwrap_or_default())
        };
        Ok(self.gather(CHARACTERISTIC, value).await?.pop())
    }

    /// Calls `read` with the path and the properties of each BlueZ object that has the interface `kind`.
    async fn gather<T>(&self, kind: &str, read: impl Fn(&str, PropertyDict) -> Option<T>) -> Result<Vec<T>, Fault> {
        let answer = call(self.bus.ask(request("/", OBJECTS, "GetManagedObjects", ()))).await?;
        let objects = answer.get1::<Entries<Path, Interfaces>>().into_iter().flatten();
        Ok(objects.filter_map(|(path, interfaces)| read(&path, interface(interfaces, kind)?)).collect())
    }

    pub async fn properties(&self, address: Address) -> Result<DeviceProperties, Fault> {
        let answer =
            call(self.bus.ask(request(&path_of(&self.path, address), PROPERTIES, "GetAll", (DEVICE,)))).await?;
        Ok(answer.get1().map(DeviceProperties::read).unwrap_or_default())
    }
}

/// A scan for Low Energy devices alone. btleplug's own scan would spend half of its time on Classic devices, and miss
/// ours meanwhile.
///
/// The scan has a D-Bus connection to itself, since BlueZ refuses all further requests of a client that it failed to
/// answer.
pub struct Discovery {
    bus: Bus,
    adapter: String,
}

impl Discovery {
    pub async fn open(adapter: &Adapter) -> Result<Self, Fault> {
        Ok(Self { bus: Bus::open().await?, adapter: adapter.path.clone() })
    }

    /// Starts the scan. This has no timeout, since the kernel first finishes any connection that it is making.
    pub async fn start(&self) -> Result<(), Fault> {
        let filter = PropMap::from([
            ("Transport".into(), Variant(Box::new("le".to_owned()) as _)),
            // Or a beacon that repeats itself would seem to have gone.
            ("DuplicateData".into(), Variant(Box::new(true) as _)),
        ]);
        let starting = async {
            call(self.bus.ask(request(&self.adapter, ADAPTER, "SetDiscoveryFilter", (filter,)))).await?;
            self.bus.ask(request(&self.adapter, ADAPTER, "StartDiscovery", ())).await
        };
        match starting.await {
            // This includes "In progress", which is BlueZ's answer to every failure in the kernel.
            Err(Fault::Other(words)) => Err(Fault::CannotScan(format!("BlueZ says {words:?}"))),
            Err(Fault::Off) => Err(Fault::why_off(&self.adapter)),
            outcome => outcome.map(drop),
        }
    }

    /// Stops the scan. Like [`Self::start`], this has no timeout.
    pub async fn stop(&self) -> Result<(), Fault> {
        self.bus.ask(request(&self.adapter, ADAPTER, "StopDiscovery", ())).await.map(drop)
    }

    /// Stops the scan, with a short timeout. Closing the connection would stop it too, but could take the next client's
    /// scan with it.
    pub async fn finish(self) {
        timeout(FINISH_TIMEOUT, self.stop()).await.ok();
    }

    /// The fault to report when BlueZ does not answer a request to start or stop a scan.
    pub fn unanswered() -> Fault {
        Fault::CannotScan("it gives no answer".into())
    }
}

fn request(path: &str, interface: &str, method: &str, arguments: impl AppendAll) -> Message {
    Message::call_with_args(BLUEZ, path, interface, method, arguments)
}
