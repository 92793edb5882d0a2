//! Waiting for a wand among strangers: CPU beside a bleak scanner, and then memory and a glove's delay in a flood.

use crate::{
    glove::tilt,
    meters::{Delays, cpu_during, python, resident_mb},
    support::*,
};
use std::time::Duration;
use tokio::time::{interval, sleep};

const STRANGERS: u32 = 50;
const CPU_WINDOW: Duration = Duration::from_secs(30);
const FLOOD_ROUNDS: usize = 6;

pub async fn measure() {
    side_by_side().await;
    for (way, keys) in ways() {
        flood(way, &keys).await;
    }
}

fn ways() -> [(&'static str, String); 2] {
    [("address", format!("address = '{WAND}'")), ("name", "name = 'Kano-Wand*'".into())]
}

/// All three listen at once, so they hear the same crowd under the same load.
async fn side_by_side() {
    let bluez = Bluez::start().await;
    let homes = ways().map(|(_, keys)| {
        let home = Home::on(&bluez);
        home.configure(&format!("[devices.wand]\nkind = 'wand'\n{keys}\n"));
        home
    });
    let (by_address, by_name) = (homes[0].serve().await, homes[1].serve().await);
    let bleak = python("scanner.py", &[WAND], &bluez).await;
    let measuring = async {
        sleep(Duration::from_secs(2)).await;
        let cpu = |listener: &Swish| cpu_during(listener.pid(), sleep(CPU_WINDOW));
        tokio::join!(cpu(&by_address), cpu(&by_name), cpu(&bleak))
    };
    let (by_address, by_name, bleak) = amid(&bluez, 100, false, measuring).await;
    println!("100 advertisements a second, bleak: CPU {bleak:.2}%");
    for (way, cpu) in [("address", by_address), ("name", by_name)] {
        println!("100 advertisements a second, swish by {way}: CPU {cpu:.2}%, {:.2} of bleak's", cpu / bleak);
    }
}

async fn flood(way: &str, keys: &str) {
    let bluez = Bluez::start().await;
    let (home, glove) = (Home::on(&bluez), bluez.add(Spec::glove(GLOVE)));
    home.init(&["--glove", GLOVE])
        .await
        .configure(&format!("{}[devices.wand]\nkind = 'wand'\n{keys}\n", home.config()));
    let mut swish = home.serve().await;
    let (pid, mut quiet, mut crowded, mut memory) = (swish.pid(), Delays::default(), Delays::default(), Vec::new());
    for _ in 0..FLOOD_ROUNDS / 2 {
        tilt(&glove, &mut swish, &mut quiet).await;
    }
    let rounds = async {
        for _ in 0..FLOOD_ROUNDS {
            tilt(&glove, &mut swish, &mut crowded).await;
            memory.push(format!("{:.2}", resident_mb(pid)));
        }
    };
    let cpu = cpu_during(pid, amid(&bluez, 1000, true, rounds)).await;
    println!("1,000 new addresses a second, by {way}: CPU {cpu:.2}%; MB after each round: {}", memory.join(", "));
    println!("  glove to pin, in the flood: {crowded}");
    println!("  glove to pin, in the quiet: {quiet}");
}

/// Does `work` while strangers advertise, evenly spaced. Every other one has a name.
async fn amid<T>(bluez: &Bluez, per_second: u32, ever_new: bool, work: impl Future<Output = T>) -> T {
    let address = |number: u32| format!("40:00:{}", number.to_be_bytes().map(|byte| format!("{byte:02X}")).join(":"));
    let stranger = |number: u32| Spec {
        name: number.is_multiple_of(2).then(|| format!("Headphones {number}")),
        ..Spec::beacon(&address(number), 0x004c, &[0x10; 23])
    };
    let strangers: Vec<_> = (0..STRANGERS).map(|number| bluez.add_asleep(stranger(number))).collect();
    let advertise = async {
        let mut ticks = interval(Duration::from_secs(1) / per_second);
        for (number, stranger) in (STRANGERS..).zip(strangers.iter().cycle()) {
            ticks.tick().await;
            if ever_new {
                stranger.readdress(address(number));
            }
            stranger.blink();
        }
    };
    tokio::select! {
        outcome = work => outcome,
        () = advertise => unreachable!(),
    }
}
