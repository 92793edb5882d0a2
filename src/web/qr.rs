//! QR codes, for a page and for a terminal.

use qrcodegen::{QrCode, QrCodeEcc};

/// The light border that a scanner needs.
const QUIET_ZONE: i32 = 4;

/// Encodes the text as rows of `1` for dark and `0` for light, border included. The result is empty if the text is too
/// long for a QR code.
pub fn rows(text: &str) -> Vec<String> {
    let Ok(code) = QrCode::encode_text(text, QrCodeEcc::Low) else { return Vec::new() };
    let side = -QUIET_ZONE..code.size() + QUIET_ZONE;
    side.clone().map(|y| side.clone().map(|x| if code.get_module(x, y) { '1' } else { '0' }).collect()).collect()
}

/// Draws the code for a terminal, two rows to a line. With `colour` it is dark on light in any theme; without, it needs
/// a dark theme.
pub fn blocks(text: &str, colour: bool) -> String {
    let line = |pair: &[String]| {
        let lower = pair.get(1).map_or("", String::as_str).chars().chain(std::iter::repeat('0'));
        let block = |halves| match halves {
            ('0', '0') => '█',
            ('0', _) => '▀',
            (_, '0') => '▄',
            _ => ' ',
        };
        let line: String = pair[0].chars().zip(lower).map(block).collect();
        if colour { format!("\x1b[97;40m{line}\x1b[0m\n") } else { line + "\n" }
    };
    rows(text).chunks(2).map(line).collect()
}
