//! Feeds one of swish's own parsers, named in `PARSER`, and whatever takes up its result.
#![no_main]

use std::{path::Path, sync::LazyLock, time::Duration};
use swish::internals::{
    capture,
    config::{Config, Mqtt},
    devices::{Packet, advertisement::Advertisement, identity, kano, node, tactigon},
    gesture::{Settings, Spellbook},
    mqtt::{commands::Commands, topics::Topics},
    name::Name,
    pipeline::{Input, Pipeline},
    spell_store,
    storage::StateDir,
    text,
};

static PARSER: LazyLock<String> = LazyLock::new(|| std::env::var("PARSER").expect("fuzz/run sets PARSER"));
static BOOK: LazyLock<Spellbook> = LazyLock::new(|| Spellbook::new(true, &[], &Settings::default()));

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    match PARSER.as_str() {
        "configuration" => configuration(bytes),
        "capture" => capture(bytes),
        "packets" => packets(bytes),
        "spell" => spell(bytes),
        "words" => words(bytes),
        "network" => network(bytes),
        other => panic!("there is no parser {other}"),
    };
});

fn configuration(bytes: &[u8]) -> Option<()> {
    match Config::parse(&text::decode(bytes.into()).ok()?, Path::new("c"), &[]) {
        Ok(loaded) => drop(Pipeline::new(&loaded.config.devices)),
        Err(error) => assert!(error.to_string().starts_with("c:")),
    }
    Some(())
}

fn capture(bytes: &[u8]) -> Option<()> {
    let mut pipeline = Pipeline::default();
    for line in capture::parse(&text::decode(bytes.into()).ok()?, Path::new("c")).ok()? {
        pipeline.feed(&line.device, line.at, &Input::Packet(line.packet), &BOOK);
    }
    Some(())
}

/// Each packet is a byte that chooses its characteristic and its delay, and then a payload of the right length.
fn packets(mut bytes: &[u8]) -> Option<()> {
    let kinds = [
        ("wand", kano::BUTTON, 1),
        ("wand", kano::POSITION, 8),
        ("wand", kano::MOTION, 18),
        ("glove", tactigon::CODE, 2),
        ("glove", tactigon::ACCELERATION, 14),
        ("uart", node::UART_FROM_NODE, 20),
        ("hm10", node::HM10_DATA, 1),
        ("beacon", node::MANUFACTURER_DATA, 4),
    ];
    let (mut pipeline, mut at) = (Pipeline::default(), Duration::ZERO);
    loop {
        let choice = *bytes.split_off_first()?;
        let (device, uuid, length) = kinds[usize::from(choice) % kinds.len()];
        at += Duration::from_millis(choice.into());
        let packet = Packet { uuid, bytes: bytes.split_off(..length)?.into() };
        pipeline.feed(&Name::lossy(device), at, &Input::Packet(packet), &BOOK);
    }
}

fn spell(bytes: &[u8]) -> Option<()> {
    static FOLDER: LazyLock<tempfile::TempDir> = LazyLock::new(|| tempfile::tempdir().unwrap());
    std::fs::create_dir_all(FOLDER.path().join("spells")).unwrap();
    std::fs::write(FOLDER.path().join("spells/it.json"), bytes).unwrap();
    let (taught, _) = spell_store::load(&StateDir::new(FOLDER.path()));
    let book = Spellbook::new(false, &taught, &Settings::default());
    assert!(book.spells().flat_map(|spell| &spell.outline).all(|point| point.is_finite()));
    book.recognise(taught.first()?.examples.first()?);
    Some(())
}

fn words(bytes: &[u8]) -> Option<()> {
    if let Ok(advertisement) = Advertisement::decode(bytes) {
        assert!(bytes.starts_with(&advertisement.encode().unwrap()));
    }
    let word = str::from_utf8(bytes).ok()?;
    let name = Name::lossy(word);
    assert_eq!(name.as_str().parse().as_ref(), Ok(&name), "a name must survive being stored");
    drop((identity::parse_uuid(word), word.parse::<identity::Address>(), text::parse_hex(word)));
    Some(())
}

fn network(bytes: &[u8]) -> Option<()> {
    static MQTT: LazyLock<Mqtt> = LazyLock::new(|| {
        let text = "mqtt = { broker = 'mqtt://127.0.0.1', name = 'hall' }";
        Config::parse(text, Path::new("c"), &[]).unwrap().config.mqtt.unwrap()
    });
    swish::internals::actuators::hue::read_event_line(bytes);
    for branch in ["relay", "buzz", "led", "send"] {
        Commands::default().read(branch, Name::lossy("it"), bytes).ok();
    }
    Topics::new(&MQTT).route(str::from_utf8(bytes).ok()?).map(drop)
}
