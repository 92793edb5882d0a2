//! The listening socket, and the limits that keep slow or numerous clients from costing anything.
//!
//! A kiosk's connection carries one request, so it is either waiting for that, being answered, or done.

use crate::config::ListenError;
use axum::{
    extract::connect_info::Connected,
    serve::{IncomingStream, Listener},
};
use std::{
    io::{self, ErrorKind},
    net::{IpAddr, Ipv4Addr, SocketAddr},
    pin::Pin,
    sync::{
        Arc, Weak,
        atomic::{AtomicBool, Ordering},
    },
    task::{Context, Poll, ready},
    time::Duration,
};
use tokio::{
    io::{AsyncRead, AsyncWrite, ReadBuf},
    net::{TcpListener, TcpSocket, TcpStream, lookup_host},
    time::{Instant, Sleep, sleep},
};
use tokio_util::sync::{CancellationToken, DropGuard, WaitForCancellationFutureOwned};
use url::Host;

/// Headers and body together.
const MAX_REQUEST_BYTES: usize = super::MAX_BODY_BYTES + 16 * 1024;
/// A connection that has taken no byte for this long is closed: its request is late, or its reader stalled.
pub const PATIENCE: Duration = Duration::from_secs(15);
/// Left alone, the kernel would queue megabytes for a stalled reader.
const SEND_BUFFER_BYTES: u32 = 32 * 1024;

/// Dropping it closes every connection.
pub struct Connections {
    listener: TcpListener,
    address: SocketAddr,
    most: usize,
    reused: bool,
    /// Oldest first.
    seats: Vec<Seat>,
}

/// Dropping it closes its connection.
struct Seat {
    answering: Weak<AtomicBool>,
    _occupant: DropGuard,
}

pub struct Connection {
    stream: TcpStream,
    answering: Arc<AtomicBool>,
    unseated: Pin<Box<WaitForCancellationFutureOwned>>,
    deadline: Pin<Box<Sleep>>,
    /// Of the present request.
    bytes_read: usize,
    reused: bool,
}

/// The address of this machine that a client connected to.
#[derive(Clone, Copy)]
pub struct LocalAddress(pub Option<IpAddr>);

impl Connections {
    pub async fn listen(address: Result<(Host, u16), ListenError>, most: usize) -> io::Result<Self> {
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
        Ok(Self {
            address: socket.local_addr()?,
            listener: socket.listen(512)?,
            most,
            reused: false,
            seats: Vec::new(),
        })
    }

    /// Lets each connection carry one request after another.
    pub fn reused(self) -> Self {
        Self { reused: true, ..self }
    }

    pub fn address(&self) -> SocketAddr {
        self.address
    }

    /// Turning newcomers away would let idle sockets lock the screen out, so the oldest idle one goes.
    fn make_room(&mut self) {
        self.seats.retain(|seat| seat.answering.strong_count() > 0);
        if self.seats.len() >= self.most {
            let is_idle = |seat: &Seat| seat.answering.upgrade().is_none_or(|flag| !flag.load(Ordering::Relaxed));
            self.seats.remove(self.seats.iter().position(is_idle).unwrap_or_default());
        }
    }
}

impl Listener for Connections {
    type Io = Connection;
    type Addr = SocketAddr;

    async fn accept(&mut self) -> (Connection, SocketAddr) {
        // In a burst, those already seated get their turn before the next arrival can unseat them.
        tokio::task::yield_now().await;
        let (stream, peer) = Listener::accept(&mut self.listener).await;
        self.make_room();
        let (answering, unseat) = (Arc::default(), CancellationToken::new());
        let unseated = Box::pin(unseat.clone().cancelled_owned());
        self.seats.push(Seat { answering: Arc::downgrade(&answering), _occupant: unseat.drop_guard() });
        (
            Connection {
                stream,
                answering,
                unseated,
                deadline: Box::pin(sleep(PATIENCE)),
                bytes_read: 0,
                reused: self.reused,
            },
            peer,
        )
    }

    fn local_addr(&self) -> io::Result<SocketAddr> {
        Ok(self.address)
    }
}

impl Connected<IncomingStream<'_, Connections>> for LocalAddress {
    fn connect_info(incoming: IncomingStream<'_, Connections>) -> Self {
        Self(incoming.io().stream.local_addr().ok().map(|address| address.ip().to_canonical()))
    }
}

impl Connection {
    /// Fails once the connection must close, and otherwise arranges to be woken when it must.
    fn still_welcome(&mut self, context: &mut Context) -> io::Result<()> {
        let over = self.unseated.as_mut().poll(context).is_ready() || self.deadline.as_mut().poll(context).is_ready();
        if over { Err(ErrorKind::TimedOut.into()) } else { Ok(()) }
    }
}

impl AsyncRead for Connection {
    fn poll_read(mut self: Pin<&mut Self>, context: &mut Context, buffer: &mut ReadBuf) -> Poll<io::Result<()>> {
        self.still_welcome(context)?;
        if self.bytes_read > MAX_REQUEST_BYTES {
            return Poll::Ready(Err(ErrorKind::QuotaExceeded.into()));
        }
        let before = buffer.filled().len();
        ready!(Pin::new(&mut self.stream).poll_read(context, buffer))?;
        self.bytes_read += buffer.filled().len() - before;
        Poll::Ready(Ok(()))
    }
}

impl AsyncWrite for Connection {
    fn poll_write(mut self: Pin<&mut Self>, context: &mut Context, bytes: &[u8]) -> Poll<io::Result<usize>> {
        self.still_welcome(context)?;
        let written = ready!(Pin::new(&mut self.stream).poll_write(context, bytes))?;
        self.answering.store(true, Ordering::Relaxed);
        if self.reused {
            self.bytes_read = 0;
        }
        self.deadline.as_mut().reset(Instant::now() + PATIENCE);
        Poll::Ready(Ok(written))
    }

    fn poll_flush(mut self: Pin<&mut Self>, context: &mut Context) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_flush(context)
    }

    /// Discards what the client still sends. Closing on unread bytes would reset the connection, and
    /// the client would never see why its request was refused.
    fn poll_shutdown(mut self: Pin<&mut Self>, context: &mut Context) -> Poll<io::Result<()>> {
        self.still_welcome(context)?;
        ready!(Pin::new(&mut self.stream).poll_shutdown(context))?;
        self.answering.store(false, Ordering::Relaxed);
        let mut scrap = [0; 4096];
        loop {
            let mut unread = ReadBuf::new(&mut scrap);
            ready!(Pin::new(&mut self.stream).poll_read(context, &mut unread))?;
            if unread.filled().is_empty() {
                return Poll::Ready(Ok(()));
            }
        }
    }
}
