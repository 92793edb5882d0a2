//! What a guest's phone can set off, and how the owner learns of it.

use crate::{
    porch::{FITTINGS, Porch},
    support::Home,
};
use serde_json::json;
use tokio::{
    io::{AsyncBufReadExt, BufReader},
    net::TcpListener,
};

#[tokio::test]
async fn a_guest_calls_a_webhook_only_with_its_bindings_leave() {
    let server = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let address = server.local_addr().unwrap();
    let mut porch = Porch::with(&format!(
        "relays.gate.pin.bcm = 17
        [[bindings]]
        gesture = 'lumos'
        device = 'phone'
        guests = false
        actions = [{{ do = 'webhook', url = 'http://{address}/door' }}, {{ do = 'relay_on', relay = 'gate' }}]
        [[bindings]]
        gesture = 'reducio'
        actions = [{{ do = 'webhook', url = 'http://{address}/garage' }}]
        [[bindings]]
        gesture = 'avis'
        guests = true
        actions = [{{ do = 'webhook', url = 'http://{address}/bell' }}]"
    ))
    .await;
    let called = async || {
        let mut request = BufReader::new(server.accept().await.unwrap().0).lines();
        request.next_line().await.unwrap().unwrap()
    };
    let (guest, owner) = (porch.guest().await, porch.owner().await);
    assert_eq!(guest.cast("lumos").await["spell"]["does"], json!([]));
    assert_eq!(guest.cast("reducio").await["gesture"]["because"], json!(["guest"]));
    guest.cast("avis").await;
    assert_eq!(called().await, "POST /bell HTTP/1.1");
    porch.cast("incendio").await;
    assert_eq!(porch.states("gate"), [false]);
    owner.cast("lumos").await;
    assert_eq!(called().await, "POST /door HTTP/1.1");
    porch.swish.next(json!({"relay": "gate", "on": true})).await;
}

#[tokio::test]
async fn the_log_says_why_a_guests_spell_worked_no_relay() {
    let porch = Porch::with(
        "relays.gate.pin.bcm = 17
        [[bindings]]
        gesture = 'lumos'
        actions = [{ do = 'relay_on', relay = 'gate' }]",
    )
    .await;
    porch.guest().await.cast("lumos").await;
    porch.swish.logs(r#"only through a binding with device = "phone""#).await;
    assert_eq!(porch.states("gate"), [false]);
}

const BINDINGS: &str = "
    relays.gate = { pin.bcm = 17, active = 'low' }
    mqtt = { broker = 'mqtt://127.0.0.1:1', name = 'shed' }
    devices.lock = { kind = 'uart', address = 'C0:00:00:00:00:02' }
    devices.wand = { kind = 'wand', address = 'F0:00:00:12:34:56' }
    bindings = [
        { gesture = 'lumos', actions = [{ do = 'on' }, { do = 'relay_on', relay = 'gate' }] },
        { gesture = 'avis', guests = true, actions = [{ do = 'webhook', url = 'http://192.0.2.5:8123/hook/s3cret' }] },
        { gesture = 'tap', device = ['phone', 'wand'], actions = [{ do = 'send', device = 'lock', text = 'open s3cret' }, { do = 'off' }] },
        { gesture = 'reducio', device = 'phone', actions = [{ do = 'relay_pulse', relay = 'gate', length = '2s' }] },
        { gesture = 'stupefy', controller = 'hall', guests = true, actions = [{ do = 'publish', topic = 'garage/open' }] },
        { gesture = 'locomotor', actions = [{ do = 'webhook', url = 'http://192.0.2.5/door' }] },
        { gesture = 'flipendo', guests = true, actions = [{ do = 'scene', scene = 'Leave' }] },
        { when = 'twists', actions = [{ do = 'dial', sets = 'hue' }] },
        { gesture = 'reducto', guests = false, actions = [{ do = 'send', device = 'lock', text = 'open' }] },
        { gesture = 'incendio', device = 'wand', actions = [{ do = 'send', device = 'lock', text = 'open' }] },
        { gesture = 'all_on', actions = [{ do = 'send', device = 'lock', text = 'open' }] },
        { gesture = 'engorgio', actions = [{ do = 'publish', topic = 'swish/hall/relay/fan/set', payload = 'ON' }] },
    ]";

#[tokio::test]
async fn check_lists_what_a_guest_can_set_off_and_no_secret() {
    let home = Home::new();
    let listed = async |toml: &str| -> Vec<String> {
        let checked = home.configure(toml).run(&["check"]).await.succeeded();
        checked.stdout.lines().skip(2).map(|line| line.trim().into()).collect()
    };
    assert_eq!(
        listed(&format!("{BINDINGS}{FITTINGS}")).await,
        [
            "avis: Calls a webhook at http://192.0.2.5:8123",
            "tap: Sends to the node lock; Turns the lamps off",
            "reducio: Switches gate on for 2s",
            "stupefy at hall: Publishes to garage/open",
            "flipendo: Sets the scene Leave",
            "Only lights and effects: lumos, a twist",
        ]
    );
    assert_eq!(listed(BINDINGS).await, ["stupefy at hall: Publishes to garage/open"]);
}
