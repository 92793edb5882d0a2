//! D-Bus plumbing: timeouts for calls to BlueZ, and our own connections for the calls that btleplug does not make.

use super::Fault;
use crate::common::stall::timeout;
use dbus::{
    Message,
    channel::{BusType, Channel},
    nonblock::{NonblockReply, SyncConnection},
};
use std::{sync::Arc, time::Duration};
use tokio::{
    sync::{Mutex, oneshot},
    task::JoinHandle,
};

/// The timeout for a call that BlueZ answers without using the radio, or with a single exchange over it.
pub const CALL_TIMEOUT: Duration = Duration::from_secs(5);

pub const BLUEZ: &str = "org.bluez";
pub const ADAPTER: &str = "org.bluez.Adapter1";
pub const DEVICE: &str = "org.bluez.Device1";
pub const SERVICE: &str = "org.bluez.GattService1";
pub const CHARACTERISTIC: &str = "org.bluez.GattCharacteristic1";
pub const DBUS: &str = "org.freedesktop.DBus";
pub const DBUS_PATH: &str = "/org/freedesktop/DBus";
pub const PROPERTIES: &str = "org.freedesktop.DBus.Properties";
pub const OBJECTS: &str = "org.freedesktop.DBus.ObjectManager";

/// Awaits a call to BlueZ for at most [`CALL_TIMEOUT`], since any call can hang.
pub async fn call<T, E: Into<Fault>>(call: impl Future<Output = Result<T, E>>) -> Result<T, Fault> {
    timeout(CALL_TIMEOUT, call).await.map_err(|_| Fault::NoAnswer)?.map_err(Into::into)
}

/// Runs `connect`, which blocks until the bus answers, on another thread. Attempts take turns, so that a hung bus holds
/// up only one thread.
pub async fn connect_off_thread<T: Send + 'static>(
    connect: impl FnOnce() -> Option<T> + Send + 'static,
) -> Result<T, Fault> {
    static ATTEMPT: Mutex<()> = Mutex::const_new(());
    let connecting = async {
        let attempt = ATTEMPT.lock().await;
        let connect = move || {
            let _attempt = attempt;
            connect()
        };
        tokio::task::spawn_blocking(connect).await.ok()?
    };
    timeout(CALL_TIMEOUT, connecting).await.ok().flatten().ok_or(Fault::NoBus)
}

/// A connection to the system bus, which closes when it is dropped. BlueZ then ends any scan that was started over it.
pub struct Bus {
    connection: Arc<SyncConnection>,
    driver: JoinHandle<()>,
}

impl Bus {
    pub async fn open() -> Result<Self, Fault> {
        let channel = connect_off_thread(|| Channel::get_private(BusType::System).ok()).await?;
        let (io, connection) = dbus_tokio::connection::from_channel::<SyncConnection>(channel)?;
        let socket = connection.clone();
        let driver = tokio::spawn(async move {
            // The socket must stay open until tokio has stopped watching it.
            let _socket = socket;
            io.await;
        });
        Ok(Self { connection, driver })
    }

    /// Sends a method call, and waits for the reply with no timeout.
    pub async fn ask(&self, question: Message) -> Result<Message, Fault> {
        let (answer, answered) = oneshot::channel();
        let receive = Box::new(|reply, _: &SyncConnection| {
            answer.send(reply).ok();
        });
        self.connection.send_with_reply(question, receive).map_err(|()| Fault::NoBus)?;
        let mut reply = answered.await.map_err(|_| Fault::NoBus)?;
        reply.as_result()?;
        Ok(reply)
    }
}

impl Drop for Bus {
    fn drop(&mut self) {
        self.driver.abort();
    }
}
