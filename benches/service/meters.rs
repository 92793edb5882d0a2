//! Times, memory and CPU, and the wand that every part waves.

use crate::support::{Bluez, Device, Swish, shape};
use std::{
    fmt, fs,
    time::{Duration, Instant, SystemTime},
};
use swish::internals::{
    devices::kano::{self, Frame},
    sim::wand::{self, Hand},
};

/// Delays in milliseconds.
#[derive(Default)]
pub struct Delays(pub Vec<f64>);

impl Delays {
    pub fn percentile(&self, percent: usize) -> f64 {
        let mut sorted = self.0.clone();
        sorted.sort_by(f64::total_cmp);
        sorted[(sorted.len() * percent).div_ceil(100) - 1]
    }
}

impl fmt::Display for Delays {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(
            f,
            "median {:.3} ms, 99th percentile {:.3} ms (n = {})",
            self.percentile(50),
            self.percentile(99),
            self.0.len()
        )
    }
}

/// One of the scripts beside this file, once it is ready.
pub async fn python(script: &str, arguments: &[&str], bluez: &Bluez) -> Swish {
    let mut python =
        tokio::process::Command::new(std::env::var_os("SWISH_PYTHON").expect("benches/run sets SWISH_PYTHON"));
    python.arg(format!("{}/benches/service/{script}", env!("CARGO_MANIFEST_DIR"))).args(arguments);
    python.env("DBUS_SYSTEM_BUS_ADDRESS", bluez.bus_address());
    let script = Swish::spawn(python);
    script.prints("ready").await;
    script
}

/// On the clock that events are stamped with.
pub fn now() -> f64 {
    SystemTime::UNIX_EPOCH.elapsed().unwrap().as_secs_f64()
}

pub fn resident_mb(pid: u32) -> f64 {
    let status = fs::read_to_string(format!("/proc/{pid}/status")).unwrap();
    let kib = status.lines().find_map(|line| line.strip_prefix("VmRSS:")?.trim().strip_suffix(" kB"));
    kib.unwrap().parse::<f64>().unwrap() * 1024.0 / 1e6
}

/// The percentage of one core that the process takes while `work` goes on.
pub async fn cpu_during(pid: u32, work: impl Future) -> f64 {
    const TICKS_PER_SECOND: f64 = 100.0;
    let ticks = || -> f64 {
        let stat = fs::read_to_string(format!("/proc/{pid}/stat")).unwrap();
        stat.rsplit_once(") ").unwrap().1.split(' ').skip(11).take(2).map(|field| field.parse::<f64>().unwrap()).sum()
    };
    let (before, start) = (ticks(), Instant::now());
    work.await;
    (ticks() - before) / TICKS_PER_SECOND / start.elapsed().as_secs_f64() * 100.0
}

/// Both streams at 25 frames a second, with the button up.
pub async fn stream(wand: &Device, duration: Duration) {
    let frames = wand::cast(&shape("avis"), &Hand { duration, ..Hand::default() });
    wand.play(frames.into_iter().filter(|(_, frame)| !matches!(frame, Frame::Button(_)))).await;
}

/// Draws a spell, and returns the moment of release on both clocks.
pub async fn cast(wand: &Device, spell: &str) -> (Instant, f64) {
    let mut frames = wand::cast(&shape(spell), &Hand::default());
    frames.retain(|(_, frame)| *frame != Frame::Button(false));
    wand.play(frames).await;
    tokio::time::sleep(Duration::from_millis(20)).await;
    let released = (Instant::now(), now());
    wand.notify(kano::BUTTON, &[0]);
    released
}
