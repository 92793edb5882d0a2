//! The listening socket that the kiosk and the phones each have, and what both do with every request.

use super::{
    connection::{Connection, Ends, Session, Welcome},
    requests,
};
use crate::{common::event::Events, config::ListenError};
use axum::{
    Router,
    extract::connect_info::Connected,
    middleware::{from_fn, map_response},
    serve::{self, IncomingStream},
};
use futures_util::{FutureExt, StreamExt, future::BoxFuture, stream::FuturesUnordered};
use std::{
    future::poll_fn,
    io::{self, ErrorKind},
    net::{Ipv4Addr, SocketAddr},
    task::Poll,
    time::Duration,
};
use tokio::net::{TcpListener, TcpSocket, TcpStream, lookup_host};
use tokio_rustls::TlsAcceptor;
use url::Host;

/// How soon whatever failed is tried again.
pub const RETRY: Duration = Duration::from_secs(2);
/// Left alone, the kernel would queue megabytes for a stalled reader.
const SEND_BUFFER_BYTES: u32 = 32 * 1024;

/// A problem and its remedy.
pub type Trouble = (String, &'static str);

/// Dropping it closes every connection.
pub struct Listener {
    port: Port,
    address: SocketAddr,
    most: usize,
    tls: Option<TlsAcceptor>,
    /// Oldest first.
    sessions: Vec<Session>,
    /// Side by side, so that a stalled handshake holds up no other.
    opening: FuturesUnordered<BoxFuture<'static, (io::Result<Connection>, SocketAddr)>>,
}

impl Listener {
    /// It keeps at most `most` connections open.
    pub async fn bind(address: Result<(Host, u16), ListenError>, most: usize, events: &Events) -> io::Result<Self> {
        let address = match address.map_err(io::Error::other)? {
            (Host::Ipv4(address), port) => (address, port).into(),
            (Host::Ipv6(address), port) => (address, port).into(),
            // No resolver has a say in what goes without a token.
            (Host::Domain(name), port) if name == "localhost" => (Ipv4Addr::LOCALHOST, port).into(),
            (Host::Domain(name), port) => lookup_host((name, port)).await?.next().ok_or(ErrorKind::NotFound)?,
        };
        let socket = if address.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() }?;
        socket.set_reuseaddr(true)?;
        socket.set_nodelay(true)?;
        socket.set_send_buffer_size(SEND_BUFFER_BYTES)?;
        socket.bind(address)?;
        let address = socket.local_addr()?;
        let subject = format!("port {}", address.port());
        let port = Port { socket: socket.listen(512)?, events: events.clone(), subject, is_troubled: false };
        Ok(Self { port, address, most, tls: None, sessions: Vec::new(), opening: FuturesUnordered::new() })
    }

    /// Plain requests still reach the routes, which tell them by [`Ends::encrypted`].
    pub fn with_tls(self, tls: TlsAcceptor) -> Self {
        Self { tls: Some(tls), ..self }
    }

    pub fn address(&self) -> SocketAddr {
        self.address
    }

    /// For ever.
    pub async fn serve(self, routes: Router) {
        let routes = routes.layer(from_fn(requests::whole)).layer(map_response(requests::add_headers));
        axum::serve(self, routes.into_make_service_with_connect_info::<Ends>()).await.ok();
    }

    /// Turning newcomers away would let idle sockets lock the screen out, so the oldest idle one goes.
    fn make_room(&mut self) -> Welcome {
        self.sessions.retain(Session::is_taken);
        if self.sessions.len() >= self.most {
            self.sessions.remove(self.sessions.iter().position(Session::is_idle).unwrap_or_default());
        }
        let (welcome, session) = Welcome::new();
        self.sessions.push(session);
        welcome
    }
}

impl serve::Listener for Listener {
    type Io = Connection;
    type Addr = SocketAddr;

    async fn accept(&mut self) -> (Connection, SocketAddr) {
        loop {
            tokio::select! {
                biased;
                // Every browser breaks a handshake off, to show its warning.
                Some((opened, peer)) = self.opening.next() => if let Ok(connection) = opened {
                    return (connection, peer);
                },
                (stream, peer) = self.port.accept() => {
                    let opening = Connection::open(stream, self.make_room(), self.tls.clone());
                    self.opening.push(opening.map(move |opened| (opened, peer)).boxed());
                }
            }
        }
    }

    fn local_addr(&self) -> io::Result<SocketAddr> {
        Ok(self.address)
    }
}

impl Connected<IncomingStream<'_, Listener>> for Ends {
    fn connect_info(incoming: IncomingStream<'_, Listener>) -> Self {
        incoming.io().ends
    }
}

/// A socket that has a trouble for as long as it can take no connection.
struct Port {
    socket: TcpListener,
    events: Events,
    subject: String,
    is_troubled: bool,
}

impl Port {
    async fn accept(&mut self) -> (TcpStream, SocketAddr) {
        loop {
            // In a burst, those already seated get their turn before the next arrival can unseat them.
            tokio::task::yield_now().await;
            let accepted = poll_fn(|context| {
                let accepted = self.socket.poll_accept(context);
                if !matches!(accepted, Poll::Ready(Err(_))) && std::mem::take(&mut self.is_troubled) {
                    self.events.mended(&self.subject);
                }
                accepted
            });
            match accepted.await {
                Ok(accepted) => return accepted,
                Err(error) if matches!(error.kind(), ErrorKind::ConnectionAborted | ErrorKind::ConnectionReset) => {}
                Err(error) => {
                    self.is_troubled = true;
                    let remedy = "free some memory, or raise the limit on open files (LimitNOFILE, or ulimit -n)";
                    self.events.trouble(&self.subject, format!("cannot take a connection: {error}"), remedy);
                    tokio::time::sleep(RETRY).await;
                }
            }
        }
    }
}

impl Drop for Port {
    fn drop(&mut self) {
        self.events.withdraw(&self.subject);
    }
}

pub fn binding_trouble(listen: &str, error: &io::Error) -> Trouble {
    let remedy = match error.kind() {
        ErrorKind::AddrInUse => "stop the program that has the port (another swish?), or choose another port",
        ErrorKind::PermissionDenied => "choose a port from 1024 up",
        _ => "check the network, and that the address is one of this machine's",
    };
    (format!("cannot listen on {listen}: {error}"), remedy)
}
