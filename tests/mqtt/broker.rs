//! A real broker of a test's own, a client that watches it, and a link to it that can stall.
#![allow(dead_code, reason = "the benchmark uses only a part")]

#[path = "watcher.rs"]
mod watcher;

pub use watcher::Watcher;

use crate::support::until;
use nix::{
    sys::signal::{Signal, kill},
    unistd::Pid,
};
use std::{
    fs,
    net::{Ipv4Addr, SocketAddr},
    path::Path,
    process::Stdio,
};
use tempfile::TempDir;
use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::{TcpListener, TcpStream, tcp},
    process::{Child, Command},
    sync::watch,
    task::JoinSet,
};

pub struct Broker {
    pub address: SocketAddr,
    /// It speaks nothing newer than MQTT 3.1.1.
    pub is_old: bool,
    command: Command,
    folder: TempDir,
    process: Option<Child>,
}

/// On a loopback address of its own, where nothing else takes the port while the broker is down.
pub fn free_address() -> SocketAddr {
    let host = Ipv4Addr::new(127, rand::random_range(1..255), rand::random(), rand::random_range(1..255));
    std::net::TcpListener::bind((host, 0)).unwrap().local_addr().unwrap()
}

pub struct Mosquitto;

impl Mosquitto {
    pub async fn start() -> Broker {
        Self::with("").await
    }

    /// `settings` follow those of an open listener.
    pub async fn with(settings: &str) -> Broker {
        let (address, folder) = (free_address(), tempfile::tempdir().unwrap());
        let (host, port, log) = (address.ip(), address.port(), folder.path().join("log"));
        // As root it would otherwise become a user who cannot read the test's files.
        let general = format!("user root\nper_listener_settings true\nlog_dest file {}", log.display());
        let config = format!("{general}\nlistener {port} {host}\nallow_anonymous true\n{settings}\n");
        fs::write(folder.path().join("conf"), config).unwrap();
        let mut command = Command::new("/usr/sbin/mosquitto");
        command.arg("-c").arg(folder.path().join("conf")).stderr(Stdio::null());
        let mut broker = Broker { address, is_old: false, command, folder, process: None };
        broker.revive().await;
        broker
    }
}

pub struct Aedes;

impl Aedes {
    pub async fn start() -> Broker {
        Self::with(&[]).await
    }

    /// The habits are those of `aedes/broker.js`.
    pub async fn with(habits: &[&str]) -> Broker {
        let (address, folder) = (free_address(), tempfile::tempdir().unwrap());
        let package = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/mqtt/aedes");
        assert!(package.join("node_modules/aedes").exists(), "aedes is needed; tests/run installs it");
        let mut command = Command::new("node");
        command
            .arg(package.join("broker.js"))
            .args([address.ip().to_string(), address.port().to_string()])
            .args(habits);
        command.stdout(fs::File::options().create(true).append(true).open(folder.path().join("log")).unwrap());
        let mut broker = Broker { address, is_old: true, command, folder, process: None };
        broker.revive().await;
        broker
    }
}

impl Broker {
    pub fn url(&self) -> String {
        format!("mqtt://{}", self.address)
    }

    /// It forgets everything, retained messages too.
    pub async fn kill(&mut self) {
        self.process.take().unwrap().kill().await.unwrap();
    }

    pub async fn revive(&mut self) {
        fs::write(self.folder.path().join("log"), "").unwrap();
        self.process = Some(self.command.kill_on_drop(true).spawn().expect("tests/run installs the brokers"));
        until("the broker runs", || self.log().contains(" running")).await;
    }

    pub fn signal(&self, signal: Signal) {
        kill(Pid::from_raw(self.process.as_ref().unwrap().id().unwrap() as i32), signal).unwrap();
    }

    pub fn log(&self) -> String {
        fs::read_to_string(self.folder.path().join("log")).unwrap()
    }

    /// How many times any controller has connected.
    pub fn connections(&self) -> usize {
        self.log().matches(" as swish").count()
    }

    /// A client subscribed to everything, which already has what is retained.
    pub async fn watch(&self) -> Watcher {
        Watcher::of(self.address, self.is_old).await
    }
}

/// A way to the broker that can go silent as Wi-Fi does: nothing closes, and everything arrives afterwards.
pub struct Wire {
    pub url: String,
    stalled: watch::Sender<bool>,
    _tasks: JoinSet<()>,
}

impl Wire {
    pub async fn to(broker: &Broker) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let url = format!("mqtt://{}", listener.local_addr().unwrap());
        let (stalled, gate) = watch::channel(false);
        let (address, mut tasks) = (broker.address, JoinSet::new());
        tasks.spawn(async move {
            loop {
                let (near_in, near_out) = listener.accept().await.unwrap().0.into_split();
                let (far_in, far_out) = TcpStream::connect(address).await.unwrap().into_split();
                tokio::spawn(carry(near_in, far_out, gate.clone()));
                tokio::spawn(carry(far_in, near_out, gate.clone()));
            }
        });
        Self { url, stalled, _tasks: tasks }
    }

    pub fn set_stalled(&self, stalled: bool) {
        self.stalled.send_replace(stalled);
    }
}

async fn carry(mut from: tcp::OwnedReadHalf, mut to: tcp::OwnedWriteHalf, mut gate: watch::Receiver<bool>) {
    let mut buffer = [0; 4096];
    loop {
        let length = from.read(&mut buffer).await.unwrap_or(0);
        let open = gate.wait_for(|&stalled| !stalled).await.is_ok();
        if !open || length == 0 || to.write_all(&buffer[..length]).await.is_err() {
            return;
        }
    }
}
