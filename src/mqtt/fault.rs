//! Why there is no connection, and what to do about it.

use super::SUBJECT;
use crate::config::Mqtt;
use rustls::CertificateError;
use std::{fmt::Display, io, time::Duration};

/// An older broker cannot be told to withhold a large message, so up to this size one is read and dropped.
pub const MAX_PACKET_BYTES: usize = 4 << 20;
/// The longest pause between two attempts to connect, whatever the fault.
pub const LONGEST_PAUSE: Duration = Duration::from_secs(15);

#[derive(Debug)]
pub enum Fault {
    /// The host's name has no address.
    UnknownHost,
    Unreachable(io::ErrorKind),
    /// Closed before the broker had accepted the connection.
    ClosedAtOnce,
    Lost,
    Silent,
    Login,
    /// For this other reason.
    Refused(String),
    /// Connected, but not allowed this controller's topics.
    Forbidden,
    /// Sent a message too large to read.
    PacketTooLarge,
    Roots(String),
    Tls(rustls::Error),
    NameTaken,
}

impl Fault {
    pub fn from_connecting(error: &io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::ConnectionReset => Self::ClosedAtOnce,
            // Every failure of a socket has a number; the resolver's have words only.
            _ if error.raw_os_error().is_none() => Self::UnknownHost,
            kind => Self::Unreachable(kind),
        }
    }

    /// Sorts an error met after TCP had connected, and before the broker's welcome.
    pub fn from_handshake(error: io::Error) -> Self {
        error.downcast().map_or(Self::ClosedAtOnce, Self::Tls)
    }

    pub fn lost(cause: impl Display) -> Self {
        tracing::debug!("{SUBJECT}: {cause}");
        Self::Lost
    }

    /// The problem and its remedy. They hold nothing that differs from one try to the next, so they are said once.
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

    /// What only a person can mend is tried less often.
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
