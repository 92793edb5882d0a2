//! One connection to the broker. Nothing in it survives into the next, so nothing is ever sent again.

use super::{SUBJECT, fault::Fault, topics::OFFLINE};
use crate::{config::Mqtt, secret::Secret, text, tls};
use futures_util::{StreamExt, stream::BoxStream};
use rumqttc::{
    NetworkOptions, TlsConfiguration, Transport,
    v5::{
        AsyncClient, Event, EventLoop, MqttOptions,
        mqttbytes::{
            QoS,
            v5::{Filter, LastWill, Packet},
        },
    },
};
use rustls::{
    ClientConfig, RootCertStore,
    pki_types::{CertificateDer, pem::PemObject},
};
use rustls_platform_verifier::BuilderVerifierExt;
use std::{error::Error, path::Path, sync::Arc, time::Duration};

/// The broker is told this, and keeps anything larger to itself.
const MAX_INCOMING_BYTES: u32 = 64 * 1024;
/// Room for the whole announcement of the largest configuration.
const MAX_QUEUED: usize = 1024;
/// rumqttc sets memory aside for this many unacknowledged messages; only the status is ever one.
const MAX_UNACKNOWLEDGED: u16 = 16;
/// The broker publishes the will after one and a half times this.
const KEEP_ALIVE: Duration = Duration::from_secs(10);
const CONNECT_SECONDS: u64 = 10;
const MAX_CA_FILE_BYTES: u64 = 1024 * 1024;
/// The most that a packet holds beside its topic and payload.
const FRAMING_BYTES: usize = 10;

pub struct Message {
    pub topic: String,
    pub payload: String,
    pub retain: bool,
}

impl Message {
    pub fn retained(topic: String, payload: impl ToString) -> Self {
        Self { topic, payload: payload.to_string(), retain: true }
    }

    pub fn fleeting(topic: String, payload: impl ToString) -> Self {
        Self { topic, payload: payload.to_string(), retain: false }
    }
}

#[derive(Default)]
pub struct Dialler {
    /// Kept between tries, as the system's roots are slow to read.
    tls: Option<Arc<ClientConfig>>,
}

impl Dialler {
    pub async fn dial(&mut self, settings: &Mqtt, id: u64, status_topic: String) -> Result<Link, Fault> {
        // With one client id, controllers of one name would throw each other off the broker for ever.
        let client_id = format!("swish{id:016x}");
        let mut options = MqttOptions::new(client_id, &settings.broker.host, settings.broker.port);
        let mut network = NetworkOptions::new();
        network.set_tcp_nodelay(true);
        options
            .set_network_options(network)
            .set_clean_start(true)
            .set_keep_alive(KEEP_ALIVE)
            .set_connection_timeout(CONNECT_SECONDS)
            .set_max_packet_size(Some(MAX_INCOMING_BYTES))
            .set_outgoing_inflight_upper_limit(MAX_UNACKNOWLEDGED)
            .set_last_will(LastWill::new(status_topic, OFFLINE, QoS::AtLeastOnce, true, None));
        if let Some(username) = settings.username() {
            options.set_credentials(username.expose(), settings.password().map_or("", Secret::expose));
        }
        if settings.broker.tls {
            options.set_transport(Transport::Tls(TlsConfiguration::Rustls(self.tls(settings).await?)));
        }
        let link = Link::open(options).await;
        if let Err(Fault::Tls(_)) = link {
            // The roots may be mended before the next try.
            self.tls = None;
        }
        link
    }

    async fn tls(&mut self, settings: &Mqtt) -> Result<Arc<ClientConfig>, Fault> {
        if let Some(config) = &self.tls {
            return Ok(config.clone());
        }
        let ca_file = settings.ca_file.clone();
        let loaded = tokio::task::spawn_blocking(move || tls_config(ca_file.as_deref())).await;
        let config =
            loaded.unwrap_or_else(|error| Err(error.into())).map_err(|error| Fault::Roots(error.to_string()))?;
        Ok(self.tls.insert(Arc::new(config)).clone())
    }
}

fn tls_config(ca_file: Option<&Path>) -> Result<ClientConfig, Box<dyn Error + Send + Sync>> {
    let builder = ClientConfig::builder_with_provider(tls::provider()).with_safe_default_protocol_versions()?;
    let Some(path) = ca_file else { return Ok(builder.with_platform_verifier()?.with_no_client_auth()) };
    let pem = text::read(path, MAX_CA_FILE_BYTES).map_err(|error| format!("{path:?}: {error}"))?;
    let mut roots = RootCertStore::empty();
    roots.add_parsable_certificates(CertificateDer::pem_slice_iter(pem.as_bytes()).map_while(Result::ok));
    if roots.is_empty() {
        return Err(format!("{path:?} holds none").into());
    }
    Ok(builder.with_root_certificates(roots).with_no_client_auth())
}

/// Sending only queues. A full queue means that the broker has stopped reading, and counts as a fault.
pub struct Link {
    client: AsyncClient,
    /// A stream, because rumqttc's own `poll` must not be dropped half-way.
    packets: BoxStream<'static, Packet>,
    max_outgoing_bytes: usize,
}

impl Link {
    async fn open(options: MqttOptions) -> Result<Self, Fault> {
        let (client, mut connection) = AsyncClient::new(options, MAX_QUEUED);
        let Event::Incoming(Packet::ConnAck(welcome)) = connection.poll().await.map_err(Fault::from_dialling)? else {
            return Err(Fault::Rebuffed);
        };
        let limit = welcome.properties.and_then(|properties| properties.max_packet_size).unwrap_or(u32::MAX);
        let packets = futures_util::stream::unfold(Box::new(connection), next_packet).fuse().boxed();
        Ok(Self { client, packets, max_outgoing_bytes: limit as usize })
    }

    /// Also writes whatever is queued.
    pub async fn receive(&mut self) -> Result<Packet, Fault> {
        self.packets.next().await.ok_or(Fault::Lost)
    }

    /// At most once, which also keeps a broker from saving it up for a subscriber that is away.
    pub fn send(&self, Message { topic, payload, retain }: Message) -> Result<(), Fault> {
        if topic.len() + payload.len() + FRAMING_BYTES > self.max_outgoing_bytes {
            tracing::warn!("{SUBJECT}: the message for {topic} is too large for the broker; raise its packet size");
            return Ok(());
        }
        self.client.try_publish(topic, QoS::AtMostOnce, retain, payload).map_err(|_| Fault::Silent)
    }

    pub fn send_all(&self, messages: Vec<Message>) -> Result<(), Fault> {
        messages.into_iter().try_for_each(|message| self.send(message))
    }

    /// The broker answers this one, and so tells whether the topic is allowed.
    pub fn send_acknowledged(&self, Message { topic, payload, retain }: Message) -> Result<(), Fault> {
        self.client.try_publish(topic, QoS::AtLeastOnce, retain, payload).map_err(|_| Fault::Silent)
    }

    /// Each message comes at most once, never from this client, and marked if its sender had it retained.
    pub fn subscribe(&self, filters: impl IntoIterator<Item = String>) -> Result<(), Fault> {
        let filter = |path| Filter { nolocal: true, preserve_retain: true, ..Filter::new(path, QoS::AtMostOnce) };
        self.client.try_subscribe_many(filters.into_iter().map(filter)).map_err(|_| Fault::Silent)
    }

    /// Asks for a [`Packet::UnsubAck`]. rumqttc offers no ping on demand; leaving a topic that was never
    /// joined does as well, as it needs no permission and reaches no subscriber.
    pub fn probe(&self) -> Result<(), Fault> {
        self.client.try_unsubscribe("swish/probe").map_err(|_| Fault::Silent)
    }

    /// Leaves without the will, once everything queued has gone.
    pub async fn close(&mut self) {
        if self.client.try_disconnect().is_ok() {
            let hung_up = async { while self.receive().await.is_ok() {} };
            tokio::time::timeout(super::FAREWELL_TIME / 2, hung_up).await.ok();
        }
    }
}

async fn next_packet(mut connection: Box<EventLoop>) -> Option<(Packet, Box<EventLoop>)> {
    loop {
        let event = connection.poll().await.inspect_err(|error| tracing::debug!("{SUBJECT}: {error}")).ok()?;
        if let Event::Incoming(packet) = event {
            return Some((packet, connection));
        }
    }
}
