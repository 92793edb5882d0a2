//! The adapter and the devices around it, and the signals that their changes send.

use super::{
    Spec,
    protocol::{self, Object, properties},
};
use dbus::{
    Message,
    arg::PropMap,
    channel::{Channel, Sender},
    nonblock::SyncConnection,
};
use std::{collections::BTreeSet, sync::Arc, time::Instant};
use uuid::Uuid;

#[derive(Default)]
pub struct World {
    pub(super) connection: Option<Arc<SyncConnection>>,
    pub(super) peers: Vec<Peer>,
    /// The clients that have a scan running.
    pub(super) scanners: BTreeSet<String>,
    pub(super) off: bool,
    /// It refuses to be powered on, as under rfkill.
    pub blocked: bool,
    pub(super) unplugged: bool,
    /// Another adapter, `hci0`, comes first and hears nothing; ours is then `hci1`.
    pub second_adapter: bool,
    /// This many more scans are accepted, and hear nothing.
    pub deaf_scans: usize,
    /// It takes calls and answers none.
    pub frozen: bool,
    /// Every client that has ever started a scan.
    pub scanners_ever: BTreeSet<String>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Connect {
    Hang,
    Abort,
}

#[derive(Default)]
pub struct Peer {
    pub spec: Spec,
    pub awake: bool,
    /// BlueZ has an object for it.
    pub known: bool,
    /// It has been heard in this scan. Its signal never varies, so it is reported once.
    pub heard: bool,
    pub connected: bool,
    pub connects: usize,
    /// What becomes of the next attempts to connect, last first.
    pub mishaps: Vec<Connect>,
    pub pending_connect: Option<Message>,
    pub subscribed: BTreeSet<Uuid>,
    pub reads: usize,
    pub writes: Vec<(Instant, Uuid, Vec<u8>)>,
    /// Each write is sent back on this characteristic, before the write is answered.
    pub echo: Option<Uuid>,
    /// Writes get no answer.
    pub mute: bool,
}

impl World {
    pub(super) fn add(&mut self, spec: Spec) -> usize {
        self.peers.push(Peer { spec, ..Peer::default() });
        self.peers.len() - 1
    }

    pub fn is_scanning(&self) -> bool {
        !self.scanners.is_empty()
    }

    pub fn power_off(&mut self) {
        self.drop_links_and_scans();
        self.off = true;
        self.changed(Object::Adapter, properties! { "Powered": false });
    }

    pub fn set_unplugged(&mut self, unplugged: bool) {
        self.drop_links_and_scans();
        self.unplugged = unplugged;
    }

    pub(super) fn forget_everything(&mut self) {
        self.connection = None;
        self.drop_links_and_scans();
        self.peers.iter_mut().for_each(|peer| peer.known = false);
    }

    fn drop_links_and_scans(&mut self) {
        self.scanners.clone().iter().for_each(|client| _ = self.stop_scan(client));
        (0..self.peers.len()).for_each(|index| self.set_connected(index, false));
    }

    pub(super) fn stop_scan(&mut self, client: &str) -> bool {
        let was_scanning = self.scanners.remove(client);
        if was_scanning && self.scanners.is_empty() {
            self.peers.iter_mut().for_each(|peer| peer.heard = false);
            self.deaf_scans = self.deaf_scans.saturating_sub(1);
        }
        was_scanning
    }

    pub(super) fn advertise_all(&mut self) {
        (0..self.peers.len()).for_each(|index| self.advertise(index));
    }

    pub(super) fn advertise(&mut self, index: usize) {
        let listening = self.is_scanning() && self.deaf_scans == 0 && !self.frozen;
        let peer = &mut self.peers[index];
        if !(listening && peer.awake && !peer.connected) {
            return;
        }
        let (known, heard) = (std::mem::replace(&mut peer.known, true), std::mem::replace(&mut peer.heard, true));
        if !known {
            return self.added(Object::Device(index));
        }
        let mut changes = protocol::describe(self, Object::Device(index));
        changes.retain(|key, _| key == "ManufacturerData" || (key == "RSSI" && !heard));
        if !changes.is_empty() {
            self.changed(Object::Device(index), changes);
        }
    }

    pub(super) fn set_connected(&mut self, index: usize, connected: bool) {
        let peer = &mut self.peers[index];
        if std::mem::replace(&mut peer.connected, connected) != connected {
            peer.subscribed.clear();
            self.changed(Object::Device(index), properties! { "Connected": connected });
            protocol::gatt_objects(self, index).into_iter().for_each(|object| self.added(object));
            self.changed(Object::Device(index), properties! { "ServicesResolved": connected });
        }
    }

    /// Whether anyone had subscribed.
    pub(super) fn notify(&self, index: usize, uuid: Uuid, bytes: &[u8]) -> bool {
        let peer = &self.peers[index];
        let number =
            peer.spec.characteristics.iter().position(|found| found.uuid == uuid && peer.subscribed.contains(&uuid));
        number
            .inspect(|&number| {
                self.changed(Object::Characteristic(index, number), properties! { "Value": bytes.to_vec() })
            })
            .is_some()
    }

    pub(super) fn changed(&self, object: Object, changes: PropMap) {
        let signal =
            Message::new_signal(object.path(self), "org.freedesktop.DBus.Properties", "PropertiesChanged").unwrap();
        self.send(signal.append3(object.interface(), changes, Vec::<String>::new()));
    }

    pub(super) fn added(&self, object: Object) {
        let signal = Message::new_signal("/", "org.freedesktop.DBus.ObjectManager", "InterfacesAdded").unwrap();
        self.send(signal.append2(dbus::Path::from(object.path(self)), protocol::interfaces(self, object)));
    }

    pub(super) fn send(&self, message: Message) {
        if let Some(connection) = &self.connection {
            connection.send(message).ok();
            // Left to itself, a backlog would go out only a little at a time, with each call that arrives.
            AsRef::<Channel>::as_ref(&**connection).flush();
        }
    }
}
