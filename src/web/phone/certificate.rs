//! The TLS certificate of the phones' server: the user's, or a self-signed one that swish makes and stores.

use super::roster::host;
use crate::{
    common::{
        secret::Secret,
        storage::{Access, StateDir, Stored},
        text, tls,
    },
    config::Phone,
    web::listener::Trouble,
};
use anyhow::Context;
use jiff::{ToSpan, ZonedDateTime, civil::Date};
use rcgen::{CertificateParams, DnType, ExtendedKeyUsagePurpose, KeyPair};
use rustls::{
    ServerConfig,
    pki_types::{CertificateDer, PrivateKeyDer, pem::PemObject},
};
use serde::{Deserialize, Serialize};
use std::{path::Path, sync::Arc, time::SystemTime};
use tokio_rustls::TlsAcceptor;

const FILE: &str = "phones/certificate.json";
const MAX_PEM_BYTES: u64 = 64 * 1024;
/// Apple's systems refuse a certificate that lasts more than 825 days.
const DAYS: i64 = 800;

/// swish's self-signed certificate. It is kept even when the address changes, since a new one makes every phone show
/// its warning again.
#[derive(Serialize, Deserialize)]
struct SelfSigned {
    certificate: String,
    key: Secret,
    /// When the certificate expires, in seconds since 1970.
    expires: i64,
}

impl Stored for SelfSigned {
    const VERSION: u32 = 1;
    const ACCESS: Access = Access::Owner;
}

/// A loaded certificate and its key.
pub struct Identity {
    pub acceptor: TlsAcceptor,
    expires: i64,
    /// When the user's certificate and key files were last modified.
    modified: [Option<SystemTime>; 2],
}

impl Identity {
    pub fn load(settings: &Phone, state: &StateDir) -> Result<Self, Trouble> {
        let modified = modified(settings);
        let (loaded, remedy) = match settings.certificate.as_deref().zip(settings.key.as_deref()) {
            Some((certificate, key)) => (
                load_from_files(certificate, key).map(|acceptor| (acceptor, i64::MAX)),
                "give PEM files that belong together and that swish may read, or remove `certificate` and `key`",
            ),
            None => (
                self_signed(settings, state)
                    .and_then(|own| Ok((acceptor(&own.certificate, own.key.expose())?, own.expires))),
                "without phones/certificate.json in the state directory, swish makes a new one",
            ),
        };
        let (acceptor, expires) = loaded.map_err(|error| (format!("there is no certificate: {error:#}"), remedy))?;
        Ok(Self { acceptor, expires, modified })
    }

    /// Whether the certificate has not expired, and its files have not changed.
    pub fn is_current(&self, settings: &Phone) -> bool {
        now() < self.expires && modified(settings) == self.modified
    }
}

fn now() -> i64 {
    jiff::Timestamp::now().as_second()
}

fn modified(settings: &Phone) -> [Option<SystemTime>; 2] {
    [&settings.certificate, &settings.key].map(|path| path.as_ref()?.metadata().ok()?.modified().ok())
}

fn load_from_files(certificate: &Path, key: &Path) -> anyhow::Result<TlsAcceptor> {
    let read = |path| text::read(path, MAX_PEM_BYTES).with_context(|| format!("cannot read {path:?}"));
    acceptor(&read(certificate)?, &read(key)?)
}

/// Loads the stored self-signed certificate, or makes and stores a new one if it is missing or has expired.
fn self_signed(settings: &Phone, state: &StateDir) -> anyhow::Result<SelfSigned> {
    if let Some(own) = state.load::<SelfSigned>(FILE)?.filter(|own| now() < own.expires) {
        return Ok(own);
    }
    let midnight = |date: Date| rcgen::date_time_ymd(date.year().into(), date.month() as u8, date.day() as u8);
    let today = ZonedDateTime::now().date();
    let mut params = CertificateParams::new([host(settings).to_string().trim_matches(['[', ']']).to_owned()])?;
    params.distinguished_name.push(DnType::CommonName, "swish");
    params.extended_key_usages.push(ExtendedKeyUsagePurpose::ServerAuth);
    params.not_before = midnight(today.checked_sub(2.days())?);
    params.not_after = midnight(today.checked_add(DAYS.days())?);
    let key = KeyPair::generate()?;
    let certificate = params.self_signed(&key)?.pem();
    let own = SelfSigned { certificate, key: key.serialize_pem().into(), expires: params.not_after.unix_timestamp() };
    state.save(FILE, &own)?;
    Ok(own)
}

/// Builds a TLS acceptor from PEM text. The parser's errors are discarded, because they could quote the private key.
fn acceptor(certificate: &str, key: &str) -> anyhow::Result<TlsAcceptor> {
    let chain = CertificateDer::pem_slice_iter(certificate.as_bytes()).collect::<Result<Vec<_>, _>>().ok();
    let chain = chain.filter(|chain| !chain.is_empty()).context("`certificate` holds no certificate in PEM")?;
    let key = PrivateKeyDer::from_pem_slice(key.as_bytes()).ok().context("`key` holds no unencrypted key in PEM")?;
    let builder = ServerConfig::builder_with_provider(tls::provider()).with_safe_default_protocol_versions()?;
    Ok(Arc::new(builder.with_no_client_auth().with_single_cert(chain, key)?).into())
}
