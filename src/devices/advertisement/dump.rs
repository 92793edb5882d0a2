//! Parses advertisements as other tools print them, such as hcitool, hcidump and Android. Those may be framed, padded,
//! or followed by the scan response.

use super::{Advertisement, AdvertisementError, MAX_BYTES, Record};
use crate::common::text::{HexError, parse_hex};

/// The most bytes that one packet of an extended advertisement holds.
const MAX_DUMP_BYTES: usize = 255;
/// Text that a tool prints just before the bytes. The HCI commands among these set an advertisement or a scan response.
const PREAMBLES: [&str; 7] =
    ["AT+GAPSETADVDATA=", "CMD 0X08 0X0008", "CMD 0X08 0X0009", "CMD 0X08 0X008", "PLEN 32", "(0X)", ">"];

#[derive(Debug, thiserror::Error)]
pub enum DumpError {
    #[error(transparent)]
    Hex(#[from] HexError),
    #[error("there are no bytes; give some, such as 02 01 06")]
    Empty,
    #[error("there are {0} bytes, and no advertisement has over {MAX_DUMP_BYTES}; give one at a time")]
    TooLong(usize),
    #[error("{0:?} is no byte; between square brackets, write numbers from -128 to 255")]
    Number(String),
    #[error("this is no advertisement: {0}")]
    Records(AdvertisementError),
}

impl Advertisement {
    /// Parses a dump. The result may be longer than one advertisement, as it can include a scan response.
    pub fn from_dump(text: &str) -> Result<Self, DumpError> {
        let bytes = read_bytes(text)?;
        match bytes.len() {
            0 => return Err(DumpError::Empty),
            length if length > MAX_DUMP_BYTES => return Err(DumpError::TooLong(length)),
            _ => {}
        }
        let bytes = inside_report(&bytes).unwrap_or(&bytes);
        match (Self::decode_all(bytes), after_length_byte(bytes)) {
            (Ok(plain), Some(inner)) if !is_likelier(&inner, &plain, bytes) => Ok(plain),
            (_, Some(inner)) => Ok(inner),
            (plain, None) => plain.map_err(DumpError::Records),
        }
    }
}

fn read_bytes(text: &str) -> Result<Vec<u8>, DumpError> {
    let text = text.split_whitespace().collect::<Vec<_>>().join(" ").to_uppercase();
    let text = PREAMBLES.iter().find_map(|words| text.split_once(words)).map_or(text.as_str(), |(_, rest)| rest);
    let Some(list) = text.strip_prefix('[').and_then(|list| list.strip_suffix(']')) else {
        return Ok(parse_hex(text)?);
    };
    if list.contains("0X") {
        return Ok(parse_hex(list)?);
    }
    // Java's bytes are signed.
    let byte = |word: &str| word.parse().or(word.parse().map(i8::cast_unsigned));
    let words = list.split([',', ' ']).filter(|word| !word.is_empty());
    words.map(|word| byte(word).map_err(|_| DumpError::Number(word.chars().take(64).collect()))).collect()
}

/// Extracts the data from an LE Advertising Report as hcidump shows it, where the data lies between the sender's
/// address and the signal's strength.
fn inside_report(bytes: &[u8]) -> Option<&[u8]> {
    let [0x04, 0x3e, _, 0x02, 0x01, _, _, _, _, _, _, _, _, length, data @ .., _] = bytes else { return None };
    (data.len() == usize::from(*length)).then_some(data)
}

/// Decodes bytes in the form that hcitool takes: a length byte, that many bytes, and then zeros.
fn after_length_byte(bytes: &[u8]) -> Option<Advertisement> {
    let (&length, rest) = bytes.split_first()?;
    let (counted, padding) = rest.split_at_checked(length.into())?;
    let inner = Advertisement::decode(counted).ok().filter(|inner| !inner.records.is_empty())?;
    let is_whole = counted.iter().skip(inner.bytes().len()).chain(padding).all(|&byte| byte == 0);
    is_whole.then_some(inner)
}

/// Whether the first byte is more likely hcitool's length byte (giving `inner`) than the start of one long record
/// (giving `plain`).
fn is_likelier(inner: &Advertisement, plain: &Advertisement, bytes: &[u8]) -> bool {
    // A short UUID or a service's data may hold any bytes, and so may look like records by chance.
    let may_be_chance = bytes.first() == Some(&3) || matches!(plain.records[..], [Record::ServiceData { .. }]);
    let makes_sense = !matches!(inner.records[..], [Record::Other { .. }, ..]);
    makes_sense && (bytes.len() == 1 + MAX_BYTES || !may_be_chance)
}
