//! Why there is no connection, and what to do about it.

use crate::config::Mqtt;
use rumqttc::v5::{
    ConnectionError, StateError,
    mqttbytes::{self, v5::ConnectReturnCode},
};
use rustls::CertificateError;
use std::{io, time::Duration};

#[derive(Debug)]
pub enum Fault {
    Unreachable(io::ErrorKind),
    /// Closed before the broker had accepted the connection.
    Rebuffed,
    Lost,
    Silent,
    Refused(ConnectReturnCode),
    /// Connected, but not allowed this controller's topics.
    Forbidden,
    Roots(String),
    Tls(rustls::Error),
    NameTaken,
}

impl Fault {
    /// Sorts an error met while connecting.
    pub fn from_dialling(error: ConnectionError) -> Self {
        let io = match error {
            ConnectionError::ConnectionRefused(code) => return Self::Refused(code),
            ConnectionError::Timeout(_) => return Self::Silent,
            ConnectionError::Io(error) if error.kind() != io::ErrorKind::ConnectionReset => {
                return Self::Unreachable(error.kind());
            }
            ConnectionError::Tls(rumqttc::TlsError::Io(error))
            | ConnectionError::MqttState(StateError::Deserialization(mqttbytes::Error::Io(error))) => error,
            _ => return Self::Rebuffed,
        };
        io.downcast().map_or(Self::Rebuffed, Self::Tls)
    }

    /// The problem and its remedy. They hold nothing that differs from one try to the next, so they are said once.
    pub fn explain(&self, settings: &Mqtt) -> (String, &'static str) {
        const WAIT: &str = "swish keeps trying, and local bindings still work: check the broker and the network";
        let Mqtt { broker, name, .. } = settings;
        match self {
            Self::Unreachable(io::ErrorKind::ConnectionRefused) => (format!("nothing is listening at {broker}"), WAIT),
            Self::Unreachable(_) => (format!("{broker} cannot be found or reached"), WAIT),
            Self::Lost => (format!("the connection to {broker} was lost"), WAIT),
            Self::Silent => (format!("{broker} does not answer"), WAIT),
            Self::Rebuffed | Self::Refused(ConnectReturnCode::UnsupportedProtocolVersion) => (
                format!("{broker} closed the connection at once"),
                "check the port, use mqtts:// for TLS and mqtt:// without, and see that the broker speaks MQTT 5",
            ),
            Self::Refused(ConnectReturnCode::BadUserNamePassword | ConnectReturnCode::NotAuthorized) => {
                (format!("{broker} refused the login"), "check `username` and `password` under [mqtt]")
            }
            Self::Refused(code) => (format!("{broker} refused the connection ({code:?})"), "see the broker's log"),
            Self::Forbidden => (
                format!("{broker} forbids the topics of `{name}`"),
                "let this user read and write under swish/ and the discovery prefix",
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
            Self::Unreachable(_) | Self::Rebuffed | Self::Lost | Self::Silent => Duration::from_secs(4),
            _ => Duration::from_secs(15),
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
