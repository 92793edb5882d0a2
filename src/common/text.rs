//! Text as people and their editors make it: encodings, pasted hex, typos, control characters.

use std::{
    fs::File,
    io::{self, Read},
    path::Path,
};
use unicode_normalization::UnicodeNormalization;
use unicode_properties::{GeneralCategory, UnicodeGeneralCategory};

#[derive(Debug, thiserror::Error)]
pub enum ReadError {
    #[error(transparent)]
    Io(#[from] io::Error),
    #[error("it is larger than the limit of {} KiB; check that it is the right file, or split it", .0 / 1024)]
    TooLarge(u64),
    #[error("line {0} is neither UTF-8 nor UTF-16 text; save the file as UTF-8")]
    Encoding(usize),
}

/// Reads a text file of at most `limit` bytes, as [`decode`] does.
pub fn read(path: &Path, limit: u64) -> Result<String, ReadError> {
    let file = File::open(path)?;
    if file.metadata()?.len() > limit { Err(ReadError::TooLarge(limit)) } else { read_from(file, limit) }
}

/// A pipe or a device states no length, so the read itself is limited.
pub fn read_from(reader: impl Read, limit: u64) -> Result<String, ReadError> {
    let mut bytes = Vec::new();
    if reader.take(limit + 1).read_to_end(&mut bytes)? as u64 > limit {
        return Err(ReadError::TooLarge(limit));
    }
    decode(bytes)
}

/// UTF-8 or UTF-16, with or without a byte-order mark, to a string whose lines end in `\n`.
pub fn decode(bytes: Vec<u8>) -> Result<String, ReadError> {
    let mut text = match bytes[..] {
        [0xff, 0xfe, ..] | [1..=255, 0, 1..=255, 0, ..] => utf16(&bytes, u16::from_le_bytes)?,
        [0xfe, 0xff, ..] | [0, 1..=255, 0, 1..=255, ..] => utf16(&bytes, u16::from_be_bytes)?,
        _ => utf8(bytes)?,
    };
    text.drain(..text.len() - text.trim_start_matches('\u{feff}').len());
    if text.contains('\r') {
        text = text.replace("\r\n", "\n").replace('\r', "\n");
    }
    Ok(text)
}

/// A letter that was cut off at the very end is left out: what it was part of will show the cut.
fn utf8(bytes: Vec<u8>) -> Result<String, ReadError> {
    String::from_utf8(bytes).or_else(|error| {
        let (valid, rest) = error.as_bytes().split_at(error.utf8_error().valid_up_to());
        match rest.iter().all(|&byte| byte == 0 || !byte.is_ascii()) {
            true => Ok(String::from_utf8_lossy(valid).into()),
            false => Err(ReadError::Encoding(valid.split(|&byte| byte == b'\n').count())),
        }
    })
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String, ReadError> {
    let mut text = String::new();
    for c in char::decode_utf16(bytes.as_chunks().0.iter().copied().map(unit)) {
        text.push(c.map_err(|_| ReadError::Encoding(text.split('\n').count()))?);
    }
    Ok(text)
}

#[derive(Debug, PartialEq, thiserror::Error)]
#[error("{0:?} is not hex bytes; write two digits a byte, such as 02 01 06")]
pub struct HexError(String);

/// Hex in either case, with or without `0x`, and with dashes, colons, commas or spaces between bytes.
pub fn parse_hex(text: &str) -> Result<Vec<u8>, HexError> {
    let mut bytes = Vec::new();
    for group in text.split(|c: char| c.is_whitespace() || "-:,".contains(c)) {
        let refuse = || HexError(group.chars().take(64).collect());
        match group.strip_prefix("0x").or(group.strip_prefix("0X")) {
            // `0x2` is a whole byte, but a bare `2` may be half of one.
            Some(digit) if digit.len() == 1 => bytes.push(u8::from_str_radix(digit, 16).map_err(|_| refuse())?),
            Some("") => return Err(refuse()),
            digits => bytes.extend(hex::decode(digits.unwrap_or(group)).map_err(|_| refuse())?),
        }
    }
    Ok(bytes)
}

/// A number in decimal, or in hex after `0x`.
pub fn parse_number<T: TryFrom<u32>>(text: &str) -> Result<T, String> {
    let text = text.trim().to_lowercase();
    let number = text.strip_prefix("0x").map_or_else(|| text.parse(), |digits| u32::from_str_radix(digits, 16));
    let bits = 8 * size_of::<T>();
    number
        .ok()
        .and_then(|number| number.try_into().ok())
        .ok_or_else(|| format!("write a number of {bits} bits, such as 18 or 0x12"))
}

/// Returns the form in which texts are compared: lower case, and Unicode's normal form C. So `Ü` is the same whether
/// it was typed as one character or as `U` and a mark.
pub fn fold(text: &str) -> String {
    let mut letters = String::with_capacity(text.len());
    for c in text.to_lowercase().nfd() {
        // The lower case of the Turkish `İ` comes with a second dot, which nobody types.
        if !(c == '\u{307}' && letters.ends_with('i')) {
            letters.push(c);
        }
    }
    letters.nfc().collect()
}

/// The remedy for an unknown word: the likeliest of the known ones, or else a list of them.
pub fn suggest<S: AsRef<str>>(unknown: &str, known: impl IntoIterator<Item = S>) -> String {
    const MOST_LISTED: usize = 24;
    let known: Vec<S> = known.into_iter().collect();
    let known: Vec<&str> = known.iter().map(AsRef::as_ref).collect();
    let unknown = fold(&unknown.chars().take(64).collect::<String>());
    let likeness = |word: &&str| strsim::normalized_damerau_levenshtein(&unknown, &fold(word));
    match known.iter().max_by(|a, b| likeness(a).total_cmp(&likeness(b))) {
        None => "there are none".into(),
        Some(best) if likeness(best) >= 0.6 => format!("did you mean `{}`?", printable(best)),
        Some(_) if known.len() > MOST_LISTED => format!("use one of {} …", printable(&known[..MOST_LISTED].join(", "))),
        Some(_) => format!("use one of {}", printable(&known.join(", "))),
    }
}

/// The cause and the remedy, if a line that will not parse holds a space that only looks like one.
pub fn odd_space(line: &str) -> Option<String> {
    let is_odd = |c: char| (c.is_whitespace() && !c.is_ascii()) || matches!(c, '\u{200b}' | '\u{2060}' | '\u{feff}');
    let column = 1 + line.chars().position(is_odd)?;
    Some(format!(
        "column {column} holds a non-breaking or invisible space, as text pasted from a web page often does; \
         type the line's spaces again"
    ))
}

pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// Escapes control characters and invisible formatting, so that foreign text cannot forge a log line, turn one
/// back to front or steer a terminal.
pub fn printable(text: &str) -> String {
    let mut safe = String::with_capacity(text.len());
    for c in text.chars() {
        if is_unprintable(c) {
            safe.extend(c.escape_default());
        } else {
            safe.push(c);
        }
    }
    safe
}

/// Does the same for one line of JSON, with JSON's own escapes, so that a program reads the same value from it.
pub fn printable_json(json: &str) -> String {
    let mut safe = String::with_capacity(json.len());
    for c in json.chars() {
        if is_unprintable(c) {
            safe.extend(c.encode_utf16(&mut [0; 2]).iter().map(|unit| format!("\\u{unit:04x}")));
        } else {
            safe.push(c);
        }
    }
    safe
}

fn is_unprintable(c: char) -> bool {
    use GeneralCategory::{Format, LineSeparator, ParagraphSeparator};
    c.is_control() || (!c.is_ascii() && matches!(c.general_category(), Format | LineSeparator | ParagraphSeparator))
}

/// On or off, as a command over MQTT says it.
pub fn parse_switch(text: &str) -> Option<bool> {
    match text.trim().to_ascii_lowercase().as_str() {
        "on" | "true" | "1" => Some(true),
        "off" | "false" | "0" => Some(false),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_encoding_gives_the_same_text() {
        let units = || "\u{feff}a = \"é\"\r\nb\r".encode_utf16();
        for bytes in [
            "\u{feff}a = \"é\"\r\nb\r".into(),
            units().flat_map(u16::to_le_bytes).collect(),
            units().flat_map(u16::to_be_bytes).collect(),
            units().skip(1).flat_map(u16::to_le_bytes).collect(),
        ] {
            assert_eq!(decode(bytes).unwrap(), "a = \"é\"\nb\n");
        }
    }

    #[test]
    fn a_legacy_code_page_is_refused_with_its_line() {
        assert!(matches!(decode(b"a\nb\xe9\n".into()), Err(ReadError::Encoding(2))));
    }

    #[test]
    fn a_letter_cut_by_a_power_failure_is_left_out() {
        assert_eq!(decode(b"st\xc3\0\0".into()).unwrap(), "st");
    }

    #[test]
    fn an_endless_file_stops_at_the_limit() {
        assert!(matches!(read(Path::new("/dev/zero"), 4096), Err(ReadError::TooLarge(4096))));
    }

    #[test]
    fn hex_is_taken_as_pasted() {
        for text in ["0201ff", "02-01-FF", "02:01:ff\n", "0x02, 0x1, 0XFF", "0x0201FF", " 02 01 ff "] {
            assert_eq!(parse_hex(text), Ok(vec![2, 1, 255]), "{text}");
        }
        for text in ["2 01", "0g", "0x", "é1"] {
            assert!(parse_hex(text).is_err(), "{text}");
        }
    }

    #[test]
    fn invisible_formatting_is_escaped_and_letters_are_not() {
        for c in ['\u{202e}', '\u{2066}', '\u{200f}', '\u{61c}', '\u{200b}', '\u{2028}', '\u{e0041}', '\u{9b}'] {
            let text = format!("a{c}b");
            assert_eq!(printable(&text), format!("a{}b", c.escape_unicode()));
            let json = printable_json(&serde_json::to_string(&text).unwrap());
            assert!(json.is_ascii(), "{json}");
            assert_eq!(serde_json::from_str::<String>(&json).unwrap(), text);
        }
        let text = "मन्त्र ไฟฟ้า שלום e\u{301} ❤\u{fe0f} 21\u{a0}°C";
        assert_eq!(printable(text), text);
    }

    #[test]
    fn a_typo_gets_its_correction() {
        assert_eq!(suggest("lumso", ["avis", "lumos"]), "did you mean `lumos`?");
        assert_eq!(suggest("zzz", ["avis", "lumos"]), "use one of avis, lumos");
    }
}
