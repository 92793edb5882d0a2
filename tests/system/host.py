"""What the system tests use on this machine: folders, built packages and QEMU."""

import contextlib
import fcntl
import os
import subprocess
import time
from pathlib import Path

HERE = Path(__file__).resolve().parent
REPOSITORY = HERE.parent.parent
TARGET = REPOSITORY / os.environ.get("CARGO_TARGET_DIR", "target")
CACHE = REPOSITORY / os.environ.get("SWISH_CACHE", "target/cache")
PROFILE = os.environ.get("SWISH_PROFILE", "dev")
PC_PROFILE = os.environ.get("SWISH_PC_PROFILE", PROFILE)
# Emulation on a busy machine is slow, and only a failing test waits this long.
PATIENCE = float(os.environ.get("SWISH_PATIENCE", 600))


def run(*command, **options):
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, **options).stdout


def wait_until(condition, what):
    deadline = time.monotonic() + PATIENCE
    while not (result := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.05)
    return result


@contextlib.contextmanager
def cache_lock():
    """Tests run side by side, and share their downloads."""
    CACHE.mkdir(parents=True, exist_ok=True)
    with (CACHE / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        yield


def unpacked(name, arch, extent, *packages):
    with cache_lock():
        run(REPOSITORY / "deploy/unpack-debs", CACHE / name, arch, extent, *packages)
    return CACHE / name


def package(arch):
    profile = PC_PROFILE if arch == "amd64" else PROFILE
    found = list((TARGET / "debs" / profile).glob(f"swish_*_{arch}.deb"))
    assert found, f"there is no {arch} package; run deploy/build-debs --profile {profile} {arch}"
    return found[0]


def binary(arch, folder):
    run("dpkg-deb", "--extract", package(arch), folder)
    return folder / "usr/bin/swish"


def qemu(program):
    """The start of a command line. QEMU is unpacked, since installing it can remove a newer qemu-utils."""
    packages = "qemu-system-x86", "qemu-system-arm", "qemu-system-data", "seabios", "qemu-user-static"
    usr = unpacked("qemu", "amd64", "missing", *packages) / "usr"
    command = ["env", f"LD_LIBRARY_PATH={usr}/lib/x86_64-linux-gnu", usr / f"bin/qemu-{program}"]
    firmware = ["-L", usr / "share/qemu", "-L", usr / "share/seabios"]
    return command + firmware if program.startswith("system-") else command
