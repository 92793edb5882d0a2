//! The keys of nodes and beacons, and the channels that they describe.

mod checks;
mod decode;

use crate::{
    common::{name::Name, secret::Secret, text::parse_hex, values::Span},
    devices::{
        bthome,
        node::{
            self, Channel,
            decoder::{Decoder, Format, TextAs},
            framing::Framing,
        },
        source::{Aim, Endpoint, Source, some_uuid},
    },
};
use decode::{Decode, Ends};
use serde::Deserialize;
use std::{borrow::Cow, collections::BTreeMap};
use uuid::Uuid;

const PAUSE: Span = Span::millis(200);

/// Which kind of node the keys are those of.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Family {
    Uart,
    Hm10,
    Gatt,
    Beacon,
    Bthome,
}

impl Family {
    pub(super) fn word(self) -> &'static str {
        match self {
            Self::Uart => "uart",
            Self::Hm10 => "hm10",
            Self::Gatt => "gatt",
            Self::Beacon => "beacon",
            Self::Bthome => "bthome",
        }
    }

    pub(super) fn is_beacon(self) -> bool {
        matches!(self, Self::Beacon | Self::Bthome)
    }
}

#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Node {
    #[serde(deserialize_with = "some_uuid")]
    service: Option<Uuid>,
    #[serde(deserialize_with = "some_uuid")]
    characteristic: Option<Uuid>,
    /// Where `send` writes; the same characteristic, if absent.
    #[serde(deserialize_with = "some_uuid")]
    write: Option<Uuid>,
    company: Option<u16>,
    poll: Option<Span>,
    ends: Option<Ends>,
    pause: Option<Span>,
    pub decode: Option<Decode>,
    readings: BTreeMap<Name, Decode>,
    /// Sent after each reading.
    pub reply: Option<u8>,
    pub time_every: Option<Span>,
    time_format: Option<String>,
    /// Whether the first payload heard is a command, though it may be one from before swish started.
    pub trust_first: Option<bool>,
    key: Option<Secret>,
    /// Any new value lets the counter start again.
    pub battery_changed: Option<toml::Value>,
    pub counter: Option<bthome::Counter>,
}

impl Node {
    pub(super) fn of_company(company: u16) -> Self {
        Self { company: Some(company), ..Self::default() }
    }

    pub fn time_format(&self) -> &str {
        self.time_format.as_deref().unwrap_or("%Y-%m-%d %H:%M:%S")
    }

    pub fn key(&self) -> Option<bthome::Key> {
        parse_hex(self.key.as_ref()?.expose()).ok()?.try_into().ok()
    }

    /// For readings that come decoded already.
    pub fn adjustments(&self) -> BTreeMap<Name, Decoder> {
        let adjustment = |(name, decode): (&Name, &Decode)| (name.clone(), decode.decoder(Format::U8, TextAs::Text));
        self.readings.iter().map(adjustment).collect()
    }

    /// Where bytes come from and go to, likeliest first. A micro:bit has its UART's two the other way round.
    fn ports(&self, family: Family) -> [Vec<Uuid>; 2] {
        let [outlets, inlets] = match (self.characteristic, family) {
            (Some(uuid), Family::Gatt) => [vec![uuid], vec![uuid]],
            (_, Family::Uart) => {
                [[node::UART_FROM_NODE, node::UART_TO_NODE], [node::UART_TO_NODE, node::UART_FROM_NODE]].map(Vec::from)
            }
            (_, Family::Hm10) => [vec![node::HM10_DATA], vec![node::HM10_DATA, node::HM10_COPY_INLET]],
            _ => [vec![], vec![]],
        };
        [self.characteristic.map_or(outlets, |uuid| vec![uuid]), self.write.map_or(inlets, |uuid| vec![uuid])]
    }

    /// Where `send` writes: to the first of these that takes writes.
    pub(super) fn inlets(&self, family: Family, aim: Aim) -> Vec<Endpoint> {
        let [_, inlets] = self.ports(family);
        let uuids = aim.characteristic.map_or(inlets, |uuid| vec![uuid]);
        let service = aim.service.or(self.service);
        // The device's `service` is that of what it reads, so another characteristic may lie elsewhere.
        let may_stray = aim.service.is_none() && service.is_some() && self.characteristic.is_some();
        let elsewhere = uuids.iter().filter(|&&uuid| may_stray && Some(uuid) != self.characteristic);
        uuids.iter().map(|&uuid| Endpoint { service, uuid }).chain(elsewhere.copied().map(Endpoint::from)).collect()
    }

    /// The unnamed reading is there if `decode` is given, or nothing else is.
    fn entries(&self, family: Family) -> Vec<(Option<&Name>, Cow<'_, Decode>)> {
        let only_writes = family == Family::Gatt && self.characteristic.is_none() && self.write.is_some();
        let is_implied = self.readings.is_empty() && !only_writes && family != Family::Bthome;
        let unnamed = self.decode.as_ref().map(Cow::Borrowed).or(is_implied.then(Cow::default));
        let named = self.readings.iter().map(|(name, decode)| (Some(name), Cow::Borrowed(decode)));
        unnamed.map(|decode| (None, decode)).into_iter().chain(named).collect()
    }

    fn source(&self, family: Family, decode: &Decode) -> Option<Source> {
        if family.is_beacon() {
            let advertised = |company: Option<_>, service: Option<_>| {
                company.map(Source::Company).or(service.map(Source::ServiceData))
            };
            return advertised(decode.company, decode.service).or(advertised(self.company, self.service));
        }
        let ([outlets, _], service) = (self.ports(family), decode.service.or(self.service));
        let uuids = decode.characteristic.map_or(outlets, |uuid| vec![uuid]);
        let endpoints: Vec<_> = uuids.into_iter().map(|uuid| Endpoint { service, uuid }).collect();
        let first = *endpoints.first()?;
        Some(decode.poll.or(self.poll).map_or(Source::Notified(endpoints), |every| Source::Polled(first, every.0)))
    }

    /// Whether the reading comes over a serial port, whose packets end anywhere.
    fn is_serial(&self, family: Family, decode: &Decode) -> bool {
        let [outlets, _] = self.ports(family);
        matches!(family, Family::Uart | Family::Hm10)
            && decode.characteristic.is_none_or(|uuid| outlets.contains(&uuid))
    }

    /// The device's `ends` is that of its own characteristic, if it has one.
    fn ends(&self, family: Family, decode: &Decode) -> Option<Ends> {
        let [outlets, _] = self.ports(family);
        let is_aside = decode.characteristic.is_some_and(|uuid| !outlets.is_empty() && !outlets.contains(&uuid));
        decode.ends.or(self.ends.filter(|_| !is_aside))
    }

    fn decoder(&self, family: Family, name: Option<&Name>, decode: &Decode) -> Decoder {
        let is_hm10 = family == Family::Hm10;
        let format = decode.format.unwrap_or(match self.is_serial(family, decode) {
            _ if decode.field.is_some() || self.ends(family, decode) == Some(Ends::Newline) => Format::Text,
            true if is_hm10 && name.is_none() && self.ends(family, decode).is_none() => Format::Degrees,
            true => Format::Text,
            false => Format::Hex,
        });
        let mut decoder = decode.decoder(format, if name.is_some() || is_hm10 { TextAs::Either } else { TextAs::Text });
        decoder.unit = decoder.unit.or((format == Format::Degrees).then(|| "°C".into()));
        decoder
    }

    fn framing(&self, family: Family, sharing: &[(&Decode, &Decoder)]) -> Framing {
        let has = |wanted| sharing.iter().any(|(_, decoder)| decoder.format == wanted);
        let is_stream = |decode: &Decode| self.is_serial(family, decode) && decode.poll.or(self.poll).is_none();
        let is_notified_text = |(decode, decoder): &(&Decode, &Decoder)| {
            (decoder.format, decoder.skip) == (Format::Text, 0)
                && matches!(self.source(family, decode), Some(Source::Notified(_)))
        };
        let is_serial_number =
            |(decode, decoder): &(&Decode, &Decoder)| is_stream(decode) && decoder.format.width().is_some();
        let own_ends = sharing.iter().find_map(|(decode, _)| decode.ends);
        let pause = self.pause.unwrap_or(PAUSE).0;
        match own_ends.or(sharing.iter().find_map(|(decode, _)| self.ends(family, decode))) {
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

    pub(super) fn channels(&self, family: Family) -> Vec<Channel> {
        let entries = self.entries(family);
        let mut channels: Vec<Channel> = Vec::new();
        for source in entries.iter().filter_map(|(_, decode)| self.source(family, decode)) {
            if channels.iter().all(|channel| channel.source != source) {
                let own = || entries.iter().filter(|(_, decode)| self.source(family, decode).as_ref() == Some(&source));
                let readings: Vec<_> =
                    own().map(|(name, decode)| (name.cloned(), self.decoder(family, *name, decode))).collect();
                let sharing: Vec<_> = own().zip(&readings).map(|((_, decode), (_, it))| (&**decode, it)).collect();
                channels.push(Channel { framing: self.framing(family, &sharing), source, readings });
            }
        }
        channels
    }
}
