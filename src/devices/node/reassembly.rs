//! Guesses whether each packet is a whole reading or a piece of a printed line, when the key `ends` does not say. A
//! doubtful packet is held until what follows it decides.

use super::{Frame, MAX_LINE_BYTES, clean_text, is_text, printed, quoted};
use crate::devices::PayloadError;
use std::time::Duration;

/// The pieces of one line come closer together than this.
pub const GAP: Duration = Duration::from_millis(250);
/// The longest that packets are held for a node that is not known to print lines.
const LONGEST_WAIT: Duration = Duration::from_secs(1);
/// After this many numbers in a row with no newline, a node is taken to have given up printing lines.
const MOST_UNENDED: u8 = 6;
const SAY_ENDS: &str = "set ends = \"newline\", or ends = \"packet\" if each packet is a reading";

#[derive(Debug, Default)]
pub struct Reassembler {
    held: Vec<Vec<u8>>,
    began_at: Duration,
    last_at: Duration,
    style: Style,
    /// How many pieces have been dropped since the last newline. If any have, the rest of their line is dropped too.
    unended: u8,
}

/// How a node has ended its numbers so far.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
enum Style {
    #[default]
    Unknown,
    Packets,
    Lines,
}

impl Reassembler {
    /// Takes a packet from a source of text, and returns the frames that are now complete.
    pub fn push_text(&mut self, at: Duration, bytes: &[u8]) -> Vec<Frame> {
        let bytes = &bytes[..bytes.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1)];
        let ends_line = bytes.last().is_some_and(is_ending) || bytes.windows(2).any(|pair| pair == b"\r\n");
        if !ends_line && self.style != Style::Lines {
            if self.style == Style::Packets || self.held.is_empty() && !has_numeral(bytes) {
                if has_numeral(bytes) {
                    self.last_at = at;
                }
                return vec![Ok(bytes.into())];
            }
            self.hold(at, bytes);
            return Vec::new();
        }
        let text = [&std::mem::take(&mut self.held).concat(), bytes].concat();
        let mut lines: Vec<_> = text.split(is_ending).collect();
        let rest = lines.pop().unwrap_or_default();
        let may_be_tail = self.style == Style::Packets && at < self.last_at + LONGEST_WAIT;
        let mut is_tail = !lines.is_empty() && (std::mem::take(&mut self.unended) > 0 || may_be_tail);
        let mut frames = Vec::new();
        for line in lines {
            let text = clean_text(line);
            let mut words = text.split(|c: char| !c.is_alphanumeric() && c != '.');
            if words.any(|word| word.starts_with(|c: char| c.is_ascii_digit())) {
                self.style = Style::Lines;
            }
            if std::mem::take(&mut is_tail) && has_numeral(line) {
                let what = format!("{}, which may be the end of a longer line", quoted(&text));
                frames.push(Err(PayloadError::mismatch(what, SAY_ENDS)));
            } else if !text.is_empty() {
                frames.push(Ok(line.into()));
            }
        }
        if !rest.is_empty() {
            self.hold(at, rest);
        }
        frames
    }

    /// Takes a packet from a source of binary numbers. One that could be a piece of text is held.
    pub fn push_binary(&mut self, at: Duration, bytes: &[u8]) -> Vec<Frame> {
        let is_degree_sign = |byte| !self.held.is_empty() && "°".as_bytes().contains(&byte);
        let may_be_text = bytes.iter().all(|&byte| is_text(byte) || is_degree_sign(byte));
        self.hold(at, bytes);
        if !may_be_text {
            self.release()
        } else if bytes.ends_with(b"\n") && self.held.concat().iter().any(u8::is_ascii_digit) {
            self.end_binary()
        } else {
            Vec::new()
        }
    }

    fn hold(&mut self, at: Duration, bytes: &[u8]) {
        if self.held.is_empty() {
            self.began_at = at;
        }
        self.last_at = at;
        self.held.push(bytes.into());
    }

    fn release(&mut self) -> Vec<Frame> {
        self.held.drain(..).map(Ok).collect()
    }

    pub fn deadline(&self) -> Option<Duration> {
        let is_full = self.held.iter().map(|piece| piece.len().max(1)).sum::<usize>() > MAX_LINE_BYTES;
        let pause = self.last_at + if is_full { Duration::ZERO } else { GAP };
        let latest = if self.style == Style::Lines { pause } else { self.began_at + LONGEST_WAIT };
        (!self.held.is_empty()).then_some(pause.min(latest))
    }

    /// Handles a pause with no newline. The held packets become frames, unless the node usually ends its lines.
    pub fn end_text(&mut self) -> Vec<Frame> {
        let text = self.held.concat();
        if has_numeral(&text) {
            if self.style == Style::Lines && self.unended < MOST_UNENDED {
                self.held.clear();
                self.unended += 1;
                let what = format!("{}, as no newline has ended it", quoted(&clean_text(&text)));
                return vec![Err(PayloadError::mismatch(what, SAY_ENDS))];
            }
            self.style = Style::Packets;
            self.unended = 0;
        }
        self.release()
    }

    /// Releases the held binary packets, unless together they spell a line of text. A packet that came alone is left
    /// for its decoder to judge.
    pub fn end_binary(&mut self) -> Vec<Frame> {
        let bytes = self.held.concat();
        let text = clean_text(&bytes);
        let is_brief = self.last_at + GAP <= self.began_at + LONGEST_WAIT;
        let is_line = bytes.ends_with(b"\r\n") || bytes.ends_with(b"\n") && printed::is_number(&text);
        let is_value = text.contains('.') && printed::is_number(&text) || printed::has_values(&text);
        if self.held.len() > 1 && (is_line || is_value && (is_brief || bytes.ends_with(b"\n"))) {
            self.held.clear();
            let what = format!("the text {}, where binary was expected", quoted(&text));
            return vec![Err(PayloadError::mismatch(
                what,
                "set format = \"text\", or ends = \"packet\" if it is binary",
            ))];
        }
        self.release()
    }

    /// Forgets the unfinished line, since a new connection begins with a new line.
    pub fn forget_line(&mut self) {
        self.unended = 0;
    }
}

fn is_ending(byte: &u8) -> bool {
    b"\r\n".contains(byte)
}

fn has_numeral(bytes: &[u8]) -> bool {
    bytes.iter().any(u8::is_ascii_digit) || bytes.ends_with(b"-")
}
