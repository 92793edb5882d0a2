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
use std::{
    collections::{BTreeMap, BTreeSet},
    sync::Arc,
    time::{Duration, Instant},
};
use uuid::Uuid;

/// A Pi's kernel gives Low Energy and Classic this long in turn, unless only the first is asked for.
const TURN: Duration = Duration::from_millis(5120);

#[derive(Default)]
pub struct World {
    pub(super) connection: Option<Arc<SyncConnection>>,
    pub(super) peers: Vec<Peer>,
    /// The clients that have a scan running.
    pub(super) scanners: BTreeSet<String>,
    /// The transport in each client's filter.
    pub(super) transports: BTreeMap<String, String>,
    /// When the running scan began, if it takes turns with Classic.
    pub(super) interleaving_since: Option<Instant>,
    /// How many scans have asked for Classic too.
    pub classic_scans: usize,
    /// The chip reports a device once in a scan, unless it has a payload. A Pi's reports every advertisement.
    pub filters_duplicates: bool,
    /// The kernel fails to start a scan, until the adapter has been switched off this many times.
    pub stuck_for_cycles: usize,
    pub refused_scans: usize,
    pub power_cycles: usize,
    /// Calls that wait in the kernel, behind a connection.
    pub waiting: Vec<Message>,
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
    /// The kernel waits for another advertisement, which does not come.
    Hang,
    /// The device goes silent after that advertisement, and the kernel does nothing else while it waits.
    Jam,
    Abort,
}

#[derive(Default)]
pub struct Peer {
    pub spec: Spec,
    pub awake: bool,
    /// BlueZ has an object for it.
    pub known: bool,
    /// It has been heard in this scan.
    pub heard: bool,
    /// How many of them a scan has heard.
    pub advertisements: usize,
    pub connected: bool,
    pub connects: usize,
    /// What becomes of the next attempts to connect, last first.
    pub mishaps: Vec<Connect>,
    pub pending_connect: Option<Message>,
    pub jamming: bool,
    /// How often a client has ended its link, or an attempt at one.
    pub hang_ups: usize,
    /// How often a client has asked BlueZ about it.
    pub inquiries: usize,
    /// Characteristics, by number.
    pub subscribed: BTreeSet<usize>,
    /// What BlueZ holds as each one's value.
    pub latest: BTreeMap<usize, Vec<u8>>,
    pub needs_pairing: bool,
    pub reads: usize,
    pub writes: Vec<(Instant, Uuid, Vec<u8>)>,
    /// The service of each of those.
    pub written_services: Vec<Uuid>,
    /// Each write is sent back on this characteristic, before the write is answered.
    pub echo: Option<Uuid>,
    /// Another program's write is under way.
    pub busy: bool,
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
        self.power_cycles += 1;
        self.stuck_for_cycles = self.stuck_for_cycles.saturating_sub(1);
        self.changed(Object::Adapter, properties! { "Powered": false });
    }

    pub fn set_unplugged(&mut self, unplugged: bool) {
        self.drop_links_and_scans();
        self.unplugged = unplugged;
    }

    pub(super) fn forget_everything(&mut self) {
        self.connection = None;
        self.waiting.clear();
        self.drop_links_and_scans();
        self.peers.iter_mut().for_each(|peer| peer.known = false);
    }

    fn drop_links_and_scans(&mut self) {
        self.scanners.clone().iter().for_each(|client| _ = self.stop_scan(client));
        (0..self.peers.len()).for_each(|index| self.set_connected(index, false));
    }

    pub(super) fn start_scan(&mut self, client: String) {
        if self.transports.get(&client).is_none_or(|transport| transport != "le") {
            self.classic_scans += 1;
            self.interleaving_since.get_or_insert_with(Instant::now);
        }
        self.scanners_ever.insert(client.clone());
        self.scanners.insert(client);
    }

    pub(super) fn is_jammed(&self) -> bool {
        self.peers.iter().any(|peer| peer.jamming)
    }

    /// Answers a connect that has hung, and then whatever waited behind it.
    pub(super) fn end_connect(&mut self, index: usize, answer: impl FnOnce(&Message) -> Message) {
        self.peers[index].jamming = false;
        if let Some(call) = self.peers[index].pending_connect.take() {
            self.send(answer(&call));
        }
        std::mem::take(&mut self.waiting).into_iter().for_each(|call| protocol::answer(self, call));
    }

    pub(super) fn lose_client(&mut self, client: &str) {
        self.waiting.retain(|call| &*call.sender().unwrap() != client);
        self.stop_scan(client);
    }

    pub(super) fn stop_scan(&mut self, client: &str) -> bool {
        let was_scanning = self.scanners.remove(client);
        if was_scanning && self.scanners.is_empty() {
            self.peers.iter_mut().for_each(|peer| peer.heard = false);
            self.interleaving_since = None;
            self.deaf_scans = self.deaf_scans.saturating_sub(1);
        }
        was_scanning
    }

    pub(super) fn advertise_all(&mut self) {
        (0..self.peers.len()).for_each(|index| self.advertise(index));
    }

    pub(super) fn advertise(&mut self, index: usize) {
        let turn = self.interleaving_since.map_or(0, |since| since.elapsed().as_millis() / TURN.as_millis());
        let listening = self.is_scanning() && turn.is_multiple_of(2) && self.deaf_scans == 0 && !self.frozen;
        let peer = &mut self.peers[index];
        if !(listening && peer.awake && !peer.connected) {
            return;
        }
        peer.advertisements += 1;
        let (known, heard) = (std::mem::replace(&mut peer.known, true), std::mem::replace(&mut peer.heard, true));
        if !known {
            return self.added(Object::Device(index));
        }
        let mut changes = protocol::describe(self, Object::Device(index));
        changes.retain(|key, _| key.ends_with("Data") || (key == "RSSI" && !(heard && self.filters_duplicates)));
        if !changes.is_empty() {
            self.changed(Object::Device(index), changes);
        }
    }

    /// The device takes a new address, as phones do, and BlueZ forgets the old one.
    pub(super) fn readdress(&mut self, index: usize, address: String) {
        if std::mem::take(&mut self.peers[index].known) {
            let signal = Message::new_signal("/", "org.freedesktop.DBus.ObjectManager", "InterfacesRemoved").unwrap();
            let device = Object::Device(index);
            self.send(signal.append2(dbus::Path::from(device.path(self)), vec![device.interface()]));
        }
        self.peers[index].spec.address = address;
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
    pub(super) fn notify(&mut self, index: usize, service: Option<Uuid>, uuid: Uuid, bytes: &[u8]) -> bool {
        let peer = &self.peers[index];
        let is_it = |number: &usize| {
            let found = &peer.spec.characteristics[*number];
            found.uuid == uuid && service.is_none_or(|service| service == found.service)
        };
        let number = peer.subscribed.iter().copied().find(is_it);
        number.inspect(|&number| self.set_value(index, number, bytes)).is_some()
    }

    pub(super) fn set_value(&mut self, index: usize, number: usize, bytes: &[u8]) {
        self.peers[index].latest.insert(number, bytes.into());
        self.changed(Object::Characteristic(index, number), properties! { "Value": bytes.to_vec() });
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
