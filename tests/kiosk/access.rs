//! Hosts, origins, the token and view-only.

use crate::{
    client::{Expect, Kiosk, Stream, configuration, fan},
    support::Home,
};
use nix::sys::signal::Signal;
use serde_json::json;

const TOKEN: &str = "a-token-of-some-length";

async fn assert_nothing_happened(kiosk: Kiosk) {
    let finished = kiosk.swish.stop().await;
    assert!(finished.events(json!({"event": "gesture"})).is_empty());
    assert!(finished.events(json!({"event": "relay", "on": true})).is_empty());
    assert!(!kiosk.home.path("state/spells").exists());
    assert!(!finished.stderr.contains(TOKEN));
}

#[tokio::test]
async fn an_address_that_others_can_reach_needs_a_token() {
    let home = Home::new();
    for (listen, toml, words) in [
        ("0.0.0.0:7947", "", "needs a `token`"),
        ("0.0.0.0:7947", "token = 'short'", "16 to 256"),
        ("7947", "", "HOST:PORT"),
    ] {
        home.configure(&configuration(listen, toml)).run(&["check"]).await.failed_with(&[words]);
    }
}

#[tokio::test]
async fn foreign_hosts_are_refused() {
    let kiosk = Kiosk::run("hosts = ['Hall.example']").await;
    for host in ["localhost", "LOCALHOST:8080", "[::1]:7947", "hall.example:7947"] {
        kiosk.get("/").header("host", host).answers(200).await;
    }
    for host in ["other.example", "localhost.example", "127.0.0.1.example", "192.0.2.1", "other.example@localhost", ""]
    {
        let looks = ["/", "/health", "/assets/icon.svg", "/api/state", "/api/events"].map(|path| kiosk.get(path));
        for request in looks.into_iter().chain(kiosk.changes()) {
            request.header("host", host).refused(403, "Host").await;
        }
    }
    assert_nothing_happened(kiosk).await;
}

#[tokio::test]
async fn foreign_origins_are_refused() {
    let kiosk = Kiosk::run("").await;
    let own = format!("http://{}", kiosk.address);
    kiosk.post("/api/act", fan("relay_off")).header("origin", &own).answers(202).await;
    for origin in ["http://other.example", "null", "http://127.0.0.1:1", &format!("{own}.example")] {
        for request in kiosk.changes().into_iter().chain([kiosk.get("/api/events")]) {
            request.header("origin", origin).refused(403, "Origin").await;
        }
    }
    kiosk.get("/api/events").header("sec-fetch-site", "cross-site").refused(403, "another site").await;
    assert_nothing_happened(kiosk).await;
}

#[tokio::test]
async fn without_the_token_only_health_and_the_pages_files_answer() {
    let kiosk = Kiosk::run(&format!("token = '{TOKEN}'")).await;
    kiosk.get("/health").answers(200).await;
    kiosk.get("/assets/css/base.css").answers(200).await;
    for guess in [None, Some(""), Some(&TOKEN[1..]), Some(&*format!("{TOKEN}x"))] {
        for request in kiosk.changes().into_iter().chain(["/api/state", "/api/events"].map(|path| kiosk.get(path))) {
            guess.iter().fold(request, |request, guess| request.bearer_auth(guess)).refused(401, "token").await;
        }
        let page = kiosk.get(&format!("/?token={}", guess.unwrap_or_default())).answers(401).await;
        assert!(!page.headers().contains_key("set-cookie"));
    }
    assert_nothing_happened(kiosk).await;
}

#[tokio::test]
async fn a_token_in_the_address_becomes_a_cookie_and_a_new_token_ends_it() {
    let kiosk = Kiosk::run(&format!("token = '{TOKEN}'")).await;
    kiosk.post("/api/act", fan("relay_on")).bearer_auth(TOKEN).answers(202).await;
    let welcome = kiosk.get(&format!("/?token={TOKEN}")).answers(303).await;
    assert_eq!(welcome.headers()["location"], "/");
    let (cookie, attributes) = welcome.headers()["set-cookie"].to_str().unwrap().split_once(';').unwrap();
    assert!(attributes.contains("HttpOnly") && attributes.contains("SameSite"));
    let mut stream = Stream::of(kiosk.get("/api/events").header("cookie", format!("other=1; {cookie}"))).await;

    kiosk.home.configure(&configuration(&kiosk.address, "token = 'another-token-altogether'"));
    kiosk.swish.signal(Signal::SIGHUP);
    while stream.message().await.is_some() {}
    crate::support::until("it listens again", || kiosk.swish.log().matches("kiosk at").count() == 2).await;
    kiosk.get("/api/state").header("cookie", cookie).answers(401).await;
}

#[tokio::test]
async fn view_only_is_enforced_by_the_server() {
    let kiosk = Kiosk::run("view_only = true").await;
    assert_eq!(kiosk.listen().await.next("state").await["view_only"], true);
    for request in kiosk.changes() {
        request.refused(403, "viewing only").await;
    }
    assert_nothing_happened(kiosk).await;
}
