//! Large, slow, stalled and numerous clients.

use crate::client::{Expect, Kiosk, PATIENCE, drawing, ring};
use futures_util::future::join_all;
use serde_json::json;
use std::time::Duration;
use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::{TcpSocket, TcpStream},
    time::{sleep, timeout},
};

/// Its small buffer soon fills if nobody reads.
async fn connect(kiosk: &Kiosk, opening: &str) -> TcpStream {
    let socket = TcpSocket::new_v4().unwrap();
    socket.set_recv_buffer_size(2048).unwrap();
    let mut stream = socket.connect(kiosk.address.parse().unwrap()).await.unwrap();
    stream.write_all(opening.as_bytes()).await.unwrap();
    stream
}

/// What swish sent before it hung up, whether politely or with a reset.
async fn last_words(mut stream: TcpStream) -> String {
    let mut words = Vec::new();
    timeout(PATIENCE, stream.read_to_end(&mut words)).await.expect("swish hangs up").ok();
    String::from_utf8_lossy(&words).into()
}

#[tokio::test]
async fn oversized_requests_are_refused() {
    let kiosk = Kiosk::run("").await;
    for bytes in [64 * 1024, 4_000_000] {
        kiosk.post("/api/draw", json!("x".repeat(bytes))).refused(413, "over 64 KiB").await;
    }
    let padded = kiosk.get("/health").header("padding", "x".repeat(300_000)).send().await;
    assert!(padded.is_err(), "{padded:?}");
    kiosk.get("/health").answers(200).await;
}

#[tokio::test]
async fn slow_requests_are_cut_off_but_a_quiet_stream_lives_on() {
    let kiosk = Kiosk::run("").await;
    let mut stream = kiosk.listen().await;
    let half_a_body =
        "POST /api/act HTTP/1.1\r\nHost: localhost\r\nContent-Type: application/json\r\nContent-Length: 9\r\n\r\n{";
    let slow = join_all(["", "GET / HTTP/1.1\r\nHo", half_a_body].map(|opening| connect(&kiosk, opening))).await;
    let mut dripping = connect(&kiosk, "GET / HTTP/1.1\r\nPadding: ").await;
    let drip = async {
        while dripping.write_all(b"x").await.is_ok() {
            sleep(Duration::from_millis(200)).await;
        }
    };
    timeout(PATIENCE, drip).await.expect("swish hangs up");
    assert_eq!(join_all(slow.into_iter().map(last_words)).await, ["", "", ""]);

    stream.next("heartbeat").await;
    kiosk.post("/api/draw", drawing("lumos")).answers(202).await;
    assert_eq!(stream.next("gesture").await["gesture"], "lumos");
}

#[tokio::test]
async fn a_crowd_of_idle_sockets_locks_nobody_out() {
    let kiosk = Kiosk::run("").await;
    let mut stream = kiosk.listen().await;
    let mut crowd = Vec::new();
    for _ in 0..200 {
        crowd.push(connect(&kiosk, "").await);
    }
    kiosk.post("/api/draw", drawing("lumos")).answers(202).await;
    assert_eq!(stream.next("gesture").await["gesture"], "lumos");
    let descriptors = std::fs::read_dir(format!("/proc/{}/fd", kiosk.swish.pid())).unwrap().count();
    assert!(descriptors < 64 + 32, "{descriptors} are open");
}

#[tokio::test]
async fn stalled_listeners_delay_nobody_and_lose_their_places() {
    let kiosk = Kiosk::run("").await;
    let mut stream = kiosk.listen().await;
    let mut stalled = Vec::new();
    for _ in 1..16 {
        let mut listener = connect(&kiosk, "GET /api/events HTTP/1.1\r\nHost: localhost\r\n\r\n").await;
        listener.read_u8().await.unwrap();
        stalled.push(listener);
    }
    kiosk.get("/api/events").refused(503, "16 pages are open").await;

    // Far more than the stalled ones' buffers hold. A speck costs no time to judge.
    let speck = json!({"points": ring(0.01).repeat(6)});
    for _ in 0..100 {
        kiosk.post("/api/draw", speck.clone()).answers(202).await;
        stream.next("gesture").await;
    }
    let until_admitted = async {
        while kiosk.get("/api/events").send().await.unwrap().status() != 200 {
            sleep(Duration::from_millis(200)).await;
        }
    };
    timeout(PATIENCE, until_admitted).await.expect("a place comes free");
    kiosk.post("/api/draw", drawing("lumos")).answers(202).await;
    assert_eq!(stream.next("gesture").await["gesture"], "lumos");
}
