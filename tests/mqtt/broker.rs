//! A real Mosquitto of a test's own, a client that watches it, and a link to it that can stall.
#![allow(dead_code, reason = "the benchmark uses only a part")]

use crate::support::until;
use nix::{
    sys::signal::{Signal, kill},
    unistd::Pid,
};
use rumqttc::v5::{
    AsyncClient, Event, MqttOptions,
    mqttbytes::{
        QoS,
        v5::{Filter, Packet},
    },
};
use serde_json::Value;
use std::{
    collections::BTreeMap,
    fs,
    net::{Ipv4Addr, SocketAddr},
    process::Stdio,
    sync::{Arc, Mutex},
    time::Instant,
};
use tempfile::TempDir;
use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::{TcpListener, TcpStream, tcp},
    process::{Child, Command},
    sync::watch,
    task::JoinSet,
};

pub struct Mosquitto {
    pub address: SocketAddr,
    folder: TempDir,
    process: Option<Child>,
}

/// On a loopback address of its own, where nothing else takes the port while the broker is down.
pub fn free_address() -> SocketAddr {
    let host = Ipv4Addr::new(127, rand::random_range(1..255), rand::random(), rand::random_range(1..255));
    std::net::TcpListener::bind((host, 0)).unwrap().local_addr().unwrap()
}

impl Mosquitto {
    pub async fn start() -> Self {
        Self::with("").await
    }

    /// `settings` follow those of an open listener.
    pub async fn with(settings: &str) -> Self {
        let (address, folder) = (free_address(), tempfile::tempdir().unwrap());
        let (host, port, log) = (address.ip(), address.port(), folder.path().join("log"));
        // As root it would otherwise become a user who cannot read the test's files.
        let general = format!("user root\nper_listener_settings true\nlog_dest file {}", log.display());
        let config = format!("{general}\nlistener {port} {host}\nallow_anonymous true\n{settings}\n");
        fs::write(folder.path().join("conf"), config).unwrap();
        let mut broker = Self { address, folder, process: None };
        broker.revive().await;
        broker
    }

    pub fn url(&self) -> String {
        format!("mqtt://{}", self.address)
    }

    /// It forgets everything, retained messages too.
    pub async fn kill(&mut self) {
        self.process.take().unwrap().kill().await.unwrap();
    }

    pub async fn revive(&mut self) {
        fs::write(self.folder.path().join("log"), "").unwrap();
        let mut command = Command::new("/usr/sbin/mosquitto");
        command.arg("-c").arg(self.folder.path().join("conf")).stderr(Stdio::null()).kill_on_drop(true);
        self.process = Some(command.spawn().expect("Mosquitto is needed; tests/run installs it"));
        until("Mosquitto runs", || self.log().contains(" running")).await;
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
        let id = format!("watcher{}", rand::random::<u32>());
        let mut options = MqttOptions::new(&id, self.address.ip().to_string(), self.address.port());
        options.set_max_packet_size(Some(1 << 24)).set_outgoing_inflight_upper_limit(16);
        let (client, mut connection) = AsyncClient::new(options, 64);
        let (seen, mut tasks) = (Arc::<Mutex<Vec<Seen>>>::default(), JoinSet::new());
        let record = seen.clone();
        tasks.spawn(async move {
            while let Ok(event) = connection.poll().await {
                if let Event::Incoming(Packet::Publish(message)) = event {
                    let [topic, payload] =
                        [message.topic, message.payload].map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
                    record.lock().unwrap().push(Seen { topic, payload, retain: message.retain, at: Instant::now() });
                }
            }
        });
        let filter = Filter { preserve_retain: true, ..Filter::new("#", QoS::AtMostOnce) };
        client.subscribe_many([filter]).await.unwrap();
        let watcher = Watcher { client, seen, _tasks: tasks };
        watcher.publish(&format!("test/{id}"), "here").await;
        watcher.sees(&format!("test/{id}"), "here").await;
        watcher
    }
}

#[derive(Clone, Debug)]
pub struct Seen {
    pub topic: String,
    pub payload: String,
    pub retain: bool,
    pub at: Instant,
}

pub struct Watcher {
    client: AsyncClient,
    seen: Arc<Mutex<Vec<Seen>>>,
    _tasks: JoinSet<()>,
}

impl Watcher {
    pub async fn publish(&self, topic: &str, payload: impl Into<Vec<u8>>) {
        self.client.publish(topic, QoS::AtLeastOnce, false, payload.into()).await.unwrap();
    }

    pub async fn retain(&self, topic: &str, payload: &str) {
        self.client.publish(topic, QoS::AtLeastOnce, true, payload.to_owned()).await.unwrap();
        self.sees(topic, payload).await;
    }

    pub fn seen(&self) -> Vec<Seen> {
        self.seen.lock().unwrap().clone()
    }

    pub fn forget(&self) {
        self.seen.lock().unwrap().clear();
    }

    pub fn payloads(&self, topic: &str) -> Vec<String> {
        self.seen.lock().unwrap().iter().filter(|seen| seen.topic == topic).map(|seen| seen.payload.clone()).collect()
    }

    /// Waits until this is the topic's latest message.
    pub async fn sees(&self, topic: &str, payload: &str) {
        until(&format!("{topic} is {payload:?}"), || self.payloads(topic).last().is_some_and(|last| last == payload))
            .await;
    }

    /// All the topic's messages, once there are at least so many.
    pub async fn json(&self, topic: &str, count: usize) -> Vec<Value> {
        until(&format!("{topic} has {count} messages"), || self.payloads(topic).len() >= count).await;
        self.payloads(topic).iter().map(|payload| serde_json::from_str(payload).unwrap()).collect()
    }

    /// What the broker now retains.
    pub fn retained(&self) -> BTreeMap<String, String> {
        let retained = self.seen().into_iter().filter(|seen| seen.retain);
        let mut retained: BTreeMap<_, _> = retained.map(|seen| (seen.topic, seen.payload)).collect();
        retained.retain(|_, payload| !payload.is_empty());
        retained
    }
}

/// A way to the broker that can go silent as Wi-Fi does: nothing closes, and everything arrives afterwards.
pub struct Wire {
    pub url: String,
    stalled: watch::Sender<bool>,
    _tasks: JoinSet<()>,
}

impl Wire {
    pub async fn to(broker: &Mosquitto) -> Self {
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
