//! The built binary against real Mosquitto and aedes, with a stand-in BlueZ for its devices.

/// Makes two tests of a function that takes a broker: one for MQTT 5, and one for 3.1.1.
macro_rules! on_each_broker {
    ($test:ident) => {
        mod $test {
            #[tokio::test]
            async fn mosquitto() {
                super::$test(crate::broker::Mosquitto::start().await).await;
            }

            #[tokio::test]
            async fn aedes() {
                super::$test(crate::broker::Aedes::start().await).await;
            }
        }
    };
}

mod access;
mod broker;
mod commands;
mod discovery;
mod home_assistant;
#[path = "../home_assistant/hub.rs"]
#[allow(dead_code, reason = "the tests of lamps use the rest")]
mod hub;
mod old_brokers;
mod outages;
mod recovery;
mod rooms;
#[path = "../support/mod.rs"]
mod support;
mod wands;

use broker::Watcher;
use nix::sys::signal::Signal;
use serde_json::json;
use support::*;
use swish::internals::devices::{node::UART_TO_NODE, tactigon::Tilt};

const LID: &str = "[servos.lid]\npin = { bcm = 18 }\nmin = 10\nmax = 100\n";

/// What every room has.
const FITTINGS: &str = r#"
[gpio]
simulated = true

[relays.fan]
pin = { bcm = 17 }

[devices.wand]
kind = "wand"
address = "F0:00:00:12:34:56"

[devices.glove]
kind = "glove"
address = "C0:00:00:00:00:01"

[devices.robot]
kind = "uart"
address = "C0:00:00:00:00:02"
"#;

/// A controller with its own radio, on which the glove and the robot are connected and the wand sleeps.
struct Room {
    name: String,
    swish: Swish,
    home: Home,
    wand: Device,
    glove: Device,
    robot: Device,
    bluez: Bluez,
}

impl Room {
    /// `more` goes on from the keys of `[mqtt]`.
    async fn start(name: &str, url: &str, more: &str) -> Self {
        let bluez = Bluez::start().await;
        let home = Home::on(&bluez);
        home.configure(&format!("{FITTINGS}\n[mqtt]\nbroker = '{url}'\nname = '{name}'\n{more}"));
        let (glove, robot) = (bluez.add(Spec::glove(GLOVE)), bluez.add(Spec::uart("C0:00:00:00:00:02")));
        let swish = home.serve().await;
        let room =
            Self { name: name.into(), swish, home, wand: bluez.add_asleep(Spec::wand(WAND)), glove, robot, bluez };
        room.devices_ready().await;
        room
    }

    async fn online(name: &str, url: &str, more: &str, watcher: &Watcher) -> Self {
        let room = Self::start(name, url, more).await;
        room.is_online(watcher).await;
        room
    }

    async fn is_online(&self, watcher: &Watcher) {
        watcher.sees(&format!("swish/{}/status", self.name), "online").await;
    }

    async fn devices_ready(&self) {
        for device in ["glove", "robot"] {
            let connected = json!({"device": device, "connected": true});
            until("its devices connect", || !self.swish.events(connected.clone()).is_empty()).await;
        }
    }

    async fn wake_wand(&mut self) {
        self.wand.wake();
        self.swish.next(json!({"device": "wand", "connected": true})).await;
    }

    /// Returns once the controller has seen it.
    async fn tilt(&mut self, tilt: Tilt) {
        self.glove.send(&tilt.encode().bytes);
        self.swish.next(json!({"event": "gesture", "gesture": tilt.name()})).await;
    }

    fn edit(&self, from: &str, to: &str) {
        let config = self.home.config();
        assert!(config.contains(from), "{from}");
        self.home.configure(&config.replace(from, to));
    }

    fn reload(&self, from: &str, to: &str) {
        self.edit(from, to);
        self.swish.signal(Signal::SIGHUP);
    }

    async fn restart(mut self) -> Self {
        self.swish.stop().await;
        self.swish = self.home.serve().await;
        self.devices_ready().await;
        self
    }

    /// Everything written to the robot, once that ends with this line.
    async fn robot_has(&self, last: &str) -> String {
        let text = || String::from_utf8_lossy(&self.robot.writes(UART_TO_NODE).concat()).into_owned();
        until(&format!("the robot is sent {last}"), || text().ends_with(&format!("{last}\n"))).await;
        text()
    }

    /// Sends the robot `again` until it arrives, and gives everything written to the robot.
    async fn obeys_again(&self, watcher: &Watcher) -> String {
        let before = self.robot.writes(UART_TO_NODE).len();
        for _ in 0..200 {
            watcher.publish(&format!("swish/{}/send/robot/set", self.name), "again").await;
            tokio::time::sleep(std::time::Duration::from_millis(200)).await;
            if self.robot.writes(UART_TO_NODE).len() > before {
                break;
            }
        }
        self.robot_has("again").await
    }

    fn fan_was_on(&self) -> bool {
        !self.swish.events(json!({"relay": "fan", "on": true})).is_empty()
    }
}

/// Bindings that tell the robot each of these gestures of another controller, and so count the actions.
fn echoing(controller: &str, gestures: &[&str]) -> String {
    let action = r#"{ do = "send", device = "robot", text = "{gesture}" }"#;
    let binding =
        |gesture| format!("[[bindings]]\ncontroller = '{controller}'\ngesture = '{gesture}'\nactions = [{action}]\n");
    gestures.iter().map(binding).collect()
}
