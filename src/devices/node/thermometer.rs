//! Frames the readings of an HM-10 thermometer, and tells them apart from text. Each reading is two signed bytes: whole
//! degrees, then hundredths.

use super::{Frame, is_text};
use crate::devices::PayloadError;
use std::time::Duration;

/// The two bytes of a reading come together, so a longer gap means that one was lost.
const PAIRING_TIME: Duration = Duration::from_millis(750);
/// How long a pair of printable bytes waits for a third, which would show it to be text. For example, the text `23` is
/// also 50.51 °C.
const LETTER_TIME: Duration = Duration::from_millis(400);

#[derive(Debug, Default)]
pub struct Thermometer {
    /// The first byte of a pair, or a whole pair that is waiting to see whether it is text.
    pending: Vec<u8>,
    last_at: Duration,
    /// Whether text is arriving. If so, every byte is dropped until the next pause.
    in_text: bool,
    /// Whether text has come since the last reading. If so, a pair of digits is taken for more text.
    prints: bool,
    /// The whole degrees of the last reading, if no text has come since.
    whole: Option<u8>,
}

impl Thermometer {
    pub fn push(&mut self, at: Duration, bytes: &[u8], frames: &mut Vec<Frame>) {
        let gap = at.saturating_sub(std::mem::replace(&mut self.last_at, at));
        if gap >= LETTER_TIME {
            frames.extend(self.release());
            self.in_text = false;
        }
        if gap > PAIRING_TIME {
            self.pending.clear();
        }
        match bytes {
            _ if self.in_text => {}
            // The module may put both bytes in one notification, but no more.
            [_, _, _, ..] if bytes.iter().copied().take(3).all(is_text) => frames.push(self.text()),
            [_, _, _, ..] => {
                let what = format!("{} bytes at once, where a temperature is two", bytes.len());
                frames.push(Err(PayloadError::mismatch(what, "say what they are with `decode.format`")));
            }
            _ => {
                for &byte in bytes {
                    self.push_byte(byte, frames);
                }
            }
        }
    }

    fn push_byte(&mut self, byte: u8, frames: &mut Vec<Frame>) {
        if let [first, second] = self.pending[..] {
            let is_next_reading =
                (is_steady([first, second, byte]) || self.continues([first, byte])) && [first, second] != *b"\r\n";
            frames.extend(if is_text(byte) && !is_next_reading { Some(self.text()) } else { self.release() });
        }
        if !self.in_text {
            self.pending.push(byte);
        }
        if !self.pending.iter().copied().all(is_text) {
            frames.extend(self.release());
        }
    }

    /// Whether both bytes are close to the whole degrees of the last reading.
    fn continues(&self, wholes: [u8; 2]) -> bool {
        self.whole.is_some_and(|last| wholes.iter().all(|whole| whole.abs_diff(last) <= 2))
    }

    pub fn deadline(&self) -> Option<Duration> {
        (self.pending.len() == 2).then_some(self.last_at + LETTER_TIME)
    }

    /// Returns the waiting pair as a frame, if there is one.
    pub fn release(&mut self) -> Option<Frame> {
        let [first, second] = self.pending[..] else { return None };
        let ends_line = |byte| b"\r\n".contains(&byte);
        let is_printed = |byte| is_numeral(byte) || ends_line(byte);
        if (first.is_ascii_digit() && ends_line(second)) || (self.prints && is_printed(first) && is_printed(second)) {
            return Some(self.text());
        }
        if degrees([first, second]).is_none() {
            self.pending = vec![second];
            return None;
        }
        self.prints = false;
        self.whole = Some(first);
        Some(Ok(std::mem::take(&mut self.pending)))
    }

    /// Handles the end of the connection. A whole pair is returned, and half of one is dropped.
    pub fn cut(&mut self) -> Option<Frame> {
        let frame = self.release();
        *self = Self { prints: self.prints, ..Self::default() };
        frame
    }

    fn text(&mut self) -> Frame {
        self.pending = Vec::new();
        self.in_text = true;
        self.prints = true;
        self.whole = None;
        Err(PayloadError::mismatch(
            "text, where two bytes of temperature were expected",
            "set decode = { format = \"text\" }",
        ))
    }
}

fn is_numeral(byte: u8) -> bool {
    byte.is_ascii_digit() || b" +-.".contains(&byte)
}

/// Whether the first and third bytes are more likely the whole degrees of two readings than part of a line of text.
fn is_steady([first, second, third]: [u8; 3]) -> bool {
    let drift = match (first, third) {
        (b'0'.., _) | (_, b'0'..) => return false,
        _ if !is_numeral(first) && !is_numeral(third) => 8,
        // A repeated character is padding, or a row of dashes.
        _ if second == first => return false,
        (b'-', b'.') => return false,
        _ => 2,
    };
    first.abs_diff(third) <= drift
}

pub fn degrees(pair: [u8; 2]) -> Option<f64> {
    let [whole, hundredths] = pair.map(|byte| f64::from(byte.cast_signed()));
    // Below zero, some sketches sign both bytes and others the first alone.
    let signed = if whole < 0.0 { -hundredths.abs() } else { hundredths };
    (hundredths.abs() <= 99.0 && (whole <= 0.0 || hundredths >= 0.0)).then_some((whole * 100.0 + signed) / 100.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// With `None` for each warning.
    fn heard(packets: impl IntoIterator<Item = (u64, Vec<u8>)>) -> Vec<Option<f64>> {
        let (mut thermometer, mut frames) = (Thermometer::default(), Vec::new());
        for (ms, bytes) in packets {
            thermometer.push(Duration::from_millis(ms), &bytes, &mut frames);
        }
        frames.extend(thermometer.cut());
        frames.into_iter().map(|frame| degrees(frame.ok()?.try_into().unwrap())).collect()
    }

    fn temperatures(bytes: &[(u64, i8)]) -> Vec<f64> {
        heard(bytes.iter().map(|&(ms, byte)| (ms, vec![byte as u8]))).into_iter().map(Option::unwrap).collect()
    }

    #[test]
    fn temperatures_above_and_below_zero() {
        let bytes = [23, 50, -5, -25, -5, 25, 0, -75, 0, 5, 35, 50, 36, 75, 20, 1, 50, 51].map(|byte| (0, byte));
        assert_eq!(temperatures(&bytes), [23.5, -5.25, -5.25, -0.75, 0.05, 35.5, 36.75, 20.01, 50.51]);
    }

    #[test]
    fn ten_readings_a_second_get_through_though_they_are_printable() {
        for wholes in [32..35, 45..46, 30..58] {
            let pairs = Vec::from_iter(wholes.flat_map(|whole| [[whole, 50], [whole, 48]]));
            let timed = (0..).zip(&pairs).flat_map(|(tenth, pair)| pair.map(|byte| (tenth * 100, byte)));
            assert_eq!(temperatures(&timed.collect::<Vec<_>>()).len(), pairs.len());
        }
        assert_eq!(temperatures(&[(0, 32), (0, 50), (100, 33), (100, 48), (200, 34), (200, 49)]), [32.5, 33.48, 34.49]);
    }

    #[test]
    fn a_lost_byte_costs_one_reading() {
        assert_eq!(temperatures(&[(0, 23), (2000, 24), (2020, 10), (4000, 50), (6000, 25), (6020, 0)]), [24.1, 25.0]);
    }

    #[test]
    fn every_temperature_of_a_house_gets_through() {
        let all: Vec<_> = (-40..48).flat_map(|whole| (0..100).map(move |hundredths| [whole, hundredths])).collect();
        let timed = (0..).zip(&all).flat_map(|(second, pair)| pair.map(|byte| (second * 1000, byte)));
        assert_eq!(temperatures(&timed.collect::<Vec<_>>()).len(), all.len());
    }

    #[test]
    fn text_in_any_split_is_never_a_temperature() {
        for line in ["23.50\r\n", "7\n", "-5.2", "\r\n21", "Temp: 21.5 °C\r\n", "#23\n", "{\"t\":4}", "on\n", "  5.0"]
        {
            for size in 1..8 {
                let pieces = |start: u64| {
                    (0u64..).zip(line.as_bytes().chunks(size)).map(move |(n, p)| (start + n * 30, p.into()))
                };
                assert_eq!(heard([0, 2000].into_iter().flat_map(pieces)), [None, None], "{line:?} in {size}s");
            }
        }
    }
}
