//! Release to bridge, memory and CPU: swish, and then the baseline.

use crate::{
    meters::{Delays, cast, cpu_during, python, resident_mb, stream},
    support::*,
};
use rand::{RngExt, SeedableRng, rngs::StdRng};
use std::time::Duration;
use swish::internals::sim::bridge::{Bridge, KEY};
use tokio::{io::AsyncWriteExt, net::TcpStream, time::sleep};

const CASTS: usize = 100;
const CPU_WINDOW: Duration = Duration::from_secs(60);

pub async fn measure() {
    let (bluez, bridge) = (Bluez::start().await, Bridge::start(3).await.unwrap());
    let (home, wand) = (Home::on(&bluez), bluez.add_asleep(Spec::wand(WAND)));
    home.init(&["--bridge", &bridge.url(), "--key", KEY, "--lights", "1,2,3", "--wand", WAND, "--glove", GLOVE]).await;

    let swish = home.serve().await;
    watch_the_page(&swish).await;
    sleep(Duration::from_secs(2)).await;
    println!("swish, CPU while idle: {:.2}%", cpu_during(swish.pid(), sleep(CPU_WINDOW)).await);
    wand.wake();
    wand.ready().await;
    let (ours, our_memory) = exercise("swish", swish.pid(), &wand, &bridge).await;
    println!("swish, most commands in one second: {}", bridge.busiest_second());
    swish.stop().await;

    let baseline = python("baseline.py", &[WAND, bridge.url().trim_start_matches("http://"), KEY], &bluez).await;
    let (theirs, their_memory) = exercise("baseline", baseline.pid(), &wand, &bridge).await;
    println!("baseline, most commands in one second: {}", bridge.busiest_second());
    println!(
        "baseline ÷ swish: median {:.0}×, memory {:.1}×",
        theirs.percentile(50) / ours.percentile(50),
        their_memory / our_memory
    );
}

async fn exercise(who: &str, pid: u32, wand: &Device, bridge: &Bridge) -> (Delays, f64) {
    println!("{who}, CPU with one wand streaming: {:.2}%", cpu_during(pid, stream(wand, CPU_WINDOW)).await);
    let (mut delays, mut rng) = (Delays::default(), StdRng::seed_from_u64(1));
    for (spell, hue) in [("expelliarmus", 1547), ("reducto", 37445)].into_iter().cycle().take(CASTS) {
        let (released, _) = cast(wand, spell).await;
        // An uneven pause, so that casts meet the flicker in every phase.
        stream(wand, Duration::from_millis(rng.random_range(500..900))).await;
        let arrival = bridge.commands().into_iter().find(|command| command.at > released && command.body["hue"] == hue);
        delays.0.push((arrival.expect("the spell reaches the bridge").at - released).as_secs_f64() * 1e3);
    }
    println!("{who}, release to bridge: {delays}");
    println!("{who}, resident memory: {:.1} MB", resident_mb(pid));
    (delays, resident_mb(pid))
}

/// Keeps the page's event stream open, as a browser does.
pub async fn watch_the_page(swish: &Swish) {
    let line = swish.logs("kiosk at http://").await;
    let address = line.rsplit_once("http://").unwrap().1;
    let mut page = TcpStream::connect(address).await.unwrap();
    page.write_all(format!("GET /api/events HTTP/1.1\r\nHost: {address}\r\n\r\n").as_bytes()).await.unwrap();
    tokio::spawn(async move { tokio::io::copy(&mut page, &mut tokio::io::sink()).await });
}
