"""The packaged service on Debian's kernel and bluetoothd, with Bumble as the radio."""

import json
import time
from types import SimpleNamespace

import pytest

import host
from pc import pc
from peripherals import Beacon, Glove, Hm10, Thermometer, Uart, Wand
from radio import Radio

LUMOS = (0, 0), (18, 45), (34, -4)
EXPELLIARMUS = (0, 20), (35, 20), (35, -20)
SHORT_BUZZ = b"\x02"
AS_THE_SERVICE = "runuser -u swish --"
ADAPTER = """
[Service]
ExecStartPre=/sbin/modprobe hci_uart
ExecStart=/usr/bin/btattach --bredr /dev/ttyS1 --protocol h4
"""


@pytest.fixture(scope="module")
def radio(tmp_path_factory):
    radio = Radio(tmp_path_factory.mktemp("radio") / "hci")
    yield radio
    radio.close()


@pytest.fixture(scope="module")
def peripherals(radio):
    return SimpleNamespace(
        wand=Wand(radio, "F0:00:00:00:00:01", "Kano-Wand-00-00-01"),
        glove=Glove(radio, "F0:00:00:00:00:02", "TACTI"),
        uart=Uart(radio, "F0:00:00:00:00:03", "ESP32"),
        cellar=Hm10(radio, "F0:00:00:00:00:04", "HMSoft"),
        garden=Hm10(radio, "F0:00:00:00:00:05", "HMSoft"),
        thermometer=Thermometer(radio, "F0:00:00:00:00:06"),
        beacon=Beacon(radio, "F0:00:00:00:00:07"),
    )


@pytest.fixture(scope="module")
def machine(radio, tmp_path_factory):
    with pc(tmp_path_factory.mktemp("pc"), adapter=radio.socket) as machine:
        machine.write("/etc/systemd/system/adapter.service", ADAPTER)
        machine.write("/etc/swish/swish.toml", (host.HERE / "home.toml").read_text())
        machine.report_events()
        machine.run("depmod && systemctl start adapter && dpkg --install /opt/swish.deb")
        yield machine


@pytest.fixture
def home(machine, peripherals):
    """Every device starts and ends asleep, and one process serves them throughout."""
    machine.run("systemctl start swish")
    machine.mark()
    yield peripherals
    for peripheral in vars(peripherals).values():
        peripheral.sleep()
        peripheral.writes.clear()
    assert machine.service("NRestarts") == "0"


@pytest.fixture
def idle_home(machine, home):
    machine.run("systemctl stop swish")
    return home


def connect(machine, home, *names):
    for name in names:
        getattr(home, name).wake()
    for name in names:
        machine.event("device", device=name, connected=True)


def wand_and_glove_work(machine, home):
    for name in "wand", "glove":
        machine.event("device", device=name, connected=True)

    # A link may come and go once more while BlueZ settles, so each is tried until it works.
    def heard(gesture, perform):
        perform()
        time.sleep(2)
        return machine.events("gesture", gesture=gesture)

    host.wait_until(lambda: heard("lumos", lambda: home.wand.cast(*LUMOS)), "a spell")
    host.wait_until(lambda: heard("side_b", lambda: home.glove.tilt("side_b")), "a tilt")


def test_a_wand_casts_and_is_answered_with_buzz_and_light(machine, home):
    wand = home.wand
    connect(machine, home, "wand")
    host.wait_until(lambda: wand.received(Wand.VIBRATE) and wand.received(Wand.LED), "the wand's greeting")
    wand.writes.clear()
    wand.cast(*EXPELLIARMUS)
    assert machine.event("gesture", device="wand")["gesture"] == "expelliarmus"
    host.wait_until(lambda: SHORT_BUZZ in wand.received(Wand.VIBRATE), "a buzz")
    host.wait_until(lambda: bytes.fromhex("01f800") in wand.received(Wand.LED), "a red LED")


def test_a_glove_switches_a_relay_and_its_old_code_does_not(machine, home):
    connect(machine, home, "glove")
    home.glove.tilt("side_a")
    machine.event("relay", pin=17, on=True)
    for gesture in "side_a", "all_off":
        home.glove.tilt(gesture)
    machine.event("relay", pin=17, on=False)
    assert [event["gesture"] for event in machine.events("gesture")] == ["side_a", "side_a", "all_off"]


def test_a_uart_node_is_heard_byte_by_byte_and_answered(machine, home):
    connect(machine, home, "uart")
    for byte in b"hello\nwho is there?\n":
        home.uart.send(Uart.FROM_NODE, bytes([byte]))
    machine.event("reading", value="who is there?")
    assert [event["value"] for event in machine.events("reading")] == ["hello", "who is there?"]
    host.wait_until(lambda: b"".join(home.uart.received(Uart.TO_NODE)).endswith(b"\n"), "a whole line")
    assert b"".join(home.uart.received(Uart.TO_NODE)) == b"swish, in a line too long for one packet of twenty bytes\n"


def test_two_hm10s_wake_report_and_sleep_twice(machine, home):
    for whole in 23, -5:
        machine.mark()
        home.cellar.writes.clear()
        connect(machine, home, "cellar", "garden")
        for node, hundredths in (home.cellar, 50), (home.garden, 25):
            node.send(Hm10.DATA, whole.to_bytes(signed=True))
            node.send(Hm10.DATA, hundredths.to_bytes())
        assert machine.event("reading", device="cellar")["value"] == float(f"{whole}.50")
        assert machine.event("reading", device="garden")["value"] == float(f"{whole}.25")
        assert host.wait_until(lambda: home.cellar.received(Hm10.DATA), "the reply byte") == [b"\x01"]
        for name in "cellar", "garden":
            getattr(home, name).sleep()
            machine.event("device", device=name, connected=False)


def test_a_nameless_node_indicates(machine, home):
    connect(machine, home, "thermometer")
    for payload in "2f09", "2f09", "0cfe":
        home.thermometer.send(Thermometer.TEMPERATURE, bytes.fromhex(payload))
    machine.event("reading", value=-5)
    assert [event["value"] for event in machine.events("reading")] == [23.51, 23.51, -5]


def test_a_beacon_gives_one_reading_for_each_payload_and_is_never_connected(machine, home):
    for value in 75, 76, 75:
        told = len(machine.events("reading"))
        home.beacon.show(value.to_bytes(2))
        host.wait_until(lambda told=told: machine.events("reading")[told:], "a reading")
        assert not home.beacon.connected
    assert [event["value"] for event in machine.events("reading")] == [75, 76, 75]


def test_all_devices_are_served_at_once_by_an_unprivileged_user(machine, home):
    home.beacon.show(b"\x00\x01")
    connect(machine, home, "wand", "glove", "uart", "cellar", "garden", "thermometer")
    wand_and_glove_work(machine, home)
    machine.event("reading", device="beacon", value=1)
    assert machine.run("ps -C swish -o user=") == "swish"


def test_a_wand_that_leaves_in_mid_stroke_casts_nothing_and_returns(machine, home):
    connect(machine, home, "wand", "glove")
    home.wand.send(Wand.BUTTON, b"\x01")
    home.wand.sleep()
    machine.event("device", device="wand", connected=False)
    assert not any(event["gesture"] for event in machine.events("gesture"))
    machine.mark()
    connect(machine, home, "wand")
    home.wand.cast(*LUMOS)
    machine.event("gesture", device="wand", gesture="lumos")


@pytest.mark.parametrize(
    "upset",
    [
        "systemctl kill --signal=KILL bluetooth",
        "systemctl restart bluetooth",
        "bluetoothctl power off",
        "systemctl restart adapter",
        "systemctl restart dbus",
    ],
)
def test_devices_return_after(upset, machine, home):
    connect(machine, home, "wand", "glove")
    machine.mark()
    machine.run(upset)
    wand_and_glove_work(machine, home)


def test_a_blocked_adapter_is_named_with_its_remedy(machine, home):
    connect(machine, home, "wand", "glove")
    machine.mark()
    machine.run("echo 1 | tee /sys/class/rfkill/*/soft")
    try:
        machine.expect("blocked by rfkill.*rfkill unblock bluetooth")
    finally:
        machine.run("echo 0 | tee /sys/class/rfkill/*/soft")
    wand_and_glove_work(machine, home)


def test_links_that_a_killed_run_left_open_are_taken_over(machine, home):
    connect(machine, home, "wand", "glove")
    machine.mark()
    machine.run("systemctl kill --signal=KILL swish")
    wand_and_glove_work(machine, home)
    machine.run("systemctl reset-failed swish")


def test_a_stop_hangs_up(machine, home):
    connect(machine, home, "glove")
    machine.run("systemctl stop swish")
    assert machine.service("Result") == "success"
    host.wait_until(lambda: not home.glove.connected, "the link to end")


def test_scan_tells_the_kinds_apart(machine, idle_home):
    idle_home.wand.wake()
    idle_home.beacon.show(b"\x00\x4b")
    output = machine.run(f"{AS_THE_SERVICE} swish scan --json --seconds 15 2> /dev/null")
    found = {device["address"]: device for device in map(json.loads, output.splitlines())}
    assert {address: device["kind"] for address, device in found.items()} == {
        idle_home.wand.address: "wand",
        idle_home.beacon.address: "beacon",
    }


def test_gatt_lists_a_node(machine, idle_home):
    idle_home.uart.wake()
    listing = machine.run(f"{AS_THE_SERVICE} swish gatt {idle_home.uart.address}")
    for word in Uart.SERVICE, Uart.TO_NODE, Uart.FROM_NODE, "notify", "2902":
        assert word in listing


def test_doctor_finds_nothing_wrong(machine, home):
    assert "hci0" in machine.run(f"{AS_THE_SERVICE} swish doctor")
