"""The other ways to get swish: the armhf package, and `cargo install`."""

import re
import subprocess

import host

SPELL = re.compile(r"^wand: \w+ \(\d\.\d+\)$", re.MULTILINE)


def demo_recognises_a_spell(swish, folder):
    log = folder / "demo.log"
    with log.open("w") as output:
        command = *swish, "demo", "--listen", "127.0.0.1:0"
        demo = subprocess.Popen(command, cwd=folder, stdin=subprocess.DEVNULL, stdout=output, stderr=output)
    try:
        host.wait_until(lambda: demo.poll() is not None or SPELL.search(log.read_text()), "a spell in the demo")
        assert demo.poll() is None, log.read_text()
        demo.terminate()
        assert demo.wait(host.PATIENCE) == 0, log.read_text()
    finally:
        demo.kill()


def test_the_armhf_build_runs_the_demo(tmp_path):
    emulator = *host.qemu("arm-static"), "-L", "/usr/arm-linux-gnueabihf"
    demo_recognises_a_spell([*emulator, host.binary("armhf", tmp_path / "unpacked")], tmp_path)


def test_cargo_installs_a_demo_that_runs_outside_the_checkout(tmp_path):
    commit = host.run("git", "-C", host.REPOSITORY, "rev-parse", "HEAD", text=True).strip()
    source = "--git", host.REPOSITORY.as_uri(), "--rev", commit, "--locked"
    # The dependencies are those that were compiled for the packages.
    build = "--profile", host.PROFILE, "--target-dir", host.TARGET
    host.run("cargo", "install", *source, *build, "--root", tmp_path, "swish", cwd=tmp_path)
    demo_recognises_a_spell([tmp_path / "bin/swish"], tmp_path)
