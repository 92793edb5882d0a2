//! The configuration's keys for nodes and beacons, and how those keys become channels: a source, a framing and a
//! decoder for each reading.

mod bthome;
mod checks;
mod decode;

pub use bthome::Bthome;

use crate::{
    common::{name::Name, values::Span},
    devices::{
        node::{
            self, Channel,
            decoder::{Decoder, Format, TextAs},
            framing::Framing,
        },
        source::{Endpoint, Source, WriteTarget, some_uuid},
    },
};
use decode::{Decode, Ends};
use serde::{Deserialize, Deserializer, de::IgnoredAny};
use std::collections::BTreeMap;
use uuid::Uuid;

/// The `kind` of a BTHome device.
pub(super) const BTHOME: &str = "bthome";
/// The default of the key `pause`: how long a silence ends a frame.
const PAUSE: Span = Span::millis(200);

/// The kinds of device whose readings the configuration describes.
#[derive(Clone, Copy, Debug, Default, PartialEq, strum::IntoStaticStr, strum::VariantArray)]
#[strum(serialize_all = "lowercase")]
pub enum NodeKind {
    #[default]
    Uart,
    Hm10,
    Gatt,
    Beacon,
}

impl NodeKind {
    /// Returns the value of `kind` in the configuration.
    pub fn word(self) -> &'static str {
        self.into()
    }

    /// Returns the model's name, as Home Assistant shows it.
    pub fn title(self) -> &'static str {
        match self {
            Self::Uart => "UART node",
            Self::Hm10 => "HM-10 thermometer",
            Self::Gatt => "GATT node",
            Self::Beacon => "Beacon",
        }
    }
}

#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Node {
    #[serde(skip)]
    pub kind: NodeKind,
    #[serde(deserialize_with = "some_uuid")]
    service: Option<Uuid>,
    #[serde(deserialize_with = "some_uuid")]
    characteristic: Option<Uuid>,
    /// The characteristic that `send` writes to. The default is the characteristic that is read.
    #[serde(deserialize_with = "some_uuid")]
    write: Option<Uuid>,
    company: Option<u16>,
    poll: Option<Span>,
    ends: Option<Ends>,
    pause: Option<Span>,
    /// The key that describes the unnamed reading. [`Self::with_kind`] copies it into `readings`.
    decode: Option<Decode>,
    /// Every reading, by its name. The unnamed one comes first.
    #[serde(deserialize_with = "named_readings")]
    readings: BTreeMap<Option<Name>, Decode>,
    /// A byte to send to the node after each reading.
    pub reply: Option<u8>,
    pub time_every: Option<Span>,
    time_format: Option<String>,
    /// Whether a beacon's first payload counts as new, though it may date from before swish started.
    pub trust_first: Option<bool>,
    // These three keys are BTHome's. They are read only so that the error can name the kind that takes them.
    key: Option<IgnoredAny>,
    battery_changed: Option<IgnoredAny>,
    counter: Option<IgnoredAny>,
}

fn named_readings<'de, D: Deserializer<'de>>(deserializer: D) -> Result<BTreeMap<Option<Name>, Decode>, D::Error> {
    let readings = BTreeMap::<Name, Decode>::deserialize(deserializer)?;
    Ok(readings.into_iter().map(|(name, decode)| (Some(name), decode)).collect())
}

impl Node {
    /// Completes a node that has just been read. It has an unnamed reading if `decode` is given, or no reading is.
    pub(super) fn with_kind(mut self, kind: NodeKind) -> Self {
        self.kind = kind;
        let only_writes = kind == NodeKind::Gatt && self.characteristic.is_none() && self.write.is_some();
        if self.decode.is_some() || (self.readings.is_empty() && !only_writes) {
            self.readings.insert(None, self.decode.clone().unwrap_or_default());
        }
        self
    }

    pub(super) fn beacon_of_company(company: u16) -> Self {
        Self { company: Some(company), ..Self::default() }.with_kind(NodeKind::Beacon)
    }

    pub fn is_beacon(&self) -> bool {
        self.kind == NodeKind::Beacon
    }

    /// Whether the configuration gives the key `decode`.
    pub fn has_decode(&self) -> bool {
        self.decode.is_some()
    }

    pub fn time_format(&self) -> &str {
        self.time_format.as_deref().unwrap_or("%Y-%m-%d %H:%M:%S")
    }

    /// Returns the characteristics that the node's bytes may come from, likeliest first.
    fn read_uuids(&self) -> Vec<Uuid> {
        match (self.characteristic, self.kind) {
            (Some(uuid), _) => vec![uuid],
            // A micro:bit has the UART's two characteristics the other way round.
            (None, NodeKind::Uart) => vec![node::UART_FROM_NODE, node::UART_TO_NODE],
            (None, NodeKind::Hm10) => vec![node::HM10_DATA],
            (None, NodeKind::Gatt | NodeKind::Beacon) => Vec::new(),
        }
    }

    /// Returns the characteristics that `send` may write to. It uses the first that accepts writes.
    pub(super) fn write_endpoints(&self, aim: WriteTarget) -> Vec<Endpoint> {
        let uuids = match (aim.characteristic.or(self.write), self.kind) {
            (Some(uuid), _) => vec![uuid],
            (None, NodeKind::Uart) => vec![node::UART_TO_NODE, node::UART_FROM_NODE],
            (None, NodeKind::Hm10) => vec![node::HM10_DATA, node::HM10_CLONE_WRITE],
            (None, NodeKind::Gatt) => Vec::from_iter(self.characteristic),
            (None, NodeKind::Beacon) => Vec::new(),
        };
        let service = aim.service.or(self.service);
        // The device's `service` names the service of the characteristic that is read. So any other characteristic is
        // looked for there first, and then in every service.
        let may_stray = aim.service.is_none() && service.is_some() && self.characteristic.is_some();
        let elsewhere = uuids.iter().filter(|&&uuid| may_stray && Some(uuid) != self.characteristic);
        uuids.iter().map(|&uuid| Endpoint { service, uuid }).chain(elsewhere.copied().map(Endpoint::from)).collect()
    }

    /// Returns where a reading's bytes come from, or `None` if the keys do not say.
    fn source(&self, decode: &Decode) -> Option<Source> {
        if self.is_beacon() {
            let advertised = |company: Option<_>, service: Option<_>| {
                company.map(Source::Company).or(service.map(Source::ServiceData))
            };
            return advertised(decode.company, decode.service).or(advertised(self.company, self.service));
        }
        let service = decode.service.or(self.service);
        let uuids = decode.characteristic.map_or(self.read_uuids(), |uuid| vec![uuid]);
        let endpoints: Vec<_> = uuids.into_iter().map(|uuid| Endpoint { service, uuid }).collect();
        let first = *endpoints.first()?;
        Some(decode.poll.or(self.poll).map_or(Source::Notified(endpoints), |every| Source::Polled(first, every.0)))
    }

    /// Whether the reading comes over a serial port, whose packets end anywhere.
    fn is_serial(&self, decode: &Decode) -> bool {
        matches!(self.kind, NodeKind::Uart | NodeKind::Hm10)
            && decode.characteristic.is_none_or(|uuid| self.read_uuids().contains(&uuid))
    }

    /// Returns what ends a reading's frames. A reading from a characteristic of its own does not inherit the device's
    /// `ends`.
    fn ends(&self, decode: &Decode) -> Option<Ends> {
        let read_uuids = self.read_uuids();
        let is_aside = decode.characteristic.is_some_and(|uuid| !read_uuids.is_empty() && !read_uuids.contains(&uuid));
        decode.ends.or(self.ends.filter(|_| !is_aside))
    }

    fn decoder(&self, name: Option<&Name>, decode: &Decode) -> Decoder {
        let is_hm10 = self.kind == NodeKind::Hm10;
        let ends = self.ends(decode);
        let default_format = if decode.field.is_some() || ends == Some(Ends::Newline) {
            Format::Text
        } else if !self.is_serial(decode) {
            Format::Hex
        } else if is_hm10 && name.is_none() && ends.is_none() {
            Format::Degrees
        } else {
            Format::Text
        };
        let format = decode.format.unwrap_or(default_format);
        let mut decoder = decode.decoder(format, if name.is_some() || is_hm10 { TextAs::Either } else { TextAs::Text });
        decoder.unit = decoder.unit.or((format == Format::Degrees).then(|| "°C".into()));
        decoder
    }

    /// Chooses the framing for one source, given the readings that share it.
    fn framing(&self, sharing: &[(&Decode, &Decoder)]) -> Framing {
        let has = |wanted| sharing.iter().any(|(_, decoder)| decoder.format == wanted);
        let is_stream = |decode: &Decode| self.is_serial(decode) && decode.poll.or(self.poll).is_none();
        let is_notified_text = |(decode, decoder): &(&Decode, &Decoder)| {
            (decoder.format, decoder.skip) == (Format::Text, 0)
                && matches!(self.source(decode), Some(Source::Notified(_)))
        };
        let is_serial_number =
            |(decode, decoder): &(&Decode, &Decoder)| is_stream(decode) && decoder.format.width().is_some();
        let own_ends = sharing.iter().find_map(|(decode, _)| decode.ends);
        let pause = self.pause.unwrap_or(PAUSE).0;
        match own_ends.or(sharing.iter().find_map(|(decode, _)| self.ends(decode))) {
            _ if has(Format::Degrees) => Framing::Pairs,
            Some(Ends::Pause) if has(Format::Text) => Framing::Lines(Some(pause)),
            Some(Ends::Pause) => Framing::Bursts(pause),
            Some(Ends::Newline) => Framing::Lines(None),
            None if has(Format::Text) && sharing.iter().any(|(decode, _)| is_stream(decode)) => Framing::Lines(None),
            None if sharing.iter().all(is_notified_text) => Framing::TextPackets,
            None if sharing.iter().all(is_serial_number) => Framing::SerialPackets,
            Some(Ends::Packet) | None => Framing::Packets,
        }
    }

    /// Groups the readings by their source.
    pub fn channels(&self) -> Vec<Channel> {
        let mut channels: Vec<Channel> = Vec::new();
        for source in self.readings.values().filter_map(|decode| self.source(decode)) {
            if channels.iter().any(|channel| channel.source == source) {
                continue;
            }
            let own = || self.readings.iter().filter(|(_, decode)| self.source(decode).as_ref() == Some(&source));
            let readings: Vec<_> =
                own().map(|(name, decode)| (name.clone(), self.decoder(name.as_ref(), decode))).collect();
            let sharing: Vec<_> = own().zip(&readings).map(|((_, decode), (_, decoder))| (decode, decoder)).collect();
            channels.push(Channel { framing: self.framing(&sharing), source, readings });
        }
        channels
    }
}
