//! Release to bridge, memory and CPU: swish with each kind of wand, and then the baseline.

use crate::{
    meters::{Delays, cast, cpu_during, python, resident_mb, stream},
    phones,
    support::*,
};
use rand::{RngExt, SeedableRng, rngs::StdRng};
use std::time::{Duration, Instant};
use swish::internals::sim::bridge::{Bridge, KEY};
use tokio::{io::AsyncWriteExt, net::TcpStream, time::sleep};

const CASTS: usize = 100;
const CPU_WINDOW: Duration = Duration::from_secs(60);

struct Figures {
    cpu: f64,
    median: f64,
    memory: f64,
}

pub async fn measure() {
    let (bluez, bridge) = (Bluez::start().await, Bridge::start(3).await.unwrap());
    let (home, wand) = (Home::on(&bluez), bluez.add_asleep(Spec::wand(WAND)));
    let lamps = ["--bridge", &bridge.url(), "--key", KEY, "--lights", "1,2,3"];

    let swish = home.init(&[&lamps[..], &["--wand", WAND, "--glove", GLOVE]].concat()).await.serve().await;
    watch_the_page(&swish).await;
    sleep(Duration::from_secs(2)).await;
    println!("swish, CPU while idle: {:.2}%", cpu_during(swish.pid(), sleep(CPU_WINDOW)).await);
    wand.wake();
    wand.ready().await;
    let ours = exercise("swish", swish.pid(), &wand, &bridge).await;
    println!("swish, most commands in one second: {}", bridge.busiest_second());
    swish.stop().await;

    let (casters_cpu, phones_median) = other_wands(&lamps, &bridge).await;

    let baseline = python("baseline.py", &[WAND, bridge.url().trim_start_matches("http://"), KEY], &bluez).await;
    let theirs = exercise("baseline", baseline.pid(), &wand, &bridge).await;
    println!("baseline, most commands in one second: {}", bridge.busiest_second());
    println!(
        "baseline ÷ swish: median {:.0}×, memory {:.1}×",
        theirs.median / ours.median,
        theirs.memory / ours.memory
    );
    println!(
        "baseline ÷ swish, CPU: Kano {:.1}×, Magic Caster {:.1}×",
        theirs.cpu / ours.cpu,
        theirs.cpu / casters_cpu
    );
    println!("phone ÷ Kano: median {:.1}×", phones_median / ours.median);
}

async fn exercise(who: &str, pid: u32, wand: &Device, bridge: &Bridge) -> Figures {
    let cpu = cpu_during(pid, stream(wand, CPU_WINDOW)).await;
    println!("{who}, CPU with one wand streaming: {cpu:.2}%");
    let delays =
        to_bridge(bridge, async |spell| cast(wand, spell).await.0, async |pause| stream(wand, pause).await).await;
    println!("{who}, release to bridge: {delays}");
    println!("{who}, resident memory: {:.1} MB", resident_mb(pid));
    Figures { cpu, median: delays.percentile(50), memory: resident_mb(pid) }
}

/// A Magic Caster's CPU, and a phone's median while that wand keeps the lamps flickering.
async fn other_wands(lamps: &[&str], bridge: &Bridge) -> (f64, f64) {
    let bluez = Bluez::start().await;
    let (home, wand) = (Home::on(&bluez), bluez.add(Spec::magic_caster(WAND)));
    let swish = home.init(&[lamps, &["--magic-caster", WAND, "--phone", "127.0.0.1:0"]].concat()).await.serve().await;
    watch_the_page(&swish).await;
    wand.ready().await;
    let streaming = tokio::spawn(stream_samples(wand));
    let cpu = cpu_during(swish.pid(), sleep(CPU_WINDOW)).await;
    println!("swish, CPU with a Magic Caster streaming and phones on: {cpu:.2}%");

    let link = phones::link(&swish).await;
    let phone = Phone::joined(&link).await;
    let delays = to_bridge(bridge, async |spell| phones::cast(&phone, spell).await.0, sleep).await;
    println!("swish, a phone's release to bridge: {delays}");
    println!("swish, resident memory with a phone: {:.1} MB", resident_mb(swish.pid()));
    phones::measure_a_crowd(&link).await;
    streaming.abort();
    swish.stop().await;
    (cpu, delays.percentile(50))
}

/// A Magic Caster at rest: 19 samples in a packet, 226 a second.
async fn stream_samples(wand: Device) {
    let sample = [42i16, -18, -92, -2048, 0, 0].map(i16::to_le_bytes).concat();
    let mut due = tokio::time::interval(Duration::from_millis(84));
    for index in (0..=u16::MAX).cycle().step_by(19) {
        due.tick().await;
        wand.send(&[&[0x2c][..], &index.to_le_bytes(), &[19], &sample.repeat(19)].concat());
    }
}

/// `cast` returns the moment of its release.
async fn to_bridge(bridge: &Bridge, cast: impl AsyncFn(&str) -> Instant, rest: impl AsyncFn(Duration)) -> Delays {
    let (mut delays, mut rng) = (Delays::default(), StdRng::seed_from_u64(1));
    for (spell, hue) in [("expelliarmus", 1547), ("reducto", 37445)].into_iter().cycle().take(CASTS) {
        let released = cast(spell).await;
        // An uneven pause, so that casts meet the flicker in every phase.
        rest(Duration::from_millis(rng.random_range(500..900))).await;
        let arrival = bridge.commands().into_iter().find(|command| command.at > released && command.body["hue"] == hue);
        delays.0.push((arrival.expect("the spell reaches the bridge").at - released).as_secs_f64() * 1e3);
    }
    delays
}

/// Keeps the page's event stream open, as a browser does.
pub async fn watch_the_page(swish: &Swish) {
    let line = swish.logs("kiosk at http://").await;
    let address = line.rsplit_once("http://").unwrap().1;
    let mut page = TcpStream::connect(address).await.unwrap();
    page.write_all(format!("GET /api/events HTTP/1.1\r\nHost: {address}\r\n\r\n").as_bytes()).await.unwrap();
    tokio::spawn(async move { tokio::io::copy(&mut page, &mut tokio::io::sink()).await });
}
