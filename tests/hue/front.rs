//! Other ways in to a stand-in bridge: over TLS, or at a chosen address. Each notes what it is asked.

use axum::{Router, extract::Request, middleware::map_request, serve::Listener};
use rcgen::{CertificateParams, DnType, KeyPair};
use rustls::{ServerConfig, pki_types::PrivateKeyDer};
use std::{
    io,
    net::SocketAddr,
    sync::{Arc, Mutex},
};
use swish::internals::{sim::bridge::ID, tls};
use tokio::net::{TcpListener, TcpStream};
use tokio_rustls::{TlsAcceptor, server::TlsStream};
use tokio_util::sync::{CancellationToken, DropGuard};

pub const ANY_PORT: &str = "127.0.0.1:0";

/// Self-signed and naming only the bridge's id, like an early square bridge's.
pub fn certificate() -> TlsAcceptor {
    let (mut params, key) = (CertificateParams::default(), KeyPair::generate().unwrap());
    params.distinguished_name.push(DnType::CommonName, ID);
    let chain = vec![params.self_signed(&key).unwrap().into()];
    let builder = ServerConfig::builder_with_provider(tls::provider()).with_safe_default_protocol_versions().unwrap();
    let key = PrivateKeyDer::Pkcs8(key.serialize_der().into());
    Arc::new(builder.with_no_client_auth().with_single_cert(chain, key).unwrap()).into()
}

/// Stops when dropped.
pub struct Front {
    pub address: String,
    requests: Arc<Mutex<Vec<String>>>,
    _stop: DropGuard,
}

impl Front {
    pub async fn start(address: &str, tls: Option<TlsAcceptor>, router: Router) -> Self {
        let listener = TcpListener::bind(address).await.unwrap();
        let (address, stop) = (listener.local_addr().unwrap().to_string(), CancellationToken::new());
        let requests = Arc::<Mutex<Vec<String>>>::default();
        let noted = requests.clone();
        let router = router.layer(map_request(move |request: Request| {
            noted.lock().unwrap().push(format!("{} {}", request.method(), request.uri()));
            std::future::ready(request)
        }));
        let stopped = stop.clone().cancelled_owned();
        match tls {
            Some(tls) => {
                tokio::spawn(axum::serve(Tls(listener, tls), router).with_graceful_shutdown(stopped).into_future())
            }
            None => tokio::spawn(axum::serve(listener, router).with_graceful_shutdown(stopped).into_future()),
        };
        Self { address, requests, _stop: stop.drop_guard() }
    }

    /// Each as its method and path.
    pub fn requests(&self) -> Vec<String> {
        self.requests.lock().unwrap().clone()
    }
}

struct Tls(TcpListener, TlsAcceptor);

impl Listener for Tls {
    type Io = TlsStream<TcpStream>;
    type Addr = SocketAddr;

    async fn accept(&mut self) -> (Self::Io, SocketAddr) {
        loop {
            let (stream, peer) = Listener::accept(&mut self.0).await;
            stream.set_nodelay(true).ok();
            if let Ok(stream) = self.1.accept(stream).await {
                return (stream, peer);
            }
        }
    }

    fn local_addr(&self) -> io::Result<SocketAddr> {
        self.0.local_addr()
    }
}
