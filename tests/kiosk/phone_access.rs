//! Which phones get in, and what their credentials are good for.

use crate::{
    client::{Expect, Kiosk, configuration, fan},
    support::{Home, Phone, until},
};
use nix::sys::signal::Signal;
use reqwest::{Method, tls::TlsInfo};
use serde_json::{Value, json};
use std::{fs, os::unix::fs::MetadataExt, time::Duration};

pub const PHONES: &str = "[phone]\nlisten = '127.0.0.1:0'\n";
const TOKEN: &str = "the-kiosks-own-token";

impl Kiosk {
    pub async fn phones(&self) -> Value {
        self.get("/api/phones").bearer_auth(TOKEN).answers(200).await.json().await.unwrap()
    }

    /// What the guests' QR code holds, once there is one.
    pub async fn link(&self) -> String {
        self.swish.logs("phones at https://").await;
        self.phones().await["code"]["url"].as_str().unwrap().into()
    }

    pub async fn owners_link(&self) -> String {
        self.link().await;
        let answer: Value = self.post("/api/phones/owner", json!({})).answers(200).await.json().await.unwrap();
        answer["code"]["url"].as_str().unwrap().into()
    }
}

impl Phone {
    async fn beats(&self, status: u16) {
        self.post("beat", json!({})).answers(status).await;
    }

    async fn certificate(&self) -> Option<Vec<u8>> {
        let page = self.request(Method::GET, "/").send().await.ok()?;
        Some(page.extensions().get::<TlsInfo>()?.peer_certificate()?.into())
    }
}

#[tokio::test]
async fn phones_are_off_unless_asked_for() {
    let kiosk = Kiosk::run("").await;
    kiosk.get("/api/phones").refused(404, "[phone]").await;
    assert_eq!(kiosk.state().await["phones"], false);
    assert!(!kiosk.home.path("state/phones").exists());
}

#[tokio::test]
async fn a_home_set_up_for_phones_alone_runs_on_a_laptop() {
    let home = Home::new();
    home.run(&["init", "--phone", "127.0.0.1:0", "--listen", "127.0.0.1:0"]).await.succeeded();
    let kiosk = Kiosk::of(home.serve().await, home).await;
    assert_eq!(Phone::joined(&kiosk.link().await).await.cast("avis").await["gesture"]["gesture"], "avis");
    assert!(kiosk.swish.events(json!({"event": "trouble"})).is_empty());
}

#[tokio::test]
async fn a_guests_credential_opens_nothing_but_casting_and_no_secret_is_logged() {
    let kiosk = Kiosk::run(&format!("token = '{TOKEN}'\n{PHONES}")).await;
    let link = kiosk.link().await;
    let phone = Phone::joined(&link).await;
    let code = link.split('#').nth(1).unwrap();
    for secret in [code, &phone.credential] {
        kiosk.post("/api/act", fan("relay_on")).bearer_auth(secret).answers(401).await;
        kiosk.get("/api/phones").bearer_auth(secret).answers(401).await;
    }
    for path in ["/api/act", "/api/draw", "/api/spells", "/api/state", "/api/phones/owner"] {
        phone.request(Method::POST, path).json(&fan("relay_on")).answers(404).await;
    }
    Phone::at(&link).post("beat", json!({})).bearer_auth(TOKEN).answers(401).await;

    let register = kiosk.home.path("state/phones/register.json");
    assert_eq!(register.metadata().unwrap().mode() & 0o777, 0o600);
    assert!(!fs::read_to_string(register).unwrap().contains(&phone.credential));
    let output = kiosk.swish.stop().await;
    let output = output.stdout + &output.stderr;
    assert!([code, &phone.credential, TOKEN].iter().all(|secret| !output.contains(secret)), "{output}");
    assert!(!output.to_lowercase().contains("bluetooth"), "{output}");
}

#[tokio::test]
async fn a_revoked_phone_is_out_at_once_and_cannot_use_its_code_again() {
    let kiosk = Kiosk::run(PHONES).await;
    let link = kiosk.link().await;
    let [mut first, second, third] =
        [Phone::joined(&link).await, Phone::joined(&link).await, Phone::joined(&link).await];
    assert_eq!(first.scan(&link).await, 200);
    first.beats(200).await;
    let listed = kiosk.phones().await["phones"].as_array().unwrap().clone();
    assert_eq!(listed.iter().map(|phone| phone["here"] == true).collect::<Vec<_>>(), [true, false, false]);

    kiosk.request(Method::DELETE, "/api/phones/1").answers(204).await;
    kiosk.request(Method::DELETE, "/api/phones/1").refused(404, "no such phone").await;
    first.beats(401).await;
    assert_eq!(first.scan(&link).await, 401);
    second.beats(200).await;

    assert!(kiosk.home.run(&["phones"]).await.succeeded().stdout.contains("2  guest"));
    kiosk.home.run(&["phones", "revoke", "2"]).await.succeeded();
    second.beats(401).await;
    third.beats(200).await;
    kiosk.request(Method::DELETE, "/api/phones").answers(204).await;
    third.beats(401).await;
}

#[tokio::test]
async fn a_code_expires_but_a_phone_that_is_in_stays_in() {
    let kiosk = Kiosk::run(&format!("{PHONES}code_life = '4s'")).await;
    let link = kiosk.link().await;
    let phone = Phone::joined(&link).await;
    tokio::time::sleep(Duration::from_secs(4)).await;
    assert_eq!(Phone::at(&link).scan(&link).await, 401);
    assert_ne!(kiosk.link().await, link);
    phone.beats(200).await;
}

#[tokio::test]
async fn an_owners_code_works_once() {
    let kiosk = Kiosk::run(PHONES).await;
    let mut phone = Phone::joined(&kiosk.link().await).await;
    for _ in ["as a guest", "as an owner"] {
        let link = kiosk.owners_link().await;
        assert_eq!(phone.scan(&link).await, 200);
        assert_eq!(Phone::at(&link).scan(&link).await, 401);
    }
    let listed = kiosk.phones().await["phones"].as_array().unwrap().clone();
    assert_eq!(listed.iter().map(|phone| &phone["role"]).collect::<Vec<_>>(), ["owner"]);
}

#[tokio::test]
async fn guessing_is_limited_and_spares_the_phones_that_are_in() {
    let kiosk = Kiosk::run(PHONES).await;
    let link = kiosk.link().await;
    let (phone, mut stranger) = (Phone::joined(&link).await, Phone::at(&link));
    for guess in 0..10 {
        assert_eq!(stranger.scan(&format!("#{guess:024}")).await, 401);
    }
    assert_eq!(stranger.scan(&link).await, 429);
    stranger.beats(429).await;
    phone.beats(200).await;
}

#[tokio::test]
async fn a_view_only_kiosk_gives_no_way_in_unless_it_is_public() {
    let kiosk = Kiosk::run(&format!("view_only = true\n{PHONES}")).await;
    kiosk.swish.logs("phones at").await;
    assert_eq!(kiosk.phones().await, json!({"code": null, "phones": []}));
    kiosk.post("/api/phones/owner", json!({})).refused(403, "view_only").await;
    kiosk.request(Method::DELETE, "/api/phones").refused(403, "view_only").await;
    kiosk.request(Method::PUT, "/api/lessons/1").refused(403, "view_only").await;

    let public = Kiosk::run(&format!("view_only = true\n{PHONES}public = true")).await;
    let phone = Phone::joined(&public.link().await).await;
    assert_eq!(phone.cast("lumos").await["gesture"]["gesture"], "lumos");
    assert_eq!(public.phones().await["phones"], json!([]));
}

#[tokio::test]
async fn the_certificate_and_the_phones_outlast_a_restart() {
    let kiosk = Kiosk::run(PHONES).await;
    let mut phone = Phone::joined(&kiosk.link().await).await;
    let (certificate, Kiosk { swish, home, .. }) = (phone.certificate().await.unwrap(), kiosk);
    swish.stop().await;
    let kiosk = Kiosk::of(home.serve().await, home).await;
    phone.origin = Phone::at(&kiosk.link().await).origin;
    assert_eq!(phone.certificate().await, Some(certificate));
    phone.beats(200).await;
}

#[tokio::test]
async fn the_users_certificate_is_taken_up_once_it_is_sound() {
    let home = Home::new();
    let own = rcgen::generate_simple_self_signed(["hall.example".into()]).unwrap();
    let (certificate, key) = (home.path("certificate.pem"), home.path("key.pem"));
    fs::write(&certificate, own.cert.pem()).unwrap();
    fs::write(&key, "no key").unwrap();
    home.configure(&configuration("127.0.0.1:0", &format!("{PHONES}certificate = {certificate:?}\nkey = {key:?}")));
    let mut kiosk = Kiosk::of(home.serve().await, home).await;
    let trouble = kiosk.swish.next(json!({"event": "trouble", "subject": "phones"})).await;
    assert!(trouble["problem"].as_str().unwrap().contains("`key` holds no"), "{trouble}");
    fs::write(&key, own.signing_key.serialize_pem()).unwrap();
    assert_eq!(Phone::at(&kiosk.link().await).certificate().await.unwrap(), own.cert.der().to_vec());
}

#[tokio::test]
async fn a_reload_turns_phones_on_and_off() {
    let kiosk = Kiosk::run("").await;
    kiosk.home.configure(&configuration("127.0.0.1:0", PHONES));
    kiosk.swish.signal(Signal::SIGHUP);
    let phone = Phone::joined(&kiosk.link().await).await;
    kiosk.home.configure(&configuration("127.0.0.1:0", ""));
    kiosk.swish.signal(Signal::SIGHUP);
    until("phones are gone", || !kiosk.swish.events(json!({"topic": {"device": "phone"}})).is_empty()).await;
    assert_eq!(phone.certificate().await, None);
}

#[tokio::test]
async fn the_demo_and_the_command_show_the_code_and_it_leads_to_the_named_address() {
    let kiosk = Kiosk::demo(&["--phone", "127.0.0.1:0"]).await;
    let line = kiosk.swish.prints("https://127.0.0.1:").await;
    kiosk.swish.prints("█ ▄▄▄▄▄ █").await;
    Phone::joined(line.rsplit(' ').next().unwrap()).await;

    let home = Home::new();
    home.configure("[phone]\nlisten = '127.0.0.1:7948'\naddress = 'hall.example'");
    assert!(home.run(&["phones", "code"]).await.succeeded().stdout.contains("https://hall.example:7948/#"));
}
