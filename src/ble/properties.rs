//! A device's properties and object path, as BlueZ gives them in D-Bus messages.

use crate::devices::identity::Address;
use dbus::arg::{Dict, Get, Iter, Variant};
use std::collections::BTreeMap;
use uuid::Uuid;

/// A dictionary inside a D-Bus message, whose entries are parsed only when they are asked for.
pub type Entries<'a, K, V> = Dict<'a, K, V, Iter<'a>>;
pub type PropertyDict<'a> = Entries<'a, &'a str, Variant<Iter<'a>>>;
pub type Interfaces<'a> = Entries<'a, &'a str, PropertyDict<'a>>;

/// Those of a device's properties that one message holds.
#[derive(Clone, Debug, Default)]
pub struct DeviceProperties {
    pub has_random_address: Option<bool>,
    pub name: Option<String>,
    pub alias: Option<String>,
    pub rssi: Option<i16>,
    pub tx_power: Option<i16>,
    pub services: Option<Vec<Uuid>>,
    pub manufacturer_data: BTreeMap<u16, Vec<u8>>,
    pub service_data: BTreeMap<Uuid, Vec<u8>>,
    pub connected: Option<bool>,
    /// Whether the message holds a property that only an advertisement changes.
    pub is_from_advertisement: bool,
}

impl DeviceProperties {
    pub fn read(dictionary: PropertyDict) -> Self {
        let mut properties = Self::default();
        for (key, Variant(mut value)) in dictionary {
            if matches!(key, "RSSI" | "Name" | "ManufacturerData" | "ServiceData") {
                properties.is_from_advertisement = true;
            }
            match key {
                "AddressType" => properties.has_random_address = value.get().map(|word: &str| word == "random"),
                "Name" => properties.name = value.get(),
                "Alias" => properties.alias = value.get(),
                "RSSI" => properties.rssi = value.get(),
                "TxPower" => properties.tx_power = value.get(),
                "UUIDs" => {
                    let parse = |texts: Vec<&str>| texts.into_iter().filter_map(|text| text.parse().ok()).collect();
                    properties.services = value.get().map(parse);
                }
                "ManufacturerData" => properties.manufacturer_data = payloads(value).collect(),
                "ServiceData" => {
                    let parse = |(uuid, payload): (&str, _)| Some((uuid.parse().ok()?, payload));
                    properties.service_data = payloads(value).filter_map(parse).collect();
                }
                "Connected" => properties.connected = value.get(),
                _ => {}
            }
        }
        properties
    }
}

fn payloads<'a, K: dbus::arg::DictKey + Get<'a>>(mut value: Iter<'a>) -> impl Iterator<Item = (K, Vec<u8>)> {
    let entries = value.get::<Entries<K, Variant<Vec<u8>>>>();
    entries.into_iter().flatten().map(|(key, Variant(payload))| (key, payload))
}

pub fn property<'a, T: Get<'a>>(mut dictionary: PropertyDict<'a>, wanted: &str) -> Option<T> {
    let (_, Variant(mut value)) = dictionary.find(|&(key, _)| key == wanted)?;
    value.get()
}

pub fn interface<'a>(mut interfaces: Interfaces<'a>, wanted: &str) -> Option<PropertyDict<'a>> {
    interfaces.find_map(|(name, dictionary)| (name == wanted).then_some(dictionary))
}

/// Returns a device's object path, such as `/org/bluez/hci0/dev_F0_00_00_12_34_56`.
pub fn path_of(adapter: &str, address: Address) -> String {
    format!("{adapter}/dev_{}", address.to_string().replace(':', "_"))
}

/// Returns the address in an object path, or `None` unless the path is that of a device of this adapter.
pub fn address_at(adapter: &str, path: &str) -> Option<Address> {
    let mut parts = path.strip_prefix(adapter)?.strip_prefix("/dev_")?.split('_');
    let mut address = [0; 6];
    for byte in &mut address {
        *byte = u8::from_str_radix(parts.next()?, 16).ok()?;
    }
    Some(Address(address))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_device_of_our_adapter_has_an_address() {
        let (adapter, address) = ("/org/bluez/hci1", Address([0xf0, 0, 0, 0x12, 0x34, 0xab]));
        let path = path_of(adapter, address);
        assert_eq!(address_at(adapter, &path), Some(address));
        for other in [format!("{path}/service0001"), path.replace("hci1", "hci10"), adapter.into()] {
            assert_eq!(address_at(adapter, &other), None);
        }
    }
}
