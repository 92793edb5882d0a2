//! Opens a WebSocket to Home Assistant, and authenticates with the token. No proxy is used, and no redirect followed.

use super::error::{Error, MAX_MESSAGE_BYTES};
use crate::{
    common::tls,
    config::{Bridge, BridgeAddress, Scheme},
};
use futures_util::{SinkExt, StreamExt};
use rustls::pki_types::ServerName;
use serde_json::{Value, json};
use std::{path::PathBuf, sync::Arc, time::Duration};
use tokio::net::TcpStream;
use tokio_rustls::{TlsConnector, client::TlsStream};
use tokio_tungstenite::{
    WebSocketStream, client_async_with_config,
    tungstenite::{Message, Utf8Bytes, protocol::WebSocketConfig},
};
use tokio_util::either::Either;

const READ_BUFFER_BYTES: usize = 8 * 1024;
const TIMEOUT: Duration = Duration::from_secs(8);

pub struct Socket(WebSocketStream<Either<TcpStream, Box<TlsStream<TcpStream>>>>);

impl Socket {
    pub async fn send(&mut self, message: &Value) -> Result<(), Error> {
        with_timeout(async { Ok(self.0.send(Message::text(message.to_string())).await?) }).await
    }

    pub async fn next(&mut self) -> Result<Utf8Bytes, Error> {
        loop {
            match self.0.next().await.transpose()? {
                Some(Message::Text(text)) => return Ok(text),
                Some(Message::Close(_)) | None => return Err(Error::Unreachable("it hung up".into())),
                Some(_) => {}
            }
        }
    }

    async fn next_type(&mut self) -> Result<Value, Error> {
        let message: Value = serde_json::from_str(&self.next().await?)?;
        Ok(message["type"].clone())
    }
}

pub async fn open(settings: &Bridge) -> Result<Socket, Error> {
    let (address, token) = settings.address.as_ref().zip(settings.key.as_ref()).ok_or(Error::Token)?;
    with_timeout(async {
        let mut socket = dial(address, settings.ca_file.clone()).await?;
        // A server that does not greet as Home Assistant does is not given the token.
        if socket.next_type().await? != "auth_required" {
            return Err(Error::Garbled("it asks for no token".into()));
        }
        socket.send(&json!({"type": "auth", "access_token": token.expose().trim()})).await?;
        if socket.next_type().await? == "auth_ok" { Ok(socket) } else { Err(Error::Token) }
    })
    .await
}

async fn dial(address: &BridgeAddress, ca_file: Option<PathBuf>) -> Result<Socket, Error> {
    let (host, is_tls) = (address.host.trim_matches(['[', ']']), address.scheme != Some(Scheme::Http));
    let tcp = TcpStream::connect((host, address.port.unwrap_or(if is_tls { 443 } else { 80 }))).await?;
    tcp.set_nodelay(true)?;
    // Without this, the kernel would go on sending a command after its connection had been given up.
    tcp.set_zero_linger()?;
    let stream = if is_tls { Either::Right(secure(tcp, host, ca_file).await?.into()) } else { Either::Left(tcp) };
    let limits = WebSocketConfig::default()
        .read_buffer_size(READ_BUFFER_BYTES)
        .max_frame_size(Some(MAX_MESSAGE_BYTES))
        .max_message_size(Some(MAX_MESSAGE_BYTES));
    let url = format!("{}/api/websocket", address.to_string().replacen("http", "ws", 1));
    Ok(Socket(client_async_with_config(url, stream, Some(limits)).await?.0))
}

async fn secure(tcp: TcpStream, host: &str, ca_file: Option<PathBuf>) -> Result<TlsStream<TcpStream>, Error> {
    let name = ServerName::try_from(host.to_owned()).map_err(|error| Error::Certificate(error.to_string()))?;
    let config = tls::client_config(ca_file).await;
    let config = config.map_err(|error| Error::Certificate(format!("there is none to check it against: {error}")))?;
    Ok(TlsConnector::from(Arc::new(config)).connect(name, tcp).await?)
}

async fn with_timeout<T>(work: impl Future<Output = Result<T, Error>>) -> Result<T, Error> {
    tokio::time::timeout(TIMEOUT, work).await.unwrap_or_else(|_| Err(Error::Unreachable("timed out".into())))
}
