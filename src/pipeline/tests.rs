use super::*;
use crate::{
    common::event::Reading,
    config::Config,
    devices::{
        kano::{self, Frame},
        magic_caster, node,
        tactigon::{self, Tilt},
    },
    gesture::{Settings, Spellbook},
    sim::wand::{self, Hand},
};
use proptest::{collection::vec, prelude::*};
use std::sync::LazyLock;
use uuid::Uuid;

static BOOK: LazyLock<Spellbook> = LazyLock::new(|| Spellbook::new(true, &[], &Settings::default()));

/// One device in virtual time.
struct Bench {
    pipeline: Pipeline,
    name: Name,
}

impl Bench {
    fn new(settings: &str) -> Self {
        let text = format!("devices.it = {{ address = '00:00:00:00:00:01', {settings} }}");
        let config = Config::parse(&text, "test".as_ref(), &[]).unwrap().config;
        Self { pipeline: Pipeline::new(&config.devices), name: Name::lossy("it") }
    }

    fn feed(&mut self, seconds: f32, input: Input) -> Vec<Output> {
        self.pipeline.feed(&self.name, Duration::from_secs_f32(seconds), &input)
    }

    fn packet(&mut self, seconds: f32, uuid: Uuid, bytes: &[u8]) -> Vec<Output> {
        self.feed(seconds, Input::Packet(Packet { uuid, bytes: bytes.into() }))
    }

    /// The whole seconds at which its timers give this output, up to `end`.
    fn times_of(&mut self, wanted: &Output, end: u64) -> Vec<u64> {
        let mut times = Vec::new();
        while let Some(at) = self.pipeline.deadline().filter(|at| at.as_secs() <= end) {
            times.extend(self.pipeline.tick(at)[0].1.contains(wanted).then_some(at.as_secs()));
        }
        times
    }
}

fn write(uuid: Uuid, bytes: &[u8]) -> Output {
    Output::Write(Packet { uuid, bytes: bytes.into() })
}

fn readings(outputs: Vec<Output>) -> Vec<(String, bool)> {
    let reading = |output| match output {
        Output::Reading(measure, age) if age != Age::Repeated => Some((measure.value.to_string(), age == Age::Fresh)),
        _ => None,
    };
    outputs.into_iter().filter_map(reading).collect()
}

#[test]
fn a_wand_is_kept_awake_until_its_idle_time_and_again_once_used() {
    let (mut bench, keep_alive) = (Bench::new("kind = 'wand', idle = '35s'"), write(kano::KEEP_ALIVE, &[1]));
    bench.feed(0.0, Input::Connected);
    assert_eq!(bench.times_of(&keep_alive, 99), [0, 10, 20, 30]);
    bench.packet(100.0, kano::BUTTON, &[1]);
    assert_eq!(bench.times_of(&keep_alive, 115), [100, 110]);
    bench.feed(116.0, Input::Disconnected);
    assert_eq!(bench.pipeline.deadline(), None);
}

#[test]
fn a_dozing_wand_is_left_in_peace_until_it_is_touched() {
    let mut bench = Bench::new("kind = 'magic_caster', idle = '35s', silence = '50s'");
    bench.feed(0.0, Input::Connected);
    bench.packet(10.0, magic_caster::REPORTS, &[0x10, 1]);
    assert_eq!(bench.times_of(&write(magic_caster::COMMANDS, &[0x31]), 9999), [45]);
    assert_eq!(bench.pipeline.deadline(), None);
    assert_eq!(bench.pipeline.feedback(&bench.name, Duration::from_secs(50), Feedback::Light(None)), []);
    assert_eq!(bench.packet(60.0, magic_caster::REPORTS, &[0x10, 0]), []);
    bench.feed(70.0, Input::Disconnected);
    assert_eq!(bench.feed(71.0, Input::Connected), []);
    assert!(bench.packet(99.0, magic_caster::REPORTS, &[0x10, 8]).contains(&Output::Present(true)));
    assert_eq!(bench.times_of(&Output::Present(false), 9999), [134]);
}

#[test]
fn a_press_that_stays_on_the_air_is_not_made_again_by_a_reload() {
    let (press, service) = ([0x44, 0, 3, 0x3a, 1], crate::devices::bthome::SERVICE);
    let remembered = Bench::new("kind = 'bthome'").packet(100.0, service, &press).into_iter().filter_map(|output| {
        if let Output::Remember { address, memory, .. } = output { Some((address, memory)) } else { None }
    });
    let mut reloaded = Bench::new("kind = 'bthome'");
    reloaded.pipeline.recall(&[Name::lossy("it")], Duration::from_secs(101), Some(&remembered.collect()));
    assert_eq!(readings(reloaded.packet(102.0, service, &press)), []);
    assert_eq!(readings(reloaded.packet(110.0, service, &press)), [("press".into(), true)]);
}

#[test]
fn a_kano_that_streams_on_past_its_idle_time_is_sent_nothing() {
    let mut bench = Bench::new("kind = 'wand', idle = '35s'");
    bench.feed(0.0, Input::Connected);
    for second in 1..200u8 {
        let mut outputs =
            bench.packet(second.into(), kano::POSITION, &Frame::Position(glam::Quat::IDENTITY).encode().bytes);
        outputs.append(&mut bench.pipeline.tick(Duration::from_secs(second.into())).remove(0).1);
        assert!(second < 35 || outputs.is_empty(), "{second}: {outputs:?}");
    }
}

#[test]
fn the_led_returns_from_a_flash_to_its_ordered_colour() {
    let mut bench = Bench::new("kind = 'wand'");
    bench.pipeline.feedback(&bench.name, Duration::ZERO, Feedback::Light(Some(crate::common::colour::Rgb([0, 0, 8]))));
    bench.feed(5.0, Input::Connected);
    assert_eq!(bench.times_of(&write(kano::LED, &[1, 0, 1]), 9), [5]);
}

#[test]
fn only_a_device_that_streams_is_hung_up_on_for_silence() {
    let hang_up = Output::HangUp(Duration::from_secs(20));
    let mut wand = Bench::new("kind = 'wand'");
    wand.feed(0.0, Input::Connected);
    wand.packet(7.0, kano::POSITION, &Frame::Position(glam::Quat::IDENTITY).encode().bytes);
    assert_eq!(wand.times_of(&hang_up, 999), [27]);

    let mut glove = Bench::new("kind = 'glove'");
    glove.feed(0.0, Input::Connected);
    assert_eq!(glove.times_of(&hang_up, 999), [0; 0]);
    glove.packet(1000.0, tactigon::ACCELERATION, &[0; 14]);
    assert_eq!(glove.times_of(&hang_up, 9999), [1020]);
}

#[test]
fn a_stroke_cut_by_a_disconnect_casts_nothing() {
    let mut bench = Bench::new("kind = 'wand'");
    let frames = wand::cast(&BOOK.spells().next().unwrap().outline, &Hand::default());
    let mut outputs = Vec::new();
    for (at, frame) in frames {
        if frame == Frame::Button(false) {
            outputs.extend(
                [Input::Disconnected, Input::Connected]
                    .into_iter()
                    .flat_map(|input| bench.feed(at.as_secs_f32(), input)),
            );
        }
        outputs.extend(bench.feed(at.as_secs_f32(), Input::Packet(frame.encode())));
    }
    assert!(outputs.iter().any(|output| matches!(output, Output::Warning(_))));
    assert!(!outputs.iter().any(|output| matches!(output, Output::Cast(Cast::Stroke(_) | Cast::Tap))));
}

#[test]
fn a_glove_that_sends_codes_and_acceleration_tilts_once() {
    let mut bench = Bench::new("kind = 'glove'");
    let mut tilts = 0;
    for second in [0.0, 5.0] {
        for pose in [[0.0f32, 0.0, 9.8], [9.8, 0.0, 0.0]] {
            let sample = [&[0, 0], pose.map(f32::to_le_bytes).as_flattened()].concat();
            tilts += (0..5).map(|_| bench.packet(second, tactigon::ACCELERATION, &sample).len()).sum::<usize>();
        }
        tilts += bench.feed(second + 0.1, Input::Packet(Tilt::AllOn.encode())).len();
    }
    assert_eq!(tilts, 2);
}

#[test]
fn a_beacon_is_news_only_when_it_changes_and_not_at_the_start() {
    let mut bench = Bench::new("kind = 'beacon', company = 0x3412");
    let mut hear = |seconds, bytes: &[u8]| readings(bench.packet(seconds, node::MANUFACTURER_DATA, bytes));
    assert_eq!(hear(1.5, &[0x12, 0x34, 0x4b]), [("4b".into(), false)]);
    assert_eq!(hear(2.0, &[0x12, 0x34, 0x4b]), []);
    assert_eq!(hear(3.0, &[0x34, 0x12, 0x4c]), []);
    assert_eq!(hear(4.0, &[0x12, 0x34, 0x4c]), [("4c".into(), true)]);
    assert_eq!(bench.times_of(&Output::Present(false), 999), [64]);
    let back = bench.packet(1000.0, node::MANUFACTURER_DATA, &[0x12, 0x34, 0x4c]);
    assert!(matches!(back[..], [Output::Present(true), Output::Reading(_, Age::Repeated)]));
}

#[test]
fn nonsense_between_two_repeats_does_not_make_the_second_news() {
    let mut bench = Bench::new("kind = 'beacon', company = 0, trust_first = true, decode.format = 'u8'");
    let heard =
        [&[0, 0, 7][..], &[0, 0], &[0, 0, 7]].map(|bytes| readings(bench.packet(0.0, node::MANUFACTURER_DATA, bytes)));
    assert_eq!(heard.concat(), [("7".into(), true)]);
}

#[test]
fn a_stream_of_nonsense_cannot_fill_the_log() {
    let mut bench = Bench::new("kind = 'glove'");
    assert_eq!((0..100_000).map(|_| bench.packet(0.0, tactigon::CODE, &[1]).len()).sum::<usize>(), 28);
}

const FORMATS: [&str; 18] = [
    "u8", "i8", "u16le", "u16be", "i16le", "i16be", "u24le", "u24be", "i24le", "i24be", "u32le", "u32be", "i32le",
    "i32be", "f32le", "f32be", "text", "hex",
];

proptest! {
    #![proptest_config(crate::seeded())]

    #[test]
    fn lines_survive_any_split(lines in vec("[a-zé°0-9]{1,40}", 1..6), cuts in vec(1..25usize, 1..9)) {
        let mut bench = Bench::new("kind = 'uart'");
        let text = lines.join("\r\n") + "\n";
        let (mut rest, mut heard) = (text.as_bytes(), Vec::new());
        for &cut in cuts.iter().cycle() {
            let Some(piece) = rest.split_off(..cut.min(rest.len())).filter(|piece| !piece.is_empty()) else { break };
            heard.extend(readings(bench.packet(0.0, node::UART_FROM_NODE, piece)).into_iter().map(|(line, _)| line));
        }
        prop_assert_eq!(heard, lines);
    }

    #[test]
    fn no_payload_panics_a_decoder_or_gives_a_number_that_is_none(
        format in prop::sample::select(&FORMATS[..]),
        skip in 0..20u8,
        payloads in vec((0..2usize, prop_oneof![vec(any::<u8>(), 0..24), vec(0..2u8, 1), vec(any::<u8>(), 8), vec(any::<u8>(), 18)]), 1..40),
    ) {
        let decode = format!("decode = {{ format = '{format}', skip = {skip}, scale = 1e9 }}");
        for (settings, uuids) in [
            ("kind = 'wand'".into(), [kano::BUTTON, kano::POSITION]),
            ("kind = 'wand'".into(), [kano::BUTTON, kano::MOTION]),
            ("kind = 'glove'".into(), [tactigon::CODE, tactigon::ACCELERATION]),
            ("kind = 'uart'".into(), [node::UART_FROM_NODE; 2]),
            ("kind = 'hm10'".into(), [node::HM10_DATA; 2]),
            (format!("kind = 'gatt', characteristic = 'ffe1', {decode}"), [node::HM10_DATA; 2]),
            (format!("kind = 'beacon', company = 0, {decode}"), [node::MANUFACTURER_DATA; 2]),
        ] {
            let mut bench = Bench::new(&settings);
            for (step, (which, payload)) in payloads.iter().enumerate() {
                for output in bench.packet(step as f32 / 10.0, uuids[*which], payload) {
                    match output {
                        Output::Reading(Measurement { value: Reading::Number(number), .. }, _) => prop_assert!(number.is_finite()),
                        Output::Cast(cast) => prop_assert!(cast.judge(&bench.name, &BOOK).is_none_or(|gesture| (0.0..=1.0).contains(&gesture.score))),
                        _ => {}
                    }
                }
            }
        }
    }
}
