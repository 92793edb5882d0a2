//! mDNS, on a network of the test's own.

use crate::{
    front::{Front, certificate},
    house::{act, knows, shows},
    support::{Home, Swish},
};
use mdns_sd::{ServiceDaemon, ServiceInfo};
use serde_json::json;
use std::env;
use swish::internals::sim::bridge::{Bridge, ID};
use tokio::process::Command;

const NETWORK: &str = "ip link set lo up && ip link add near type veth peer name far \
    && ip address add 192.0.2.7/24 dev near && ip address add 192.0.2.8/24 dev near \
    && ip link set near up && ip link set far up";

/// The test runs itself again in a new network namespace, so that no query can leave the machine.
#[tokio::test]
async fn a_bridge_is_found_to_pair_with_and_found_again_when_it_moves() {
    if env::var_os("SWISH_TEST_HAS_OWN_NETWORK").is_some() {
        return find_and_follow().await;
    }
    let mut command = Command::new("unshare");
    command.args(["-rn", "sh", "-c", &format!("PATH=$PATH:/usr/sbin:/sbin && {NETWORK} && exec \"$@\""), "sh"]);
    command.arg(env::current_exe().unwrap()).arg("discovery::").env("SWISH_TEST_HAS_OWN_NETWORK", "1");
    let finished = Swish::spawn(command).wait().await;
    assert!(finished.stdout.contains("ok. 1 passed"), "{}\n{}", finished.stdout, finished.stderr);
}

async fn find_and_follow() {
    let (home, bridge, tls) = (Home::new(), Bridge::start(1).await.unwrap(), certificate());
    home.configure("[kiosk]\nlisten = '127.0.0.1:0'\n[bridges.hue]\nlights = 1\n");
    home.run(&["hue", "pair"]).await.failed_with(&["no bridge answered", "ADDRESS"]);

    let appear = async |ip: &str| {
        let (responder, host) = (ServiceDaemon::new().unwrap(), format!("{ID}.local."));
        let service = ServiceInfo::new("_hue._tcp.local.", "Hue Bridge", &host, ip, 443, &[("bridgeid", ID)][..]);
        responder.register(service.unwrap()).unwrap();
        (responder, Front::start(&format!("{ip}:443"), Some(tls.clone()), bridge.v1_and_v2()).await)
    };
    let (responder, front) = appear("192.0.2.7").await;
    bridge.edit(|bridge| bridge.button_pressed = true);
    home.run(&["hue", "pair"]).await.succeeded();
    assert!(home.config().contains("address = \"192.0.2.7\""));
    let swish = home.serve().await;
    knows(&swish, 1, json!({"on": true})).await;

    responder.shutdown().unwrap().recv_async().await.unwrap();
    let _moved = appear("192.0.2.8").await;
    drop(front);
    act(&swish, json!({"do": "off"})).await;
    swish.logs("found at 192.0.2.8").await;
    shows(&bridge, 1, json!({"on": false})).await;
}
