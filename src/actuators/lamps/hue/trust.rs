//! TLS certificate verification for Hue bridges. Their certificates name the bridge's id and not its host, so the usual
//! check cannot serve.

use crate::config::BridgeId;
use ring::digest::{SHA256, digest};
use rustls::{
    CertificateError, ClientConfig, DigitallySignedStruct, Error, RootCertStore, SignatureScheme,
    client::{
        danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier},
        verify_server_cert_signed_by_trust_anchor,
    },
    crypto::{WebPkiSupportedAlgorithms, verify_tls12_signature, verify_tls13_signature},
    pki_types::{CertificateDer, ServerName, UnixTime, pem::PemObject},
    server::ParsedCertificate,
};
use serde::{Deserialize, Serialize};
use std::sync::{Arc, OnceLock};
use yasna::{PCBit, models::TaggedDerValue, tags::TAG_SEQUENCE};

const HUE_ROOTS: [&[u8]; 2] = [
    include_bytes!("../../../../assets/hue/root-bridge.pem"),
    include_bytes!("../../../../assets/hue/hue-root-ca-01.pem"),
];

/// A certificate's SHA-256, in hex.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Fingerprint(String);

impl Fingerprint {
    fn of(certificate: &CertificateDer) -> Self {
        Self(hex::encode(digest(&SHA256, certificate)))
    }
}

/// A verifier that accepts the pinned certificate, or one that chains to a Hue root and names the bridge.
#[derive(Debug)]
pub struct Trust {
    roots: RootCertStore,
    algorithms: WebPkiSupportedAlgorithms,
    /// The bridge's id. If it is not known, the first bridge that proves its name sets it.
    id: OnceLock<BridgeId>,
    pin: OnceLock<Fingerprint>,
    pins_first_seen: bool,
}

impl Trust {
    pub fn new(id: Option<BridgeId>, pin: Option<Fingerprint>) -> Self {
        let mut roots = RootCertStore::empty();
        roots.add_parsable_certificates(HUE_ROOTS.into_iter().flat_map(CertificateDer::from_pem_slice));
        Self {
            roots,
            algorithms: crate::common::tls::provider().signature_verification_algorithms,
            id: id.map(OnceLock::from).unwrap_or_default(),
            pin: pin.map(OnceLock::from).unwrap_or_default(),
            pins_first_seen: false,
        }
    }

    /// Makes a verifier that pins the first certificate it sees. In pairing, the press of the link button vouches for
    /// that.
    pub fn on_first_use() -> Self {
        Self { pins_first_seen: true, ..Self::new(None, None) }
    }

    pub fn pin(&self) -> Option<&Fingerprint> {
        self.pin.get()
    }

    pub fn client_config(self: Arc<Self>) -> Result<ClientConfig, Error> {
        let builder = ClientConfig::builder_with_provider(crate::common::tls::provider())
            .with_safe_default_protocol_versions()?;
        Ok(builder.dangerous().with_custom_certificate_verifier(self).with_no_client_auth())
    }
}

impl ServerCertVerifier for Trust {
    fn verify_server_cert(
        &self,
        leaf: &CertificateDer,
        intermediates: &[CertificateDer],
        _host: &ServerName,
        _ocsp: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        let seen = Fingerprint::of(leaf);
        if self.pins_first_seen {
            self.pin.get_or_init(|| seen.clone());
        }
        if self.pin() != Some(&seen) {
            let parsed = ParsedCertificate::try_from(leaf)?;
            verify_server_cert_signed_by_trust_anchor(&parsed, &self.roots, intermediates, now, self.algorithms.all)?;
            let named = common_name(leaf)
                .filter(|named| !self.pins_first_seen && named == self.id.get_or_init(|| named.clone()));
            named.ok_or(CertificateError::NotValidForName)?;
        }
        Ok(ServerCertVerified::assertion())
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        leaf: &CertificateDer,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        verify_tls12_signature(message, leaf, signature, &self.algorithms)
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        leaf: &CertificateDer,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        verify_tls13_signature(message, leaf, signature, &self.algorithms)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.algorithms.supported_schemes()
    }
}

fn common_name(leaf: &CertificateDer) -> Option<BridgeId> {
    const COMMON_NAME: [u64; 4] = [2, 5, 4, 3];
    // webpki gives the subject without the sequence around it.
    let parts = webpki::EndEntityCert::try_from(leaf).ok()?.subject().to_vec();
    let subject = TaggedDerValue::from_tag_pc_and_bytes(TAG_SEQUENCE, PCBit::Constructed, parts);
    let attribute = |reader: yasna::BERReader| {
        reader.read_sequence(|pair| Ok((pair.next().read_oid()?, pair.next().read_tagged_der()?)))
    };
    let attributes = yasna::parse_der(&yasna::construct_der(|writer| writer.write_tagged_der(&subject)), |reader| {
        reader.collect_sequence_of(|part| part.collect_set_of(attribute))
    });
    let (_, name) = attributes.ok()?.into_iter().flatten().find(|(kind, _)| *kind.components() == COMMON_NAME)?;
    str::from_utf8(name.value()).ok()?.parse().ok()
}

#[cfg(test)]
mod tests {
    use super::*;
    use rcgen::{
        BasicConstraints, CertificateParams, CertifiedIssuer, DistinguishedName, DnType, DnValue, IsCa, KeyPair,
    };

    const ID: &str = "001788fffe000001";
    type Authority = CertifiedIssuer<'static, KeyPair>;

    fn named(name: &str, is_ca: IsCa) -> CertificateParams {
        let mut params = CertificateParams::default();
        params.distinguished_name = DistinguishedName::new();
        params.distinguished_name.push(DnType::CountryName, DnValue::PrintableString("NL".try_into().unwrap()));
        params.distinguished_name.push(DnType::OrganizationName, "001788fffe000002");
        params.distinguished_name.push(DnType::CommonName, name);
        params.is_ca = is_ca;
        params
    }

    fn authority(name: &str, above: Option<&Authority>) -> Authority {
        let (params, key) = (named(name, IsCa::Ca(BasicConstraints::Unconstrained)), KeyPair::generate().unwrap());
        match above {
            Some(above) => CertifiedIssuer::signed_by(params, key, above).unwrap(),
            None => CertifiedIssuer::self_signed(params, key).unwrap(),
        }
    }

    fn leaf(name: &str, issuer: &Authority) -> CertificateDer<'static> {
        named(name, IsCa::NoCa).signed_by(&KeyPair::generate().unwrap(), issuer).unwrap().into()
    }

    fn takes(trust: &Trust, chain: &[CertificateDer]) -> bool {
        let host = ServerName::try_from("192.0.2.7").unwrap();
        trust.verify_server_cert(&chain[0], &chain[1..], &host, &[], UnixTime::now()).is_ok()
    }

    #[test]
    fn the_roots_are_hues_own() {
        let fingerprints = HUE_ROOTS.map(|pem| Fingerprint::of(&CertificateDer::from_pem_slice(pem).unwrap()).0);
        assert_eq!(
            fingerprints.map(|hex| hex.to_uppercase()),
            [
                "F0BD8E6509E82F774D63BC009D5388C969FE3DCF7D6D541D6351B72B898D8ACF",
                "D8B89448B2AF8E1676185AC07219EE9DCBC8F01C122A026A2A4B7B5CFE0328B8"
            ]
        );
        assert_eq!(Trust::new(None, None).roots.len(), 2);
    }

    #[test]
    fn a_chain_must_reach_a_root_and_name_the_bridge() {
        let root = authority("root", None);
        let middle = authority("middle", Some(&root));
        for known_id in [ID.parse().ok(), None] {
            let mut trust = Trust::new(known_id, None);
            assert!(!takes(&trust, &[leaf(ID, &root)]));
            trust.roots.add(root.der().clone()).unwrap();
            assert!(!takes(&trust, &[leaf("hue.example", &root)]));
            assert!(takes(&trust, &[leaf(&ID.to_uppercase(), &root)]));
            assert!(takes(&trust, &[leaf(ID, &middle), middle.der().clone()]));
            assert!(!takes(&trust, &[leaf("001788fffe000002", &root)]));
        }
    }

    #[test]
    fn a_pin_admits_one_certificate() {
        let unknown = authority("unknown", None);
        let (first, second) = ([leaf(ID, &unknown)], [leaf(ID, &unknown)]);
        let pairing = Trust::on_first_use();
        assert!(takes(&pairing, &first) && !takes(&pairing, &second));
        let paired = Trust::new(ID.parse().ok(), pairing.pin().cloned());
        assert!(takes(&paired, &first) && !takes(&paired, &second));
    }
}
