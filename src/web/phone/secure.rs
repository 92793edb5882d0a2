//! TLS over the listening socket. Handshakes run side by side, so a stalled one holds up no other.

use crate::web::connections::{Connection, Connections};
use axum::serve::Listener;
use futures_util::{FutureExt, StreamExt, future::BoxFuture, stream::FuturesUnordered};
use std::{io, net::SocketAddr};
use tokio_rustls::{TlsAcceptor, server::TlsStream};

pub struct Secure {
    connections: Connections,
    acceptor: TlsAcceptor,
    /// As many and as long as `connections` allows.
    handshakes: FuturesUnordered<BoxFuture<'static, (io::Result<TlsStream<Connection>>, SocketAddr)>>,
}

impl Secure {
    pub fn new(connections: Connections, acceptor: TlsAcceptor) -> Self {
        Self { connections, acceptor, handshakes: FuturesUnordered::new() }
    }
}

impl Listener for Secure {
    type Io = TlsStream<Connection>;
    type Addr = SocketAddr;

    async fn accept(&mut self) -> (Self::Io, SocketAddr) {
        loop {
            tokio::select! {
                (connection, peer) = self.connections.accept() => {
                    self.handshakes.push(self.acceptor.accept(connection).map(move |stream| (stream, peer)).boxed());
                }
                // Every browser breaks one off, to show its warning.
                Some((stream, peer)) = self.handshakes.next() => if let Ok(stream) = stream {
                    return (stream, peer);
                },
            }
        }
    }

    fn local_addr(&self) -> io::Result<SocketAddr> {
        self.connections.local_addr()
    }
}
