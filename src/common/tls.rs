//! TLS set-up: the cryptography provider, and the root certificates that clients trust.

use super::text;
use rustls::{
    ClientConfig, RootCertStore,
    crypto::CryptoProvider,
    pki_types::{CertificateDer, pem::PemObject},
};
use rustls_platform_verifier::BuilderVerifierExt;
use std::{
    error::Error,
    path::{Path, PathBuf},
    sync::Arc,
};

const MAX_CA_FILE_BYTES: u64 = 1024 * 1024;

/// Returns the provider, and makes it the process's default, which reqwest needs before it builds any client.
#[expect(deprecated, reason = "ring lacks post-quantum key exchange, but is small and cross-builds with gcc alone")]
pub fn provider() -> Arc<CryptoProvider> {
    let provider = rustls::crypto::ring::default_provider();
    provider.clone().install_default().ok();
    Arc::new(provider)
}

/// Returns client settings that trust the authorities in `ca_file`, or else the system's.
pub async fn client_config(ca_file: Option<PathBuf>) -> Result<ClientConfig, Box<dyn Error + Send + Sync>> {
    tokio::task::spawn_blocking(move || read_roots(ca_file.as_deref())).await?
}

fn read_roots(ca_file: Option<&Path>) -> Result<ClientConfig, Box<dyn Error + Send + Sync>> {
    let builder = ClientConfig::builder_with_provider(provider()).with_safe_default_protocol_versions()?;
    let Some(path) = ca_file else { return Ok(builder.with_platform_verifier()?.with_no_client_auth()) };
    let pem = text::read(path, MAX_CA_FILE_BYTES).map_err(|error| format!("{path:?}: {error}"))?;
    let mut roots = RootCertStore::empty();
    roots.add_parsable_certificates(CertificateDer::pem_slice_iter(pem.as_bytes()).map_while(Result::ok));
    if roots.is_empty() {
        return Err(format!("{path:?} holds none").into());
    }
    Ok(builder.with_root_certificates(roots).with_no_client_auth())
}
