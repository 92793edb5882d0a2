//! The demo's simulated household: a person with a wand and a glove, and a thermometer.

use super::wand::{self, Hand};
use crate::{
    common::{
        event::{Event, Timed},
        name::Name,
        sound::BuiltinSound::{self, *},
    },
    config::SCREEN,
    control::Control,
    devices::{Packet, node::HM10_DATA, tactigon::Tilt},
    pipeline::{Input, Report},
};
use glam::Vec2;
use rand::{SeedableRng, rngs::StdRng, seq::IndexedRandom};
use std::{sync::Arc, time::Duration};
use tokio::{
    sync::{broadcast, mpsc},
    time::{Instant, sleep_until, timeout},
};

const WAND: &str = "wand";
pub const GLOVE: &str = "glove";
const THERMOMETER: &str = "thermometer";
const RELAYS: [&str; 4] = ["fan", "fountain", "porch", "tree"];
const SOUNDS: [(&str, BuiltinSound); 12] = [
    ("lumos", Chime),
    ("stupefy", Thunder),
    ("wingardium_leviosa", Sparkle),
    ("reducio", Fizzle),
    ("flipendo", Whoosh),
    ("expelliarmus", Ghost),
    ("incendio", Whoosh),
    ("locomotor", Lock),
    ("engorgio", Fanfare),
    ("aguamenti", Splash),
    ("avis", Sparkle),
    ("reducto", Thunder),
];

const PAUSE: Duration = Duration::from_millis(2500);
/// The simulated hand waits this long after a visitor has drawn on the page.
const VISITORS_TURN: Duration = Duration::from_secs(120);

/// Turns a starter configuration into the demo's: adds the thermometer, names the relays, and gives each spell a sound
/// for the pages to play.
pub fn demo_config(starter: String) -> String {
    let named = (1..).zip(RELAYS).fold(starter, |text, (number, name)| text.replace(&format!("relay{number}"), name));
    let heard = SOUNDS.into_iter().fold(named, with_sound);
    format!(
        "{heard}\n[sound]\nspeaker = false\n[devices.{THERMOMETER}]\nkind = 'hm10'\naddress = '00:00:00:00:00:03'\n"
    )
}

fn with_sound(mut text: String, (spell, sound): (&str, BuiltinSound)) -> String {
    let binding = text.find(&format!("\ngesture = {spell:?}"));
    if let Some(end_of_actions) = binding.and_then(|start| Some(start + text[start..].find("]\n")?)) {
        text.insert_str(end_of_actions, &format!(", {{ do = 'sound', sound = '{}' }}", sound.name()));
    }
    text
}

pub struct Household {
    reports: mpsc::Sender<Report>,
    control: Control,
}

impl Household {
    pub fn new(reports: mpsc::Sender<Report>, control: Control) -> Self {
        Self { reports, control }
    }

    /// Connects the simulated devices and, unless `still` is true, uses them for ever.
    pub async fn live(self, still: bool) {
        let is_configured = |name: &&str| self.control.setup.borrow().config.devices.contains_key(&Name::lossy(name));
        for device in [WAND, GLOVE, THERMOMETER].into_iter().filter(is_configured) {
            self.report(device, Input::Connected).await;
        }
        self.report_temperature(0).await;
        if still {
            return std::future::pending().await;
        }
        let mut rng = StdRng::seed_from_u64(1);
        let mut events = self.control.events.subscribe();
        for turn in 0.. {
            let mut pause = if turn == 0 { PAUSE / 2 } else { PAUSE };
            while timeout(pause, visitor_draws(&mut events)).await.is_ok() {
                pause = VISITORS_TURN;
            }
            match turn % 8 {
                1 | 5 => self.report(GLOVE, Input::Packet(Tilt::ALL[turn / 4 % 4].encode())).await,
                7 => {
                    self.cast(&scribble(), &Hand::random(&mut rng)).await;
                    self.report_temperature(turn).await;
                }
                _ => {
                    let spells: Vec<_> =
                        self.control.setup.borrow().spellbook.spells().map(|spell| spell.outline.clone()).collect();
                    let Some(outline) = spells.choose(&mut rng) else { continue };
                    self.cast(outline, &Hand::random(&mut rng)).await;
                }
            }
        }
    }

    async fn cast(&self, shape: &[Vec2], hand: &Hand) {
        let start = Instant::now();
        for (at, frame) in wand::cast(shape, hand) {
            sleep_until(start + at).await;
            self.report(WAND, Input::Packet(frame.encode())).await;
        }
    }

    async fn report_temperature(&self, turn: usize) {
        for byte in [21, ((50 + turn * 7) % 100) as u8] {
            self.report(THERMOMETER, Input::Packet(Packet { uuid: HM10_DATA, bytes: vec![byte] })).await;
        }
    }

    async fn report(&self, device: &str, input: Input) {
        self.reports.send(Report { device: Name::lossy(device), at: Instant::now(), input }).await.ok();
    }
}

/// Waits until someone draws on the page.
async fn visitor_draws(events: &mut broadcast::Receiver<Arc<Timed>>) {
    loop {
        if let Ok(timed) = events.recv().await
            && let Event::Gesture(gesture) = &timed.event
            && gesture.device.as_str() == SCREEN
        {
            return;
        }
    }
}

/// Returns a spiral, which matches no spell.
pub fn scribble() -> Vec<Vec2> {
    (0..60u8).map(f32::from).map(|step| Vec2::from_angle(step / 4.0) * (0.1 + step / 150.0)).collect()
}
