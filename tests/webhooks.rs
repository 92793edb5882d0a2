//! The built binary calls webhooks on a server that records them.

#[allow(dead_code, reason = "the tests of shows use the rest")]
#[path = "shows/porch.rs"]
mod porch;
mod support;

use axum::{
    Router,
    body::Body,
    extract::{Request, State},
    response::{IntoResponse, Redirect, Response},
};
use nix::sys::signal::Signal;
use porch::Porch;
use reqwest::{StatusCode, header::HeaderMap};
use serde_json::{Value, json};
use std::{
    sync::{Arc, Mutex},
    time::Duration,
};
use support::*;
use tokio::{net::TcpListener, sync::Notify};

#[derive(Clone)]
struct Call {
    /// The method and the target.
    line: String,
    headers: HeaderMap,
    body: String,
}

#[derive(Clone, Default)]
struct Server {
    address: String,
    calls: Arc<Mutex<Vec<Call>>>,
    /// Lets a call to `/held` be answered.
    release: Arc<Notify>,
}

impl Server {
    async fn start() -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let server = Self { address: listener.local_addr().unwrap().to_string(), ..Self::default() };
        tokio::spawn(axum::serve(listener, Router::new().fallback(answer).with_state(server.clone())).into_future());
        server
    }

    fn lines(&self) -> Vec<String> {
        self.calls.lock().unwrap().iter().map(|call| call.line.clone()).collect()
    }

    async fn gets(&self, line: &str) -> Call {
        until(line, || self.lines().iter().any(|seen| seen == line)).await;
        self.calls.lock().unwrap().iter().find(|call| call.line == line).unwrap().clone()
    }
}

async fn answer(State(server): State<Server>, request: Request) -> Response {
    let (head, body) = request.into_parts();
    let body = String::from_utf8(axum::body::to_bytes(body, usize::MAX).await.unwrap().into()).unwrap();
    let line = format!("{} {}", head.method, head.uri);
    server.calls.lock().unwrap().push(Call { line, headers: head.headers, body });
    match head.uri.path().split('/').nth(1).unwrap() {
        "hang" => std::future::pending().await,
        "held" => {
            server.release.notified().await;
            StatusCode::NO_CONTENT.into_response()
        }
        "moved" => Redirect::temporary("/elsewhere").into_response(),
        "locked" => StatusCode::UNAUTHORIZED.into_response(),
        "endless" => {
            Body::from_stream(futures_util::stream::repeat(Ok::<_, String>([0; 4096].as_slice()))).into_response()
        }
        _ => StatusCode::NO_CONTENT.into_response(),
    }
}

/// A controller with a UART node and a relay.
struct House {
    swish: Swish,
    node: Device,
    home: Home,
    _bluez: Bluez,
}

impl House {
    /// Each line from the node sets off its actions.
    async fn start(bindings: &[(&str, String)]) -> Self {
        let bluez = Bluez::start().await;
        let (home, node) = (Home::on(&bluez), bluez.add(Spec::uart(GLOVE)));
        let mut config = format!(
            "gpio.simulated = true\nrelays.fan.pin.bcm = 17\n[devices.node]\nkind = 'uart'\naddress = '{GLOVE}'\n"
        );
        for (line, actions) in bindings {
            config += &format!("[[bindings]]\ndevice = 'node'\nequals = '{line}'\nactions = [{actions}]\n");
        }
        let mut command = home.configure(&config).command(&["run", "--json", "--verbose"]);
        command.env("SSL_CERT_FILE", home.path("roots.pem")).env_remove("SSL_CERT_DIR");
        let mut swish = Swish::spawn(command);
        swish.next(json!({"device": "node", "connected": true})).await;
        Self { swish, node, home, _bluez: bluez }
    }

    fn says(&self, line: &str) {
        self.node.send(format!("{line}\n").as_bytes());
    }
}

fn hook(url: &str, keys: &str) -> String {
    format!("{{ do = 'webhook', url = '{url}'{}{keys} }},", if keys.is_empty() { "" } else { ", " })
}

#[tokio::test]
async fn values_travel_as_data_in_every_part_of_a_request() {
    const VALUE: &str = r#"../é?&a="}"#;
    let server = Server::start().await;
    let url = |path| format!("http://{}/{path}", server.address);
    let actions = [
        hook(&url("get/{value}?v={value}"), "method = 'GET', query = { W = '{value}' }"),
        hook(&url("json"), "method = 'put', json = { Said = '<{value}>', n = [1, true] }, headers.X-Said = '{value}'"),
        hook(&url("form"), "form = { said = '{value}' }"),
        hook(&url("text"), "text = '{device} said {value}'"),
        hook(&format!("http://me:p%40ss@{}/cause", server.address), ""),
    ];
    let house = House::start(&[(VALUE, actions.concat()), ("..", hook(&url("a/{value}/b"), ""))]).await;
    house.says("..");
    house.swish.logs("would change the path").await;
    house.says(VALUE);

    let encoded = "..%2F%C3%A9%3F%26a%3D%22%7D";
    assert_eq!(server.gets(&format!("GET /get/{encoded}?v={encoded}&W={encoded}")).await.body, "");
    let call = server.gets("PUT /json").await;
    assert_eq!(call.body.parse::<Value>().unwrap(), json!({"Said": format!("<{VALUE}>"), "n": [1, true]}));
    assert_eq!([&call.headers["content-type"], &call.headers["x-said"]], ["application/json", encoded]);
    assert_eq!(server.gets("POST /form").await.body, format!("said={encoded}"));
    assert_eq!(server.gets("POST /text").await.body, format!("node said {VALUE}"));
    let call = server.gets("POST /cause").await;
    assert_eq!(
        call.body.parse::<Value>().unwrap(),
        json!({"controller": null, "device": "node", "gesture": null, "value": VALUE})
    );
    assert_eq!(call.headers["authorization"], "Basic bWU6cEBzcw==");
    assert_eq!(server.lines().len(), actions.len());
}

#[tokio::test]
async fn each_failure_is_told_with_its_remedy_and_no_secret() {
    let server = Server::start().await;
    let secret = |address: &str, path| {
        let url = format!("http://me:hunter2@{address}/{path}/hunter2?key=hunter2");
        let timeout = if path == "hang" { "200ms" } else { "60s" };
        hook(&url, &format!("headers.X-Key = 'hunter2', timeout = '{timeout}'"))
    };
    let closed = TcpListener::bind("127.0.0.2:0").await.unwrap().local_addr().unwrap().to_string();
    let cases = [
        ("hang", &server.address, "did not answer in time; check the server, or raise `timeout`"),
        ("moved", &server.address, "redirects are not followed"),
        ("locked", &server.address, "401 Unauthorized; check the key"),
        ("endless", &server.address, "working again"),
        ("closed", &closed, "Connection refused"),
    ];
    let house = House::start(&cases.map(|(path, address, _)| (path, secret(address, path)))).await;
    for (path, address, told) in cases {
        house.says(path);
        assert!(house.swish.logs(told).await.contains(&format!("webhook to http://{address}:")));
    }
    assert!(!server.lines().concat().contains("elsewhere"));
    assert!(!format!("{:?}", house.swish.stop().await).contains("hunter2"));
}

#[tokio::test]
async fn a_server_that_hangs_gets_few_calls_and_holds_up_nothing() {
    let (stuck, sound) = (Server::start().await, Server::start().await);
    let flood = hook(&format!("http://{}/hang", stuck.address), "timeout = '60s'").repeat(40);
    let rest = hook(&format!("http://{}/", sound.address), "") + "{ do = 'relay_on', relay = 'fan' }";
    let mut house = House::start(&[("go", flood + &rest)]).await;
    house.says("go");
    house.swish.next(json!({"relay": "fan", "on": true})).await;
    sound.gets("POST /").await;
    house.swish.logs("so more are dropped").await;
    until("the calls have arrived", || stuck.lines().len() >= 16).await;
    house.swish.stop().await;
    assert_eq!(stuck.lines().len(), 16);
}

/// An HTTPS door to the server, and its certificate.
async fn behind_tls(server: &Server) -> (String, String) {
    let rcgen::CertifiedKey { cert, signing_key } = rcgen::generate_simple_self_signed(["127.0.0.1".into()]).unwrap();
    let key = signing_key.serialize_der().try_into().unwrap();
    let config = rustls::ServerConfig::builder_with_provider(swish::internals::tls::provider())
        .with_safe_default_protocol_versions()
        .unwrap()
        .with_no_client_auth()
        .with_single_cert(vec![cert.der().clone()], key);
    let acceptor = tokio_rustls::TlsAcceptor::from(Arc::new(config.unwrap()));
    let (listener, inner) = (TcpListener::bind("127.0.0.1:0").await.unwrap(), server.address.clone());
    let url = format!("https://{}", listener.local_addr().unwrap());
    tokio::spawn(async move {
        loop {
            if let Ok(mut outside) = acceptor.accept(listener.accept().await.unwrap().0).await {
                let mut inside = tokio::net::TcpStream::connect(&inner).await.unwrap();
                tokio::io::copy_bidirectional(&mut outside, &mut inside).await.ok();
            }
        }
    });
    (url, cert.pem())
}

#[tokio::test]
async fn https_is_verified_against_the_systems_roots() {
    let server = Server::start().await;
    let ((trusted, root), (stranger, _)) = (behind_tls(&server).await, behind_tls(&server).await);
    let house = House::start(&[("go", hook(&(trusted + "/trusted"), "") + &hook(&(stranger + "/stranger"), ""))]).await;
    std::fs::write(house.home.path("roots.pem"), root).unwrap();
    house.says("go");
    house.swish.logs("add the server's CA").await;
    server.gets("POST /trusted").await;
    assert_eq!(server.lines().len(), 1);
}

#[tokio::test]
async fn a_stall_is_no_trouble_and_a_call_that_it_catches_unsent_is_dropped() {
    let server = Server::start().await;
    let (secure, root) = behind_tls(&server).await;
    // This door passes a connection on only once swish has stopped, which holds the handshake up until then.
    let door = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let unsent = hook(&format!("https://{}/late", door.local_addr().unwrap()), "timeout = '60s'");
    let sent = hook(&format!("http://{}/held", server.address), "timeout = '3s'");
    let house = House::start(&[("unsent", unsent), ("sent", sent)]).await;
    std::fs::write(house.home.path("roots.pem"), root).unwrap();
    house.says("unsent");
    let (mut outside, _) = door.accept().await.unwrap();
    house.says("sent");
    server.gets("POST /held").await;

    house.swish.signal(Signal::SIGSTOP);
    tokio::time::sleep(Duration::from_millis(3200)).await;
    server.release.notify_one();
    let mut inside = tokio::net::TcpStream::connect(secure.trim_start_matches("https://")).await.unwrap();
    house.swish.signal(Signal::SIGCONT);
    tokio::io::copy_bidirectional(&mut outside, &mut inside).await.ok();

    let finished = house.swish.stop().await;
    assert_eq!(server.lines(), ["POST /held"]);
    assert!(finished.stderr.contains("not called: swish was held up"), "{}", finished.stderr);
    let troubles = finished.events(json!({"event": "trouble"}));
    assert!(troubles.iter().all(|trouble| !trouble.to_string().contains("webhook")), "{troubles:?}");
}

#[tokio::test]
async fn the_history_gets_every_failure_of_a_cast_and_no_secret() {
    let (server, stuck) = (Server::start().await, Server::start().await);
    let secret = |server: &Server, path| {
        hook(&format!("http://me:hunter2@{}/{path}/hunter2?key=hunter2", server.address), "headers.X-Key = 'hunter2'")
    };
    let cases = [
        ("lumos", secret(&server, "locked"), "failed: it answered 401 Unauthorized."),
        ("avis", secret(&server, "a/{value}"), "was not called: a value that is empty"),
        ("incendio", secret(&stuck, "hang").repeat(17), "so more are dropped."),
    ];
    let bind = |(spell, actions, _): &(_, _, _)| format!("[[bindings]]\ngesture = '{spell}'\nactions = [{actions}]\n");
    let mut porch = Porch::with(&cases.iter().map(bind).collect::<String>()).await;
    // The second 401 is no news as a trouble.
    for (spell, _, words) in [&cases[0], &cases[0], &cases[1], &cases[2]] {
        porch.cast(spell).await;
        let failure = async {
            loop {
                if let Some(failure) = porch.get("/api/history").await["history"][0]["failures"][0].as_str() {
                    return failure.to_owned();
                }
            }
        };
        let failure = tokio::time::timeout(Duration::from_secs(60), failure).await.expect(words);
        assert!(failure.starts_with("The webhook to http://127.0.0.1:") && failure.contains(words), "{failure}");
    }
    assert!(!porch.get("/api/history").await.to_string().contains("hunter2"));
}

#[tokio::test]
async fn check_explains_each_mistake_and_quotes_no_secret() {
    for (url, keys, words) in [
        ("ftp://hub.example/hunter2", "", "no web address"),
        ("http://{value}.example/hunter2", "", "cannot choose the host"),
        ("http://hub.example:{value}/", "", "cannot choose the host"),
        ("http://hub.example/", r#"headers.Key = "hunter2\n""#, "one line"),
        ("http://hub.example/", "method = 'get', text = 'hunter2'", "GET takes no body"),
        ("http://hub.example/", "text = 'a', json.b = 1", "one body"),
        ("http://hub.example/", r#"text = '{"v":"{value}"}'"#, "use json ="),
        ("http://hub.example/", "timeout = '5m'", "out of range"),
    ] {
        let config = format!("[[bindings]]\ngesture = 'tap'\nactions = [{}]", hook(url, keys));
        let finished = Home::new().configure(&config).run(&["check"]).await;
        assert!(!finished.failed_with(&[words]).stderr.contains("hunter2"));
    }
}
