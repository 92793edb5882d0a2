"""wake_up.py AMD64_PACKAGE...: how long a wand that wakes must wait to cast, on real BlueZ under QEMU."""

import random
import statistics
import sys
import tempfile
import time
from contextlib import redirect_stdout
from pathlib import Path

import host
from peripherals import Wand
from radio import Radio

WAKINGS = 20
# Linux's round of a scan and an inquiry. Each waking falls in its own part of it.
ROUND = 10.24
# Long enough that the link does not count as one that keeps dropping.
LEAST_SLEEP = 2
LUMOS = (0, 0), (18, 45), (34, -4)
CONFIG = '[devices.wand]\nkind = "wand"\nname = "Kano-Wand*"\nsilence = "10m"\n'


def seconds_to_first_cast(machine, wand):
    """Until the link is made, and until swish says that the wand is ready. A cast at that moment must be recognised."""
    woke = time.monotonic()
    wand.wake()
    host.wait_until(lambda: wand.connected, "a link")
    linked = time.monotonic() - woke
    machine.event("device", device="wand", connected=True)
    waited = time.monotonic() - woke
    wand.cast(*LUMOS)
    assert machine.event("gesture", device="wand")["gesture"] == "lumos"
    wand.sleep()
    machine.event("device", device="wand", connected=False)
    machine.mark()
    return linked, waited


def measure(machine, radio, wand, package):
    machine.run(f"dpkg --install /opt/{package}")
    seconds_to_first_cast(machine, wand)
    inquiries, waits = radio.adapter.inquiries, []
    for waking in random.Random(1).sample(range(WAKINGS), WAKINGS):
        time.sleep(LEAST_SLEEP + ROUND * waking / WAKINGS)
        waits.append(seconds_to_first_cast(machine, wand))
    linked, ready = map(summary, zip(*waits, strict=True))
    return f"linked: {linked}; ready: {ready}; {radio.adapter.inquiries - inquiries} inquiries in {WAKINGS} wakings"


def summary(waits):
    return f"median {statistics.median(waits):.2f} s, mean {statistics.mean(waits):.2f} s, worst {max(waits):.2f} s"


def main(packages):
    files = [(f"{number}.deb", Path(package)) for number, package in enumerate(packages)]
    with tempfile.TemporaryDirectory() as folder, redirect_stdout(sys.stderr):
        radio = Radio(Path(folder, "hci"))
        wand = Wand(radio, "F0:00:00:00:00:01", "Kano-Wand-00-00-01")
        with radio.pc(Path(folder), CONFIG, files) as machine:
            results = [f"{path}: {measure(machine, radio, wand, name)}" for name, path in files]
    print(*results, sep="\n")


if __name__ == "__main__":
    main(sys.argv[1:] or sys.exit(__doc__))
