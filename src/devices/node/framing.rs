//! Where one frame of a node's bytes ends and the next begins.

use super::{MAX_LINE_BYTES, clean_text, quoted, thermometer::Thermometer};
use crate::devices::PayloadError;
use std::time::Duration;

/// A line that is still open after this long has probably no ending.
const LINE_PATIENCE: Duration = Duration::from_secs(1);

pub type Frame = Result<Vec<u8>, PayloadError>;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Framing {
    Packets,
    /// Text up to a newline or, if there is one, a pause.
    Lines(Option<Duration>),
    /// Any bytes up to a pause.
    Bursts(Duration),
    /// An HM-10 thermometer's two bytes.
    Pairs,
}

/// Puts frames together from any split.
#[derive(Debug)]
pub struct Framer {
    framing: Framing,
    /// One byte longer than the limit once the frame has outgrown it.
    pending: Vec<u8>,
    began_at: Duration,
    last_at: Duration,
    /// A newline has come, or the lack of one has been told.
    ending_is_known: bool,
    thermometer: Thermometer,
}

impl Framer {
    pub fn new(framing: Framing) -> Self {
        let (began_at, last_at, thermometer) = Default::default();
        Self { framing, pending: Vec::new(), began_at, last_at, ending_is_known: false, thermometer }
    }

    pub fn push(&mut self, at: Duration, bytes: &[u8]) -> Vec<Frame> {
        let mut frames = Vec::from_iter(self.tick(at));
        match self.framing {
            Framing::Packets => frames.push(Ok(bytes.into())),
            Framing::Pairs => self.thermometer.push(at, bytes, &mut frames),
            Framing::Lines(_) | Framing::Bursts(_) => {
                frames.extend(bytes.iter().filter_map(|&byte| self.add(at, byte)))
            }
        }
        frames
    }

    fn add(&mut self, at: Duration, byte: u8) -> Option<Frame> {
        if matches!((self.framing, byte), (Framing::Lines(_), b'\n' | b'\r')) {
            self.ending_is_known = true;
            return self.take();
        }
        if self.pending.is_empty() {
            self.began_at = at;
        }
        self.last_at = at;
        if self.pending.len() <= MAX_LINE_BYTES {
            self.pending.push(byte);
        }
        None
    }

    fn take(&mut self) -> Option<Frame> {
        let frame = std::mem::take(&mut self.pending);
        let is_blank = match self.framing {
            Framing::Lines(_) => clean_text(&frame).is_empty(),
            _ => frame.is_empty(),
        };
        if frame.len() > MAX_LINE_BYTES {
            let what = format!("a line of more than {MAX_LINE_BYTES} bytes");
            return Some(Err(PayloadError::misfit(what, "send less at a time, or check `ends`")));
        }
        (!is_blank).then_some(Ok(frame))
    }

    /// When [`Self::tick`] next has work.
    pub fn deadline(&self) -> Option<Duration> {
        match self.framing {
            Framing::Pairs => self.thermometer.deadline(),
            _ if self.pending.is_empty() => None,
            Framing::Lines(Some(pause)) | Framing::Bursts(pause) => Some(self.last_at + pause),
            Framing::Lines(None) | Framing::Packets => (!self.ending_is_known).then_some(self.began_at + LINE_PATIENCE),
        }
    }

    pub fn tick(&mut self, at: Duration) -> Option<Frame> {
        self.deadline().filter(|&deadline| deadline <= at).and_then(|_| self.pause())
    }

    /// Nothing more has come.
    pub fn pause(&mut self) -> Option<Frame> {
        self.deadline()?;
        match self.framing {
            Framing::Pairs => self.thermometer.release(),
            Framing::Lines(None) => Some(Err(self.unended())),
            _ => self.take(),
        }
    }

    /// The link has ended, perhaps in the middle of a frame.
    pub fn cut(&mut self) -> Option<Frame> {
        let frame = match (self.framing, self.deadline()) {
            (Framing::Pairs, _) => self.thermometer.cut(),
            (_, None) => None,
            (Framing::Lines(None), _) => Some(Err(self.unended())),
            _ => Some(Err(PayloadError::misfit(
                "what came just before the link ended, as it may be cut short",
                "have the node wait for longer than `pause` before it hangs up",
            ))),
        };
        self.pending.clear();
        frame
    }

    fn unended(&mut self) -> PayloadError {
        self.ending_is_known = true;
        let what = format!("{} so far, as no newline has ended it", quoted(&clean_text(&self.pending)));
        PayloadError::misfit(what, "print a newline after each reading, or set ends = \"pause\"")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const PAUSE: Duration = Duration::from_millis(200);

    fn frames(framing: Framing, packets: &[(u64, &str)]) -> Vec<Result<String, &'static str>> {
        let mut framer = Framer::new(framing);
        let push = |&(ms, text): &(u64, &str)| framer.push(Duration::from_millis(ms), text.as_bytes());
        let frames: Vec<_> = packets.iter().flat_map(push).collect();
        let shown = |frame: Frame| frame.map(|bytes| String::from_utf8(bytes).unwrap()).map_err(|error| error.remedy());
        frames.into_iter().chain(framer.pause()).map(shown).collect()
    }

    #[test]
    fn an_overlong_line_is_dropped_whole() {
        let lines = frames(Framing::Lines(None), &[(0, &"x".repeat(5000)), (0, "\n\r\n21 °C\r22\r\n")]);
        assert!(lines[0].is_err());
        assert_eq!(lines[1..], [Ok("21 °C".into()), Ok("22".into())]);
    }

    #[test]
    fn a_pause_ends_a_line_only_when_asked_to() {
        let packets = [(0, "12"), (30, ".00"), (500, "-3.00"), (1000, "19.00")];
        assert_eq!(frames(Framing::Lines(Some(PAUSE)), &packets), ["12.00", "-3.00", "19.00"].map(|n| Ok(n.into())));
        assert!(matches!(frames(Framing::Lines(None), &packets)[..], [Err(remedy)] if remedy.contains("ends")));
    }

    #[test]
    fn a_newline_is_a_byte_like_any_other_in_a_burst() {
        assert_eq!(frames(Framing::Bursts(PAUSE), &[(0, "\n"), (9, "\0")]), [Ok("\n\0".into())]);
    }

    #[test]
    fn a_line_cut_by_the_link_is_no_reading() {
        let mut framer = Framer::new(Framing::Lines(Some(PAUSE)));
        framer.push(Duration::ZERO, b"2");
        assert!(framer.cut().unwrap().is_err());
        assert_eq!(framer.push(PAUSE, b"5\n"), [Ok(b"5".into())]);
    }
}
