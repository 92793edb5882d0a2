//! A stand-in BlueZ on a private dbus-daemon, with the habits of the real one that catch clients out.

mod device;
mod protocol;
mod world;

pub use device::{Device, Spec};
pub use world::Connect;

use dbus::{
    arg::{PropMap, RefArg},
    channel::{Channel, MatchingReceiver},
    message::MatchRule,
    nonblock::{Proxy, SyncConnection},
};
use std::{
    process::Stdio,
    sync::{Arc, Mutex, MutexGuard},
    time::Duration,
};
use tempfile::TempDir;
use tokio::{
    io::{AsyncBufReadExt, BufReader},
    process::{Child, Command},
    task::JoinSet,
};
use world::World;

const ADVERTISING_INTERVAL: Duration = Duration::from_millis(100);

pub struct Bluez {
    folder: TempDir,
    bus: Child,
    world: Arc<Mutex<World>>,
    /// What makes up the running "bluetoothd".
    tasks: JoinSet<()>,
}

impl Bluez {
    pub async fn start() -> Self {
        let mut bluez = Self::absent().await;
        bluez.restart().await;
        bluez
    }

    /// The bus alone, until [`Self::restart`].
    pub async fn absent() -> Self {
        let folder = tempfile::tempdir().unwrap();
        Self { bus: start_bus(&folder).await, folder, world: Arc::default(), tasks: JoinSet::new() }
    }

    pub fn bus_address(&self) -> String {
        address(&self.folder)
    }

    /// The adapter's state and faults, and what clients have asked of it.
    pub fn world(&self) -> MutexGuard<'_, World> {
        self.world.lock().unwrap()
    }

    /// A device in range, awake and advertising.
    pub fn add(&self, spec: Spec) -> Device {
        let device = self.add_asleep(spec);
        device.wake();
        device
    }

    pub fn add_asleep(&self, spec: Spec) -> Device {
        Device::new(self.world.clone(), self.world().add(spec))
    }

    /// As by SIGKILL: it sends no signal, and every link and scan is lost.
    pub async fn kill(&mut self) {
        self.world().forget_everything();
        self.tasks.shutdown().await;
    }

    pub async fn restart_bus(&mut self) {
        self.kill().await;
        self.bus.kill().await.unwrap();
        self.bus = start_bus(&self.folder).await;
        self.restart().await;
    }

    pub async fn restart(&mut self) {
        self.kill().await;
        let mut channel = Channel::open_private(&self.bus_address()).unwrap();
        channel.register().unwrap();
        let (driver, connection) = dbus_tokio::connection::from_channel::<SyncConnection>(channel).unwrap();
        self.tasks.spawn(async { drop(driver.await) });
        self.world().connection = Some(connection.clone());

        let world = self.world.clone();
        let answer = move |call, _: &SyncConnection| {
            protocol::answer(&mut world.lock().unwrap(), call);
            true
        };
        connection.start_receive(MatchRule::new_method_call(), Box::new(answer));
        let (world, departures) =
            (self.world.clone(), MatchRule::new_signal("org.freedesktop.DBus", "NameOwnerChanged"));
        connection.add_match_no_cb(&departures.match_str()).await.unwrap();
        let depart = move |signal: dbus::Message, _: &SyncConnection| {
            if let Ok((client, _, "")) = signal.read3::<&str, &str, &str>() {
                world.lock().unwrap().lose_client(client);
            }
            true
        };
        connection.start_receive(departures, Box::new(depart));
        connection.request_name("org.bluez", true, true, false).await.unwrap();

        let world = self.world.clone();
        self.tasks.spawn(async move {
            loop {
                tokio::time::sleep(ADVERTISING_INTERVAL).await;
                world.lock().unwrap().advertise_all();
            }
        });
    }

    /// Of all the bus's clients together.
    pub async fn match_rules(&self) -> u64 {
        let connection = self.world().connection.clone().unwrap();
        let bus = Proxy::new("org.freedesktop.DBus", "/org/freedesktop/DBus", Duration::from_secs(30), connection);
        let (stats,): (PropMap,) = bus.method_call("org.freedesktop.DBus.Debug.Stats", "GetStats", ()).await.unwrap();
        stats["MatchRules"].as_u64().unwrap()
    }
}

fn address(folder: &TempDir) -> String {
    format!("unix:path={}/bus", folder.path().display())
}

async fn start_bus(folder: &TempDir) -> Child {
    let config = folder.path().join("bus.conf");
    let policy = r#"<allow user="*"/><allow own="*"/><allow send_destination="*"/><allow receive_sender="*"/>"#;
    let listen = address(folder);
    std::fs::write(
        &config,
        format!(r#"<busconfig><listen>{listen}</listen><policy context="default">{policy}</policy></busconfig>"#),
    )
    .unwrap();
    let mut command = Command::new("dbus-daemon");
    command.arg("--config-file").arg(config).args(["--nofork", "--print-address"]);
    command.stdout(Stdio::piped()).stderr(Stdio::null()).kill_on_drop(true);
    let mut bus = command.spawn().expect("dbus-daemon is needed; tests/run installs it");
    BufReader::new(bus.stdout.take().unwrap()).read_line(&mut String::new()).await.unwrap();
    bus
}
