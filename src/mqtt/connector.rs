//! Connects to the broker, with MQTT 5 if the broker speaks it and otherwise with 3.1.1.

use super::{
    SUBJECT,
    fault::Fault,
    link::{BrokerLink, ConnectOptions},
    v3, v5,
};
use crate::{
    common::{secret::Secret, tls},
    config::Mqtt,
};
use rumqttc::{NetworkOptions, TlsConfiguration, Transport};
use rustls::ClientConfig;
use std::{sync::Arc, time::Duration};
use tokio::time::{Instant, timeout};

const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);
/// The timeout for the first try with MQTT 5, to which some old brokers never reply.
const FIRST_V5_TIMEOUT: Duration = Duration::from_secs(4);
/// The timeout for the second try with MQTT 5 is this, plus twice the time that the broker took to answer 3.1.1.
const SECOND_V5_TIMEOUT: Duration = Duration::from_secs(1);

#[derive(Default)]
pub struct Connector {
    /// The TLS settings. They are kept between tries, as the system's root certificates are slow to read.
    tls: Option<Arc<ClientConfig>>,
    /// Whether the fallback to 3.1.1 has been logged.
    fell_back: bool,
}

impl Connector {
    pub async fn connect(&mut self, settings: &Mqtt, id: u64, status_topic: String) -> Result<BrokerLink, Fault> {
        let mut network = NetworkOptions::new();
        network.set_tcp_nodelay(true);
        network.set_connection_timeout(CONNECT_TIMEOUT.as_secs());
        let wanted = ConnectOptions {
            host: &settings.broker.host,
            port: settings.broker.port,
            // The client id is random. Otherwise two controllers with one name would throw each other off the broker
            // for ever.
            client_id: format!("swish{id:016x}"),
            login: settings.username().map(|user| (user.expose(), settings.password().map_or("", Secret::expose))),
            will_topic: status_topic,
            transport: if settings.broker.tls {
                Transport::Tls(TlsConfiguration::Rustls(self.tls(settings).await?))
            } else {
                Transport::Tcp
            },
            network,
        };
        let link = negotiate(&wanted).await;
        match &link {
            // The root certificates are read again, as someone may fix them before the next try.
            Err(Fault::Tls(_)) => self.tls = None,
            Ok(link) if link.is_v3() && !self.fell_back => {
                self.fell_back = true;
                tracing::info!("{SUBJECT}: {} does not speak MQTT 5, so swish speaks 3.1.1", settings.broker);
            }
            _ => {}
        }
        link
    }

    async fn tls(&mut self, settings: &Mqtt) -> Result<Arc<ClientConfig>, Fault> {
        if let Some(config) = &self.tls {
            return Ok(config.clone());
        }
        let config =
            tls::client_config(settings.ca_file.clone()).await.map_err(|error| Fault::Roots(error.to_string()))?;
        Ok(self.tls.insert(Arc::new(config)).clone())
    }
}

/// Tries MQTT 5, then 3.1.1, then 5 again. A broker that hangs up or says nothing may be old, or may be just starting.
/// Version 5 gives more guarantees, so it gets a second try once the broker is known to answer.
async fn negotiate(wanted: &ConnectOptions<'_>) -> Result<BrokerLink, Fault> {
    if let Some(link) = try_version_5(wanted, FIRST_V5_TIMEOUT).await? {
        return Ok(link);
    }
    let asked = Instant::now();
    let mut trial = v3::open(wanted).await?;
    let answer_timeout = SECOND_V5_TIMEOUT + 2 * asked.elapsed();
    trial.close().await;
    match try_version_5(wanted, answer_timeout).await? {
        Some(link) => Ok(link),
        None => v3::open(wanted).await,
    }
}

/// Tries MQTT 5. Returns `None` if the failure may mean that the broker does not speak it.
async fn try_version_5(wanted: &ConnectOptions<'_>, answer_timeout: Duration) -> Result<Option<BrokerLink>, Fault> {
    match timeout(answer_timeout, v5::open(wanted)).await {
        Err(_) | Ok(Err(Fault::ClosedAtOnce | Fault::Silent)) => Ok(None),
        Ok(outcome) => outcome.map(Some),
    }
}
