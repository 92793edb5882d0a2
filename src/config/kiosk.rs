//! The `[kiosk]` section: the address that the page is served on, and its access token.

use super::problem::Findings;
use crate::common::secret::Secret;
use serde::Deserialize;
use std::{net::IpAddr, ops::RangeInclusive};
use url::Host;

const TOKEN_LENGTH: RangeInclusive<usize> = 16..=256;

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Kiosk {
    pub enabled: bool,
    pub listen: String,
    pub token: Option<Secret>,
    pub view_only: bool,
    /// Names by which the page may be reached, beside the machine's own.
    pub hosts: Vec<String>,
}

impl Default for Kiosk {
    fn default() -> Self {
        Self { enabled: true, listen: "127.0.0.1:7947".into(), token: None, view_only: false, hosts: Vec::new() }
    }
}

#[derive(Debug, PartialEq, thiserror::Error)]
pub enum ListenError {
    #[error("{0:?} is not an address to listen on; write HOST:PORT, such as 127.0.0.1:7947, localhost:80 or [::1]:80")]
    Form(String),
    #[error("other machines can reach {0}, so it needs a `token`; add one, or listen on 127.0.0.1")]
    NoToken(String),
}

impl Kiosk {
    /// Returns the default settings with another address, and with a new token if that address needs one.
    pub fn listening_on(listen: &str) -> Result<Self, ListenError> {
        let (host, _) = split(listen)?;
        let token = (!is_loopback(&host)).then(|| hex::encode(rand::random::<[u8; 16]>()).into());
        Ok(Self { listen: listen.into(), token, ..Self::default() })
    }

    /// Returns the host and port to listen on. Fails if other machines could reach them and there is no token.
    pub fn address(&self) -> Result<(Host, u16), ListenError> {
        match split(&self.listen)? {
            (host, _) if self.token.is_none() && !is_loopback(&host) => Err(ListenError::NoToken(self.listen.clone())),
            address => Ok(address),
        }
    }

    pub(super) fn validate(&self, findings: &mut Findings) {
        if let Err(error) = self.address() {
            findings.add("listen", error);
        }
        if let Some(fault) = self.token.as_ref().and_then(token_fault) {
            findings.add("token", format!("the token {fault}; `openssl rand -hex 16` makes a good one"));
        }
        for host in self.hosts.iter().filter(|host| Host::parse(host).is_err() || host.contains('*')) {
            findings.add("hosts", format!("{host:?} is not a host's name; give it in full, with no scheme or port"));
        }
    }
}

/// Whether the host is a loopback address, which only this machine can reach.
pub fn is_loopback(host: &Host) -> bool {
    match host {
        Host::Domain(name) => name == "localhost",
        Host::Ipv4(address) => address.is_loopback(),
        Host::Ipv6(address) => IpAddr::V6(*address).to_canonical().is_loopback(),
    }
}

pub(super) fn split(listen: &str) -> Result<(Host, u16), ListenError> {
    let parts = listen.trim().rsplit_once(':');
    let address = parts.and_then(|(host, port)| Host::parse(host).ok().zip(port.parse().ok()));
    address.ok_or_else(|| ListenError::Form(listen.into()))
}

/// Says what is wrong with a token, if anything. A token must fit unescaped in a URL, a header and a cookie.
fn token_fault(token: &Secret) -> Option<String> {
    if !token.expose().bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-._~".contains(&byte)) {
        Some("may hold only letters, digits and - . _ ~".into())
    } else if !TOKEN_LENGTH.contains(&token.expose().len()) {
        Some(format!("must be {} to {} characters long", TOKEN_LENGTH.start(), TOKEN_LENGTH.end()))
    } else {
        None
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn faulty_keys(kiosk: &Kiosk) -> Vec<String> {
        Findings::gather(|findings| kiosk.validate(findings)).into_iter().flat_map(|finding| finding.keys).collect()
    }

    #[test]
    fn only_loopback_goes_without_a_token() {
        for listen in ["127.0.0.1:0", "127.8.0.1:80", "LocalHost:7947", "[::1]:80", "[::ffff:127.0.0.1]:80"] {
            assert_eq!(Kiosk::listening_on(listen).unwrap().token, None, "{listen}");
        }
        for listen in ["0.0.0.0:80", "[::]:80", "192.0.2.7:80", "pi.example:80", "localhost.example:80", "0:80"] {
            let kiosk = Kiosk::listening_on(listen).unwrap();
            assert!(faulty_keys(&kiosk).is_empty(), "{listen}");
            assert_eq!(faulty_keys(&Kiosk { token: None, ..kiosk }), ["listen"], "{listen}");
        }
    }

    #[test]
    fn an_address_is_a_host_and_a_port() {
        for listen in ["", "7947", ":7947", "localhost", "localhost:65536", "::1:80", "http://localhost:80", "a b:1"] {
            assert_eq!(Kiosk::listening_on(listen), Err(ListenError::Form(listen.into())));
        }
    }

    #[test]
    fn a_poor_token_or_host_is_refused() {
        for token in ["", "fifteen-letters", "sixteen; letters"] {
            assert_eq!(faulty_keys(&Kiosk { token: Some(token.to_owned().into()), ..Kiosk::default() }), ["token"]);
        }
        for host in ["", "*.example", "pi.example:80", "http://pi.example"] {
            assert_eq!(faulty_keys(&Kiosk { hosts: vec![host.into()], ..Kiosk::default() }), ["hosts"], "{host}");
        }
    }
}
