//! Home-made nodes: Nordic UART lines and HM-10 temperatures.

use super::{PayloadError, identity::short_uuid};
use std::time::Duration;
use uuid::{Uuid, uuid};

pub const UART_SERVICE: Uuid = uuid!("6e400001-b5a3-f393-e0a9-e50e24dcca9e");
pub const UART_TO_NODE: Uuid = uuid!("6e400002-b5a3-f393-e0a9-e50e24dcca9e");
pub const UART_FROM_NODE: Uuid = uuid!("6e400003-b5a3-f393-e0a9-e50e24dcca9e");
pub const HM10_SERVICE: Uuid = short_uuid(0xffe0);
pub const HM10_DATA: Uuid = short_uuid(0xffe1);

/// No real characteristic: a beacon's packets carry this, and hold the company id and then the payload.
pub const MANUFACTURER_DATA: Uuid = short_uuid(0xff);

pub const MAX_LINE_BYTES: usize = 1024;

/// Puts lines together from any split.
#[derive(Debug, Default)]
pub struct Lines {
    /// One byte longer than the limit once the line has outgrown it.
    pending: Vec<u8>,
}

impl Lines {
    pub fn push(&mut self, byte: u8) -> Option<Result<String, PayloadError>> {
        if byte != b'\n' {
            if self.pending.len() <= MAX_LINE_BYTES {
                self.pending.push(byte);
            }
            return None;
        }
        let line = std::mem::take(&mut self.pending);
        if line.len() > MAX_LINE_BYTES {
            return Some(Err(PayloadError::LongLine(MAX_LINE_BYTES)));
        }
        Some(clean_text(&line)).filter(|text| !text.is_empty()).map(Ok)
    }
}

/// Sketches pad their buffers with zeroes and end their lines in any way.
pub fn clean_text(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes).trim_matches(|c: char| c == '\0' || c.is_whitespace()).into()
}

/// Pairs an HM-10's signed bytes, whole degrees and then hundredths.
#[derive(Debug, Default)]
pub struct Thermometer {
    whole: Option<(Duration, i8)>,
}

impl Thermometer {
    /// The two bytes of a reading come together, so a longer gap means that one was lost.
    const PAIRING_TIME: Duration = Duration::from_millis(750);

    /// Degrees Celsius, once a pair is complete.
    pub fn push(&mut self, at: Duration, byte: u8) -> Option<f64> {
        let byte = byte.cast_signed();
        let pairs = |&(since, whole): &(Duration, i8)| {
            at.saturating_sub(since) <= Self::PAIRING_TIME && (-99..=99).contains(&byte) && (whole <= 0 || byte >= 0)
        };
        let Some((_, whole)) = self.whole.take().filter(pairs) else {
            self.whole = Some((at, byte));
            return None;
        };
        // Below zero, some sketches sign both bytes and others the first alone.
        let hundredths = if whole < 0 { -byte.abs() } else { byte };
        Some((f64::from(whole) * 100.0 + f64::from(hundredths)) / 100.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn temperatures(bytes: &[(u64, i8)]) -> Vec<f64> {
        let mut thermometer = Thermometer::default();
        bytes.iter().filter_map(|&(ms, byte)| thermometer.push(Duration::from_millis(ms), byte as u8)).collect()
    }

    #[test]
    fn temperatures_above_and_below_zero() {
        let bytes = [23, 50, -5, -25, -5, 25, 0, -75, 0, 5].map(|byte| (0, byte));
        assert_eq!(temperatures(&bytes), [23.5, -5.25, -5.25, -0.75, 0.05]);
    }

    #[test]
    fn a_lost_byte_costs_one_reading() {
        assert_eq!(temperatures(&[(0, 23), (2000, 24), (2020, 10), (4000, 50), (6000, 25), (6020, 0)]), [24.1, 25.0]);
    }

    #[test]
    fn an_overlong_line_is_dropped_whole() {
        let mut lines = Lines::default();
        let bytes = [&[b'x'; 5000][..], "\n\r\n21 °C\r\n".as_bytes()].concat();
        let lines: Vec<_> = bytes.into_iter().filter_map(|byte| lines.push(byte)).collect();
        assert_eq!(lines, [Err(PayloadError::LongLine(MAX_LINE_BYTES)), Ok("21 °C".into())]);
    }
}
