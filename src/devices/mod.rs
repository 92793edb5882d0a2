//! The devices' protocols: decoding their bytes into signals and readings, and encoding feedback as bytes. Nothing here
//! does I/O or reads a clock.

pub mod advertisement;
pub mod bthome;
pub mod identity;
pub mod kano;
pub mod magic_caster;
pub mod node;
pub mod phone;
pub mod source;
pub mod tactigon;
pub mod tip;
pub mod wand;

use crate::common::name::Name;
use uuid::Uuid;

/// Every make of Bluetooth wand. The configuration, the scan, `swish add`, MQTT and the page all learn of them here.
pub const WANDS: &[wand::Model] = &[kano::MODEL, magic_caster::MODEL];

/// Nordic's firmware update service, which many devices have. It must never be written to.
pub const FIRMWARE_UPDATE: Uuid = identity::short_uuid(0xfe59);

/// The value of one characteristic, received from a device or to be written to it.
#[derive(Clone, Debug, PartialEq)]
pub struct Packet {
    pub uuid: Uuid,
    pub bytes: Vec<u8>,
}

#[derive(Debug, PartialEq, thiserror::Error)]
pub enum PayloadError {
    #[error("a payload of length {found} where {expected} was expected")]
    Length { found: usize, expected: usize },
    #[error("the unknown code {}", hex::encode(.0))]
    Code(Vec<u8>),
    #[error("an impossible value, {}", hex::encode(.0))]
    Value(Vec<u8>),
    /// A well-formed value by which a sensor says that it has no reading.
    #[error("{0}, which stands for \"not available\"")]
    NotAvailable(String),
    /// Bytes that are not as the configuration describes them. The remedy names the likely setting.
    #[error("{what}")]
    Mismatch { what: String, remedy: &'static str },
}

impl PayloadError {
    pub fn mismatch(what: impl ToString, remedy: &'static str) -> Self {
        Self::Mismatch { what: what.to_string(), remedy }
    }

    /// Adds the reading's name to the error, if the reading has one.
    pub fn of(self, reading: Option<&Name>) -> Self {
        let Some(name) = reading else { return self };
        match self {
            Self::NotAvailable(value) => Self::NotAvailable(format!("for `{name}` {value}")),
            _ => Self::mismatch(format!("for `{name}` {self}"), self.remedy()),
        }
    }

    pub fn remedy(&self) -> &'static str {
        match self {
            Self::Mismatch { remedy, .. } => remedy,
            Self::NotAvailable(_) => "check the sensor; if the value is a true one, give a `range` that includes it",
            _ => "check the device's firmware and its `kind`",
        }
    }
}

fn exactly<const N: usize>(bytes: &[u8]) -> Result<[u8; N], PayloadError> {
    bytes.try_into().map_err(|_| PayloadError::Length { found: bytes.len(), expected: N })
}
