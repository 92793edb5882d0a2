//! The errors of the connection to the broker, each with its remedy and its longest back-off.

use super::SUBJECT;
use crate::config::Mqtt;
use rustls::CertificateError;
use std::{fmt::Display, io, time::Duration};

/// The largest packet that is read from a 3.1.1 broker. Such a broker cannot be told to withhold large messages, so
/// they are read and then dropped.
pub const MAX_PACKET_BYTES: usize = 4 << 20;
/// The longest pause between two attempts to connect, whatever the fault.
pub const LONGEST_PAUSE: Duration = Duration::from_secs(15);

#[derive(Debug)]
pub enum Fault {
    /// The host's name has no address.
    UnknownHost,
    Unreachable(io::ErrorKind),
    /// The connection was closed before the broker had accepted it.
    ClosedAtOnce,
    Lost,
    Silent,
    Login,
    /// The broker refused the connection for this reason, which is not the login.
    Refused(String),
    /// The broker accepted the connection, but forbids this controller's topics.
    Forbidden,
    /// The broker sent a message that is too large to read.
    PacketTooLarge,
    /// The root certificates could not be loaded.
    Roots(String),
    Tls(rustls::Error),
    /// Another controller on the broker has this controller's name.
    NameTaken,
}

impl Fault {
    pub fn from_connecting(error: &io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::ConnectionReset => Self::ClosedAtOnce,
            // Every socket error has an OS error number, so an error without one is from the DNS resolver.
            _ if error.raw_os_error().is_none() => Self::UnknownHost,
            kind => Self::Unreachable(kind),
        }
    }

    /// Classifies an error that came after TCP had connected, and before the broker's CONNACK.
    pub fn from_handshake(error: io::Error) -> Self {
        error.downcast().map_or(Self::ClosedAtOnce, Self::Tls)
    }

    pub fn lost(cause: impl Display) -> Self {
        tracing::debug!("{SUBJECT}: {cause}");
        Self::Lost
    }

    /// Returns the problem and its remedy. The words are the same at each try, so that the trouble is reported only
    /// once.
    pub fn explain(&self, settings: &Mqtt) -> (String, &'static str) {
        const WAIT: &str = "swish keeps trying, and local bindings still work: check the broker and the network";
        let Mqtt { broker, name, .. } = settings;
        match self {
            Self::Unreachable(io::ErrorKind::ConnectionRefused) => (format!("nothing is listening at {broker}"), WAIT),
            Self::UnknownHost => (
                format!("the name in {broker} cannot be found"),
                "swish keeps trying: check its spelling and the network, or give the broker's IP address",
            ),
            Self::Unreachable(_) => (format!("{broker} cannot be reached"), WAIT),
            Self::Lost => (format!("the connection to {broker} was lost"), WAIT),
            Self::Silent => (format!("{broker} does not answer"), WAIT),
            Self::ClosedAtOnce => (
                format!("{broker} closed the connection at once"),
                "check the port, and use mqtts:// for TLS and mqtt:// without",
            ),
            Self::Login => (format!("{broker} refused the login"), "check `username` and `password` under [mqtt]"),
            Self::Refused(code) => (format!("{broker} refused the connection ({code})"), "see the broker's log"),
            Self::Forbidden => (
                format!("{broker} forbids the topics of `{name}`"),
                "let this user read and write under swish/ and the discovery prefix",
            ),
            Self::PacketTooLarge => (
                format!("{broker} sent a message of over {} MiB", MAX_PACKET_BYTES >> 20),
                "find what publishes it under swish/, and clear it if it is retained",
            ),
            Self::Roots(cause) => (
                format!("there is no certificate to check {broker} against: {cause}"),
                "set `ca_file` to a PEM file that swish can read, or install the package ca-certificates",
            ),
            Self::Tls(rustls::Error::InvalidCertificate(error)) => {
                let (flaw, remedy) = certificate_flaw(error);
                (format!("the certificate of {broker} {flaw}"), remedy)
            }
            Self::Tls(error) => (
                format!("TLS with {broker} failed ({error})"),
                "check that this is the broker's TLS port, and that it asks for no client certificate",
            ),
            Self::NameTaken => (
                format!("another controller at {broker} is called `{name}`, so this one stays off the broker"),
                "give each its own `name` under [mqtt]",
            ),
        }
    }

    /// Returns the longest back-off after this fault. A fault that only a person can fix is retried less often.
    pub fn longest_pause(&self) -> Duration {
        match self {
            Self::UnknownHost | Self::Unreachable(_) | Self::ClosedAtOnce | Self::Lost | Self::Silent => {
                Duration::from_secs(4)
            }
            _ => LONGEST_PAUSE,
        }
    }
}

fn certificate_flaw(error: &CertificateError) -> (&'static str, &'static str) {
    use CertificateError::*;
    match error {
        Expired | ExpiredContext { .. } | NotValidYet | NotValidYetContext { .. } => {
            ("is out of date or not yet valid", "check this computer's clock, or renew the certificate")
        }
        NotValidForName | NotValidForNameContext { .. } => {
            ("is for another host", "write `broker` with one of the certificate's subject alternative names")
        }
        UnknownIssuer | BadSignature => ("is not trusted", "set `ca_file` to the certificate of the CA that signed it"),
        _ => ("cannot be used", "give the broker an X.509 v3 server certificate, signed by a separate CA certificate"),
    }
}
