//! A client that sees everything on a broker.

use crate::support::until;
use rumqttc::{self as v3, v5};
use serde_json::Value;
use std::{
    collections::BTreeMap,
    net::SocketAddr,
    sync::{Arc, Mutex},
    time::Instant,
};
use tokio::task::JoinSet;

const MAX_BYTES: u32 = 1 << 24;

#[derive(Clone, Debug)]
pub struct Seen {
    pub topic: String,
    pub payload: String,
    pub retain: bool,
    pub at: Instant,
}

impl Seen {
    fn now(topic: &[u8], payload: &[u8], retain: bool) -> Self {
        let [topic, payload] = [topic, payload].map(|bytes| String::from_utf8_lossy(bytes).into_owned());
        Self { topic, payload, retain, at: Instant::now() }
    }
}

enum Client {
    Old(v3::AsyncClient),
    New(v5::AsyncClient),
}

pub struct Watcher {
    client: Client,
    seen: Arc<Mutex<Vec<Seen>>>,
    _tasks: JoinSet<()>,
}

impl Watcher {
    pub async fn of(broker: SocketAddr, is_old: bool) -> Self {
        let (id, host) = (format!("watcher{}", rand::random::<u32>()), broker.ip().to_string());
        let (seen, mut tasks) = (Arc::<Mutex<Vec<Seen>>>::default(), JoinSet::new());
        let record = seen.clone();
        let client = if is_old {
            let mut options = v3::MqttOptions::new(&id, host, broker.port());
            options.set_max_packet_size(MAX_BYTES as usize, MAX_BYTES as usize).set_inflight(1);
            let (client, mut connection) = v3::AsyncClient::new(options, 64);
            tasks.spawn(async move {
                while let Ok(event) = connection.poll().await {
                    if let v3::Event::Incoming(v3::Packet::Publish(it)) = event {
                        record.lock().unwrap().push(Seen::now(it.topic.as_bytes(), &it.payload, it.retain));
                    }
                }
            });
            client.subscribe("#", v3::QoS::AtMostOnce).await.unwrap();
            Client::Old(client)
        } else {
            use v5::mqttbytes::v5::{Filter, Packet};
            let mut options = v5::MqttOptions::new(&id, host, broker.port());
            options.set_max_packet_size(Some(MAX_BYTES)).set_outgoing_inflight_upper_limit(16);
            let (client, mut connection) = v5::AsyncClient::new(options, 64);
            tasks.spawn(async move {
                while let Ok(event) = connection.poll().await {
                    if let v5::Event::Incoming(Packet::Publish(it)) = event {
                        record.lock().unwrap().push(Seen::now(&it.topic, &it.payload, it.retain));
                    }
                }
            });
            let filter = Filter { preserve_retain: true, ..Filter::new("#", v5::mqttbytes::QoS::AtMostOnce) };
            client.subscribe_many([filter]).await.unwrap();
            Client::New(client)
        };
        let watcher = Self { client, seen, _tasks: tasks };
        watcher.publish(&format!("test/{id}"), "here").await;
        watcher.sees(&format!("test/{id}"), "here").await;
        watcher
    }

    pub async fn publish(&self, topic: &str, payload: impl Into<Vec<u8>>) {
        self.send(topic, payload.into(), false).await;
    }

    pub async fn retain(&self, topic: &str, payload: &str) {
        self.send(topic, payload.into(), true).await;
        self.sees(topic, payload).await;
    }

    async fn send(&self, topic: &str, payload: Vec<u8>, retain: bool) {
        match &self.client {
            Client::Old(client) => client.publish(topic, v3::QoS::AtLeastOnce, retain, payload).await.unwrap(),
            Client::New(client) => {
                client.publish(topic, v5::mqttbytes::QoS::AtLeastOnce, retain, payload).await.unwrap();
            }
        }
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

    /// What the broker now retains. Under MQTT 3.1.1, only what it retained before this client came.
    pub fn retained(&self) -> BTreeMap<String, String> {
        let retained = self.seen().into_iter().filter(|seen| seen.retain);
        let mut retained: BTreeMap<_, _> = retained.map(|seen| (seen.topic, seen.payload)).collect();
        retained.retain(|_, payload| !payload.is_empty());
        retained
    }
}
