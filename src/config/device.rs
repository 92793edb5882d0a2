//! `[bluetooth]` and `[devices.NAME]`.

use super::{
    camera::{Camera, validate_sources},
    node::{Family, Node},
    problem::Findings,
};
use crate::{
    common::{name::Name, text::fold, values::Span},
    devices::{
        Packet, bthome,
        identity::Address,
        kano::{self, Kano},
        magic_caster::{self, MagicCaster},
        node::{self, Channel, decoder::Decoder},
        source::{Aim, Endpoint, Source},
        tactigon::{self, GRAVITY, TiltLimits},
        wand::Protocol,
    },
};
use serde::Deserialize;
use std::{collections::BTreeMap, time::Duration};
use uuid::Uuid;

/// The device that a finger on the kiosk's page counts as.
pub const SCREEN: &str = "screen";
const MAX_DEVICES: usize = 64;
/// Without a `silence`, a reading is missing once it has not come for this long, and for this many polls.
const MISSING_AFTER: Duration = Duration::from_secs(600);
const MISSED_POLLS: u32 = 3;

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
    pub silence: Option<Silence>,
}

/// A device's `silence`: a time, or `"never"`.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(try_from = "serde_json::Value")]
pub struct Silence(pub Duration);

impl Silence {
    /// A century, which no service outlasts and which overflows no clock.
    pub const NEVER: Self = Self(Duration::from_secs(100 * 365 * 24 * 3600));
}

impl TryFrom<serde_json::Value> for Silence {
    type Error = String;

    fn try_from(value: serde_json::Value) -> Result<Self, String> {
        if value.as_str().is_some_and(|text| text.eq_ignore_ascii_case("never")) {
            return Ok(Self::NEVER);
        }
        Span::try_from(value).map(|span| Self(span.0)).map_err(|error| format!("{error}, or \"never\""))
    }
}

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Kind {
    Wand(Wand),
    MagicCaster(Wand),
    Camera(Camera),
    Glove(Glove),
    Uart(Node),
    Hm10(Node),
    Gatt(Node),
    Beacon(Node),
    Bthome(Node),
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

impl Kind {
    pub fn word(&self) -> &'static str {
        match self {
            Self::Wand(_) => "wand",
            Self::MagicCaster(_) => "magic_caster",
            Self::Camera(_) => "camera",
            Self::Glove(_) => "glove",
            Self::Uart(_) => Family::Uart.word(),
            Self::Hm10(_) => Family::Hm10.word(),
            Self::Gatt(_) => Family::Gatt.word(),
            Self::Beacon(_) => Family::Beacon.word(),
            Self::Bthome(_) => Family::Bthome.word(),
        }
    }

    pub fn is_wand(&self) -> bool {
        matches!(self, Self::Wand(_) | Self::MagicCaster(_))
    }

    pub fn camera(&self) -> Option<&Camera> {
        if let Self::Camera(camera) = self { Some(camera) } else { None }
    }

    /// Whether it draws spells.
    pub fn casts(&self) -> bool {
        self.is_wand() || self.camera().is_some()
    }

    /// How to speak to it, if it is a wand.
    pub fn protocol(&self) -> Option<Box<dyn Protocol>> {
        match self {
            Self::Wand(_) => Some(Box::<Kano>::default()),
            Self::MagicCaster(_) => Some(Box::<MagicCaster>::default()),
            _ => None,
        }
    }

    /// Whether it is heard with no link.
    pub fn is_beacon(&self) -> bool {
        self.node().is_some_and(|(_, family)| family.is_beacon())
    }

    pub fn gives_readings(&self) -> bool {
        self.node().is_some()
    }

    pub(super) fn node(&self) -> Option<(&Node, Family)> {
        match self {
            Self::Uart(node) => Some((node, Family::Uart)),
            Self::Hm10(node) => Some((node, Family::Hm10)),
            Self::Gatt(node) => Some((node, Family::Gatt)),
            Self::Beacon(node) => Some((node, Family::Beacon)),
            Self::Bthome(node) => Some((node, Family::Bthome)),
            Self::Wand(_) | Self::MagicCaster(_) | Self::Camera(_) | Self::Glove(_) => None,
        }
    }

    /// The readings that the configuration describes, by source. A BTHome device describes its own.
    pub fn channels(&self) -> Vec<Channel> {
        self.node().map(|(node, family)| node.channels(family)).unwrap_or_default()
    }

    pub fn readings(&self) -> impl Iterator<Item = (Option<Name>, Decoder)> {
        self.channels().into_iter().flat_map(|channel| channel.readings)
    }

    pub fn decoder(&self, reading: Option<&Name>) -> Option<Decoder> {
        self.readings().find(|(name, _)| name.as_ref() == reading).map(|(_, decoder)| decoder)
    }

    /// Whether the reading can have only two values. Such a one is often sent only when it changes.
    fn is_two_state(&self, reading: Option<&Name>) -> bool {
        match self {
            Self::Bthome(_) => reading.and_then(bthome::objects::shape_of) == Some(bthome::objects::Shape::Flag),
            _ => self.decoder(reading).is_some_and(|decoder| decoder.is_two_state()),
        }
    }

    /// All that must be listened to.
    pub fn sources(&self) -> Vec<Source> {
        match self {
            Self::Wand(_) => vec![Source::any_of(&[kano::MOTION, kano::POSITION]), Source::any_of(&[kano::BUTTON])],
            Self::MagicCaster(_) => vec![Source::any_of(&[magic_caster::REPORTS])],
            Self::Glove(_) => vec![Source::any_of(&[tactigon::CODE, tactigon::ACCELERATION])],
            Self::Bthome(_) => vec![Source::ServiceData(bthome::SERVICE)],
            Self::Camera(_) | Self::Uart(_) | Self::Hm10(_) | Self::Gatt(_) | Self::Beacon(_) => {
                self.channels().into_iter().map(|channel| channel.source).collect()
            }
        }
    }

    /// Where `send` writes: to the first of these that takes writes.
    pub fn inlets(&self, aim: Aim) -> Vec<Endpoint> {
        self.node().map(|(node, family)| node.inlets(family, aim)).unwrap_or_default()
    }

    /// The characteristics to read on connecting and to subscribe to, where the device has them.
    pub fn extras(&self) -> Vec<Uuid> {
        match self {
            Self::Wand(_) => vec![kano::BATTERY],
            Self::MagicCaster(_) => vec![magic_caster::BATTERY],
            _ => vec![],
        }
    }

    pub fn takes_text(&self) -> bool {
        self.gives_readings() && !self.is_beacon()
    }

    /// The kind, with its default settings, that would send such a packet.
    pub fn sending(packet: &Packet) -> Option<Self> {
        if let (node::MANUFACTURER_DATA, Some(&company)) = (packet.uuid, packet.bytes.first_chunk()) {
            return Some(Self::Beacon(Node::of_company(u16::from_le_bytes(company))));
        }
        let kinds = [
            Self::Wand(Wand::default()),
            Self::MagicCaster(Wand::default()),
            Self::Glove(Glove::default()),
            Self::Uart(Node::default()),
            Self::Hm10(Node::default()),
            Self::Bthome(Node::default()),
        ];
        let sends = |source: &Source| {
            *source == Source::ServiceData(packet.uuid) || source.endpoints().contains(&packet.uuid.into())
        };
        kinds.into_iter().find(|kind| kind.sources().iter().any(sends))
    }
}

impl Device {
    pub fn goes_by(&self, advertised: &str) -> bool {
        let Some(pattern) = &self.name else { return false };
        let pattern = fold(pattern.trim());
        let advertised = fold(advertised.trim());
        pattern.strip_suffix('*').map_or(pattern == advertised, |start| advertised.starts_with(start))
    }

    /// Whether it has `silence = "never"`.
    pub fn is_never_silent(&self) -> bool {
        self.silence == Some(Silence::NEVER)
    }

    /// How long a reading may be missing before a relay that its level closed is opened. `None` is for ever.
    pub fn missing_after(&self, reading: Option<&Name>) -> Option<Duration> {
        if self.is_never_silent() || self.kind.is_two_state(reading) {
            return None;
        }
        if let Some(silence) = self.silence {
            return Some(silence.0);
        }
        let gives_it = |channel: &Channel| channel.readings.iter().any(|(name, _)| name.as_ref() == reading);
        match self.kind.channels().into_iter().find(gives_it).map(|channel| channel.source) {
            Some(Source::Polled(_, interval)) => Some(MISSING_AFTER.max(interval * MISSED_POLLS)),
            _ => Some(MISSING_AFTER),
        }
    }

    fn validate(&self, findings: &mut Findings) {
        if let Some(camera) = self.kind.camera() {
            for (key, _) in
                [("address", self.address.is_some()), ("name", self.name.is_some())].iter().filter(|it| it.1)
            {
                findings.add(key, format!("a camera has no `{key}`; say which it is with `source`"));
            }
            if self.silence.is_some() {
                findings.add("silence", "a camera needs no `silence`, as one that stalls is opened again; remove it");
            }
            return camera.validate(findings);
        }
        match (&self.address, self.name.as_deref().map(str::trim)) {
            (None, None) => findings.add("address", "the device has no `address` or `name`; `swish scan` shows both"),
            (Some(_), Some(_)) => findings.add("name", "the device has both `address` and `name`; keep one"),
            (_, Some(_)) if self.kind.is_beacon() => findings
                .add("name", "two beacons of one name would look like one that keeps changing; give its `address`"),
            (_, Some("" | "*")) => findings.add("name", "this name matches no one device; give at least its start"),
            _ => {}
        }
        if let Some(silence) = self.silence.filter(|_| !self.is_never_silent()) {
            findings.range("silence", Span(silence.0), Span::millis(200)..=Span::seconds(7 * 24 * 3600));
        }
        if let Kind::Glove(glove) = &self.kind {
            findings.range("threshold", glove.threshold, 3.0..=GRAVITY);
            findings.range("hysteresis", glove.hysteresis, 0.0..=glove.threshold - 1.0);
        }
        self.kind.node().into_iter().for_each(|(node, family)| node.validate(family, findings));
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
    validate_sources(devices.iter().filter_map(|(name, device)| Some((name, device.kind.camera()?))), findings);
    let mut owners = BTreeMap::new();
    for (index, (name, device)) in devices.iter().enumerate() {
        if index == MAX_DEVICES {
            return findings.add(name, format!("there are more than {MAX_DEVICES} devices; use a second controller"));
        }
        if name.as_str() == SCREEN {
            findings.add(name, format!("`{SCREEN}` is the kiosk's own name; choose another"));
        }
        device.validate(&mut findings.within(name));
        // One beacon may carry several readings, but a link or a BTHome counter has one owner.
        if let Some(address) = device.address.filter(|_| !matches!(device.kind, Kind::Beacon(_)))
            && let Some(other) = owners.insert((address, device.kind.is_beacon()), name)
        {
            findings.within(name).add("address", format!("{address} is also the address of `{other}`; remove one"));
        }
    }
}

#[cfg(test)]
mod tests {
    use crate::{common::name::Name, config::Config};

    #[test]
    fn a_reading_is_missing_after_its_silence_or_else_ten_minutes_and_three_polls() {
        let gatt = "kind = 'gatt', characteristic = 'ffe1'";
        for (keys, reading, seconds) in [
            (format!("{gatt}, decode.format = 'i16le'"), None, Some(600)),
            (format!("{gatt}, poll = '1m'"), None, Some(600)),
            (format!("{gatt}, readings = {{ a.poll = '5m', b.characteristic = 'ffe2' }}"), Some("a"), Some(900)),
            (format!("{gatt}, readings = {{ a.poll = '5m', b.characteristic = 'ffe2' }}"), Some("b"), Some(600)),
            (format!("{gatt}, silence = '30s'"), None, Some(30)),
            (format!("{gatt}, silence = 'never'"), None, None),
            (format!("{gatt}, silence = '30s', decode = {{ format = 'u8', range = [0, 1] }}"), None, None),
            (format!("{gatt}, decode = {{ format = 'u16le', mask = 4 }}"), None, None),
            (format!("{gatt}, decode = {{ format = 'u8', scale = 0.01, range = [0, 1] }}"), None, Some(600)),
            ("kind = 'uart', decode.range = [0, 1]".into(), None, None),
            ("kind = 'bthome'".into(), Some("window"), None),
            ("kind = 'bthome'".into(), Some("temperature"), Some(600)),
        ] {
            let text = format!("devices.it = {{ address = '00:00:00:00:00:01', {keys} }}");
            let config = Config::parse(&text, "test".as_ref(), &[]).unwrap().config;
            let after = config.devices[&Name::lossy("it")].missing_after(reading.map(Name::lossy).as_ref());
            assert_eq!(after.map(|after| after.as_secs()), seconds, "{keys}");
        }
    }
}
