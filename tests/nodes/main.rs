//! Home-made nodes, beacons and BTHome devices, by configuration alone.

mod bthome;
mod checks;
mod decoding;
mod links;
mod recipes;
#[path = "../support/mod.rs"]
mod support;

use nix::sys::signal::Signal;
use serde_json::{Value, json};
use support::*;

const NODE: &str = "D0:00:00:00:00:01";
const OTHER: &str = "D0:00:00:00:00:02";
const FAN: &str = "gpio.simulated = true\nrelays.fan = { pin.bcm = 5, min_interval = '0s' }";

async fn serve(bluez: &Bluez, config: &str) -> (Home, Swish) {
    let home = Home::on(bluez);
    let swish = home.configure(&format!("{FAN}\n{config}")).serve().await;
    (home, swish)
}

async fn reading(swish: &mut Swish, device: &str) -> Value {
    swish.next(json!({"event": "reading", "device": device})).await["value"].clone()
}

fn fan(swish: &Swish) -> Vec<bool> {
    swish.events(json!({"relay": "fan"})).iter().map(|event| event["on"] == true).collect()
}

/// Writes the file `capture`, in which the device `it` sends each payload this many seconds after the last.
fn record(home: &Home, uuid: &str, step: f64, payloads: impl IntoIterator<Item = impl AsRef<str>>) {
    let line = |(n, hex): (u32, _)| {
        json!({"t": f64::from(n) * step, "device": "it", "uuid": uuid, "hex": AsRef::<str>::as_ref(&hex)}).to_string()
            + "\n"
    };
    std::fs::write(home.path("capture"), (0..).zip(payloads).map(line).collect::<String>()).unwrap();
}

/// The readings in the capture, as the log words them, and the warnings.
async fn replay(home: &Home) -> (String, String) {
    let Finished { stdout, stderr, .. } = home.run(&["replay", "capture"]).await.succeeded();
    (stdout.replace("it: ", "").replace('\n', "; "), stderr)
}
