//! One connection to the broker. Nothing in it survives into the next, so nothing is ever sent again.

use super::{DISCONNECT_TIMEOUT, SUBJECT, fault::Fault};
use crate::common::event::{CastId, Events};
use futures_util::{Stream, StreamExt, stream::BoxStream};
use rumqttc::{NetworkOptions, Transport};
use std::time::Duration;

/// A larger message is never acted on.
pub const MAX_INCOMING_BYTES: usize = 64 * 1024;
/// Room for the whole announcement of the largest configuration: 64 devices of 64 readings, each with a document and a
/// state, and as many to clear. The queue takes memory only as it fills.
pub const MAX_QUEUED: usize = 20_000;
/// rumqttc sets memory aside for this many unacknowledged messages; only the status is ever one.
pub const MAX_UNACKNOWLEDGED: u16 = 16;
/// The broker publishes the will after one and a half times this.
pub const KEEP_ALIVE: Duration = Duration::from_secs(10);
/// The most that a packet holds beside its topic and payload.
const FRAMING_BYTES: usize = 10;

/// What a connection is made of, in either version.
pub struct ConnectOptions<'a> {
    pub host: &'a str,
    pub port: u16,
    pub client_id: String,
    pub login: Option<(&'a str, &'a str)>,
    pub will_topic: String,
    pub transport: Transport,
    pub network: NetworkOptions,
}

pub struct Message {
    pub topic: String,
    pub payload: String,
    pub retain: bool,
    /// Set if a cast set it off.
    pub receipt: Option<Receipt>,
}

/// Notes a failure in a cast's history, if its message is dropped anywhere on the way to the broker.
pub struct Receipt {
    /// `None` once the message has been sent.
    cast: Option<CastId>,
    events: Events,
}

impl Receipt {
    pub fn new(cast: CastId, events: Events) -> Self {
        Self { cast: Some(cast), events }
    }

    fn sent(mut self) {
        self.cast = None;
    }
}

impl Drop for Receipt {
    fn drop(&mut self) {
        self.events.report_failure(self.cast, "A message did not reach the broker.");
    }
}

impl Message {
    pub fn retained(topic: String, payload: impl ToString) -> Self {
        Self { topic, payload: payload.to_string(), retain: true, receipt: None }
    }

    pub fn unretained(topic: String, payload: impl ToString) -> Self {
        Self { topic, payload: payload.to_string(), retain: false, receipt: None }
    }
}

/// Somebody's message, which need not be text.
pub struct Delivery {
    pub topic: String,
    pub payload: Vec<u8>,
    pub retain: bool,
}

pub enum Incoming {
    Delivery(Delivery),
    Subscribed,
    Acknowledged,
    ProbeAnswered,
}

pub enum Request {
    /// At most once, which also keeps a broker from saving it up for a subscriber that is away.
    Publish(Message),
    PublishAcknowledged(Message),
    Subscribe(Vec<String>),
    Unsubscribe(&'static str),
    Disconnect,
}

#[derive(Clone, Copy)]
pub enum Version {
    /// 3.1.1, in which a client hears its own messages, and only what the broker had stored is marked as retained.
    V3,
    V5 {
        max_outgoing_bytes: usize,
    },
}

/// Sending only queues. A full queue means that the broker has stopped reading, and counts as a fault.
pub struct BrokerLink {
    version: Version,
    /// Says whether there was room.
    queue: Box<dyn Fn(Request) -> bool + Send + Sync>,
    /// A stream, because rumqttc's own `poll` must not be dropped half-way.
    incoming: BoxStream<'static, Result<Incoming, Fault>>,
    unacknowledged: usize,
}

impl BrokerLink {
    pub fn new(
        version: Version,
        queue: impl Fn(Request) -> bool + Send + Sync + 'static,
        incoming: impl Stream<Item = Result<Incoming, Fault>> + Send + 'static,
    ) -> Self {
        Self { version, queue: Box::new(queue), incoming: incoming.fuse().boxed(), unacknowledged: 0 }
    }

    pub fn is_v3(&self) -> bool {
        matches!(self.version, Version::V3)
    }

    /// Also writes whatever is queued.
    pub async fn receive(&mut self) -> Result<Incoming, Fault> {
        let incoming = self.incoming.next().await.unwrap_or(Err(Fault::Lost))?;
        if let Incoming::Acknowledged = incoming {
            self.unacknowledged = self.unacknowledged.saturating_sub(1);
        }
        Ok(incoming)
    }

    pub fn send(&self, mut message: Message) -> Result<(), Fault> {
        let Message { topic, payload, .. } = &message;
        if let Version::V5 { max_outgoing_bytes } = self.version
            && topic.len() + payload.len() + FRAMING_BYTES > max_outgoing_bytes
        {
            tracing::warn!("{SUBJECT}: the message for {topic} is too large for the broker; raise its packet size");
            return Ok(());
        }
        let receipt = message.receipt.take();
        self.request(Request::Publish(message))?;
        if let Some(receipt) = receipt {
            receipt.sent();
        }
        Ok(())
    }

    pub fn send_all(&self, messages: Vec<Message>) -> Result<(), Fault> {
        messages.into_iter().try_for_each(|message| self.send(message))
    }

    /// The broker answers this one, and in version 5 tells whether the topic is allowed.
    pub fn send_acknowledged(&mut self, message: Message) -> Result<(), Fault> {
        self.unacknowledged += 1;
        self.request(Request::PublishAcknowledged(message))
    }

    /// Each message comes at most once.
    pub fn subscribe(&self, filters: Vec<String>) -> Result<(), Fault> {
        self.request(Request::Subscribe(filters))
    }

    /// Asks for an [`Incoming::ProbeAnswered`]. rumqttc offers no ping on demand; leaving a topic that was never
    /// joined does as well, as it needs no permission and reaches no subscriber.
    pub fn probe(&self) -> Result<(), Fault> {
        self.request(Request::Unsubscribe("swish/probe"))
    }

    /// Leaves without the will, once everything queued has gone.
    pub async fn close(&mut self) {
        // Some brokers drop what they have read but not yet handled.
        let handled = async { while self.unacknowledged > 0 && self.receive().await.is_ok() {} };
        tokio::time::timeout(DISCONNECT_TIMEOUT / 4, handled).await.ok();
        if self.request(Request::Disconnect).is_ok() {
            let hung_up = async { while self.receive().await.is_ok() {} };
            tokio::time::timeout(DISCONNECT_TIMEOUT / 2, hung_up).await.ok();
        }
    }

    fn request(&self, request: Request) -> Result<(), Fault> {
        (self.queue)(request).then_some(()).ok_or(Fault::Silent)
    }
}
