//! Locks between processes. They need no writable folder, work across users, and are released when their holder exits.

use std::{
    hash::{DefaultHasher, Hash, Hasher},
    io::{self, ErrorKind},
    os::{
        linux::net::SocketAddrExt,
        unix::net::{SocketAddr, UnixDatagram},
    },
    path::Path,
};

/// A lock that is held, in the form of a bound abstract Unix socket.
pub struct Lock {
    _socket: UnixDatagram,
}

impl Lock {
    /// Takes the lock of this name for these paths. Returns `None` while someone else holds it.
    pub fn take(name: &str, paths: &[&Path]) -> io::Result<Option<Self>> {
        match UnixDatagram::bind_addr(&address(name, paths)?) {
            Err(error) if error.kind() == ErrorKind::AddrInUse => Ok(None),
            bound => bound.map(|socket| Some(Self { _socket: socket })),
        }
    }
}

/// Tells whether a lock is held, without ever taking it.
pub struct Probe {
    socket: UnixDatagram,
    address: SocketAddr,
}

impl Probe {
    pub fn new(name: &str, paths: &[&Path]) -> io::Result<Self> {
        Ok(Self { socket: UnixDatagram::unbound()?, address: address(name, paths)? })
    }

    /// Whether the lock is held. This costs one system call, which never blocks.
    pub fn is_held(&self) -> bool {
        self.socket.connect_addr(&self.address).is_ok()
    }
}

fn address(name: &str, paths: &[&Path]) -> io::Result<SocketAddr> {
    let mut name = format!("swish/{name}");
    for path in paths {
        let mut hasher = DefaultHasher::new();
        path.canonicalize().as_deref().unwrap_or(path).hash(&mut hasher);
        name += &format!("/{:x}", hasher.finish());
    }
    SocketAddr::from_abstract_name(name)
}
