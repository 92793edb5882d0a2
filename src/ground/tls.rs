//! The cryptography behind every TLS connection.

use rustls::crypto::CryptoProvider;
use std::sync::Arc;

/// Also makes it the process's default, which reqwest needs before it builds any client.
#[expect(deprecated, reason = "ring lacks post-quantum key exchange, but is small and cross-builds with gcc alone")]
pub fn provider() -> Arc<CryptoProvider> {
    let provider = rustls::crypto::ring::default_provider();
    provider.clone().install_default().ok();
    Arc::new(provider)
}
