//! `[bluetooth]` and `[devices.NAME]`.

use super::{problem::Findings, values::Span};
use crate::{
    devices::{
        Packet,
        decoder::Decoder,
        identity::{Address, parse_uuid},
        kano::{self, Kano},
        magic_caster::{self, MagicCaster},
        node,
        source::{Aim, Endpoint, Source},
        tactigon::{self, GRAVITY, TiltLimits},
        wand::Protocol,
    },
    name::Name,
};
use serde::{Deserialize, Deserializer, de};
use std::collections::BTreeMap;
use uuid::Uuid;

/// The device that a finger on the kiosk's page counts as.
pub const SCREEN: &str = "screen";
/// The device that every phone counts as.
pub const PHONE: &str = "phone";

const MAX_DEVICES: usize = 64;

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Bluetooth {
    /// `hci1` or an address. The first one, if absent.
    pub adapter: Option<String>,
    /// How long a connection may take to come up.
    pub connect_timeout: Span,
    /// A scan that hears nothing for this long may have died, and is started again.
    pub scan_silence: Span,
    /// The longest wait before a link that keeps dropping is made again.
    pub pace: Span,
}

impl Default for Bluetooth {
    fn default() -> Self {
        Self {
            adapter: None,
            connect_timeout: Span::seconds(15),
            scan_silence: Span::seconds(20),
            pace: Span::seconds(8),
        }
    }
}

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Device {
    pub kind: Kind,
    pub address: Option<Address>,
    /// The advertised name; a `*` at its end matches any rest.
    pub name: Option<String>,
    /// How long it may send nothing before it counts as gone.
    pub silence: Option<Span>,
}

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Kind {
    Wand(Wand),
    MagicCaster(Wand),
    Glove(Glove),
    Uart(Uart),
    Hm10(Hm10),
    Gatt(Gatt),
    Beacon(Beacon),
}

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Wand {
    /// How long after its last use the wand is still kept awake.
    pub idle: Span,
}

impl Default for Wand {
    fn default() -> Self {
        Self { idle: Span::seconds(180) }
    }
}

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Glove {
    threshold: f32,
    hysteresis: f32,
    quiet: Span,
}

impl Default for Glove {
    fn default() -> Self {
        Self { threshold: 9.0, hysteresis: 2.0, quiet: Span::millis(500) }
    }
}

impl Glove {
    pub fn limits(&self) -> TiltLimits {
        TiltLimits { threshold: self.threshold, hysteresis: self.hysteresis, quiet: self.quiet.0 }
    }
}

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Uart {
    pub time_every: Option<Span>,
    pub time_format: String,
}

impl Default for Uart {
    fn default() -> Self {
        Self { time_every: None, time_format: "%Y-%m-%d %H:%M:%S".into() }
    }
}

#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Hm10 {
    /// Sent after each reading.
    pub reply: Option<u8>,
}

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Gatt {
    #[serde(deserialize_with = "uuid")]
    pub characteristic: Uuid,
    /// Where `send` writes; the same characteristic, if absent.
    #[serde(default, deserialize_with = "uuid")]
    pub write: Option<Uuid>,
    #[serde(default)]
    pub decode: Decoder,
}

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Beacon {
    pub company: u16,
    /// Whether the first payload heard is a command, though it may be one from before swish started.
    #[serde(default)]
    pub trust_first: bool,
    #[serde(default)]
    pub decode: Decoder,
}

fn uuid<'de, D: Deserializer<'de>, T: From<Uuid>>(deserializer: D) -> Result<T, D::Error> {
    parse_uuid(&String::deserialize(deserializer)?).map(T::from).map_err(de::Error::custom)
}

impl Kind {
    pub fn word(&self) -> &'static str {
        match self {
            Self::Wand(_) => "wand",
            Self::MagicCaster(_) => "magic_caster",
            Self::Glove(_) => "glove",
            Self::Uart(_) => "uart",
            Self::Hm10(_) => "hm10",
            Self::Gatt(_) => "gatt",
            Self::Beacon(_) => "beacon",
        }
    }

    pub fn is_wand(&self) -> bool {
        matches!(self, Self::Wand(_) | Self::MagicCaster(_))
    }

    /// How to speak to it, if it is a wand.
    pub fn protocol(&self) -> Option<Box<dyn Protocol>> {
        match self {
            Self::Wand(_) => Some(Box::<Kano>::default()),
            Self::MagicCaster(_) => Some(Box::<MagicCaster>::default()),
            _ => None,
        }
    }

    pub fn is_beacon(&self) -> bool {
        matches!(self, Self::Beacon(_))
    }

    pub fn gives_readings(&self) -> bool {
        !self.is_wand() && !matches!(self, Self::Glove(_))
    }

    pub fn decoder(&self) -> Option<&Decoder> {
        match self {
            Self::Gatt(Gatt { decode, .. }) | Self::Beacon(Beacon { decode, .. }) => Some(decode),
            _ => None,
        }
    }

    /// The characteristics to subscribe to. A device must have at least one of each group.
    pub fn subscriptions(&self) -> Vec<Vec<Uuid>> {
        match self {
            Self::Wand(_) => vec![vec![kano::MOTION, kano::POSITION], vec![kano::BUTTON]],
            Self::MagicCaster(_) => vec![vec![magic_caster::REPORTS]],
            Self::Glove(_) => vec![vec![tactigon::CODE, tactigon::ACCELERATION]],
            Self::Uart(_) => vec![vec![node::UART_FROM_NODE]],
            Self::Hm10(_) => vec![vec![node::HM10_DATA]],
            Self::Gatt(gatt) => vec![vec![gatt.characteristic]],
            Self::Beacon(_) => vec![],
        }
    }

    /// All that must be listened to.
    pub fn sources(&self) -> Vec<Source> {
        match self {
            Self::Uart(_) => vec![Source::any_of(&[node::UART_FROM_NODE, node::UART_TO_NODE])],
            Self::Beacon(beacon) => vec![Source::Company(beacon.company)],
            _ => self.subscriptions().iter().map(|group| Source::any_of(group)).collect(),
        }
    }

    /// Where `send` writes: to the first of these that takes writes.
    pub fn inlets(&self, Aim { service, characteristic }: Aim) -> Vec<Endpoint> {
        let uuids = match (characteristic, self) {
            (None, Self::Uart(_)) => vec![node::UART_TO_NODE, node::UART_FROM_NODE],
            _ => characteristic.or(self.inlet()).into_iter().collect(),
        };
        uuids.into_iter().map(|uuid| Endpoint { service, uuid }).collect()
    }

    /// The characteristics to read on connecting and to subscribe to, where the device has them.
    pub fn extras(&self) -> Vec<Uuid> {
        match self {
            Self::Wand(_) => vec![kano::BATTERY],
            Self::MagicCaster(_) => vec![magic_caster::BATTERY],
            _ => vec![],
        }
    }

    /// The characteristic that `send` writes to.
    pub fn inlet(&self) -> Option<Uuid> {
        match self {
            Self::Uart(_) => Some(node::UART_TO_NODE),
            Self::Hm10(_) => Some(node::HM10_DATA),
            Self::Gatt(gatt) => gatt.write.or(Some(gatt.characteristic)),
            _ => None,
        }
    }

    pub fn takes_text(&self) -> bool {
        self.inlet().is_some()
    }

    /// The kind, with its default settings, that would send such a packet.
    pub fn sending(packet: &Packet) -> Option<Self> {
        if let (node::MANUFACTURER_DATA, Some(&company)) = (packet.uuid, packet.bytes.first_chunk()) {
            return Some(Self::Beacon(Beacon {
                company: u16::from_le_bytes(company),
                trust_first: false,
                decode: Decoder::default(),
            }));
        }
        let kinds = [
            Self::Wand(Wand::default()),
            Self::MagicCaster(Wand::default()),
            Self::Glove(Glove::default()),
            Self::Uart(Uart::default()),
            Self::Hm10(Hm10::default()),
        ];
        kinds.into_iter().find(|kind| kind.subscriptions().concat().contains(&packet.uuid))
    }
}

impl Device {
    pub fn goes_by(&self, advertised: &str) -> bool {
        let Some(pattern) = &self.name else { return false };
        let (pattern, advertised) = (pattern.trim().to_lowercase(), advertised.trim().to_lowercase());
        pattern.strip_suffix('*').map_or(pattern == advertised, |start| advertised.starts_with(start))
    }

    fn validate(&self, findings: &mut Findings) {
        match (&self.address, self.name.as_deref().map(str::trim)) {
            (None, None) => findings.add("address", "the device has no `address` or `name`; `swish scan` shows both"),
            (Some(_), Some(_)) => findings.add("name", "the device has both `address` and `name`; keep one"),
            (_, Some(_)) if self.kind.is_beacon() => findings
                .add("name", "two beacons of one name would look like one that keeps changing; give its `address`"),
            (_, Some("" | "*")) => findings.add("name", "this name matches no one device; give at least its start"),
            _ => {}
        }
        if let Some(silence) = self.silence {
            findings.range("silence", silence, Span::millis(200)..=Span::seconds(7 * 24 * 3600));
        }
        match &self.kind {
            Kind::Glove(glove) => {
                findings.range("threshold", glove.threshold, 3.0..=GRAVITY);
                findings.range("hysteresis", glove.hysteresis, 0.0..=glove.threshold - 1.0);
            }
            Kind::Uart(uart) => {
                if let Some(interval) = uart.time_every {
                    findings.range("time_every", interval, Span::millis(200)..=Span::seconds(24 * 3600));
                }
                if let Err(error) = jiff::fmt::strtime::format(&uart.time_format, &jiff::ZonedDateTime::default()) {
                    findings.add("time_format", format!("{error}; use strftime codes, such as %H:%M:%S"));
                }
            }
            Kind::Gatt(Gatt { decode, .. }) | Kind::Beacon(Beacon { decode, .. }) => {
                findings.within("decode").range("scale", decode.scale, -1e9..=1e9);
                findings.within("decode").range("offset", decode.offset, -1e9..=1e9);
            }
            Kind::Wand(_) | Kind::MagicCaster(_) | Kind::Hm10(_) => {}
        }
    }
}

impl Bluetooth {
    pub(super) fn validate(&self, findings: &mut Findings) {
        findings.range("connect_timeout", self.connect_timeout, Span::millis(200)..=Span::seconds(60));
        findings.range("scan_silence", self.scan_silence, Span::millis(200)..=Span::seconds(3600));
        findings.range("pace", self.pace, Span::millis(0)..=Span::seconds(60));
    }
}

pub(super) fn validate_devices(devices: &BTreeMap<Name, Device>, findings: &mut Findings) {
    let mut owners = BTreeMap::new();
    for (index, (name, device)) in devices.iter().enumerate() {
        if index == MAX_DEVICES {
            return findings.add(name, format!("there are more than {MAX_DEVICES} devices; use a second controller"));
        }
        if name.as_str() == SCREEN {
            findings.add(name, format!("`{SCREEN}` is the kiosk's own name; choose another"));
        }
        device.validate(&mut findings.within(name));
        // One beacon may carry several readings, but a link has one owner.
        if let Some(address) = device.address.filter(|_| !device.kind.is_beacon())
            && let Some(other) = owners.insert(address, name)
        {
            findings.within(name).add("address", format!("{address} is also the address of `{other}`; remove one"));
        }
    }
}
