"""An emulated machine with no network, running systemd, and driven through its serial console."""

import base64
import json
import re
import socket
import subprocess
import threading

import host

SYSTEMD = (
    "rdinit=/lib/systemd/systemd loglevel=1 panic=-1 systemd.show_status=0 systemd.getty_auto=0 "
    "cryptomgr.notests mitigations=off systemd.default_timeout_start_sec=600 systemd.wants=agent.service"
)


class Machine:
    def __init__(self, command, files, kernel_arguments):
        files.add_file("opt/agent", (host.HERE / "guest/agent").read_bytes())
        files.add_file("etc/systemd/system/agent.service", (host.HERE / "guest/agent.service").read_bytes())
        files.add_file("etc/machine-id", b"5" * 32 + b"\n")
        # Never KVM: nested, it can open and then hang.
        command += ["-accel", "tcg", "-nic", "none", "-display", "none", "-monitor", "none", "-no-reboot"]
        command += ["-initrd", files.write(), "-append", f"{SYSTEMD} {kernel_arguments}"]
        self.folder = files.path.parent
        command += ["-qmp", f"unix:{self.folder}/monitor,server=on,wait=off"]
        self.qemu = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        self.initramfs = files.path
        self.console = []
        self.marked = 0
        threading.Thread(target=self._listen, daemon=True).start()

    def __enter__(self):
        try:
            self.expect("^@ready")
            self.run("systemctl is-system-running --wait", status=None)
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        self.qemu.kill()
        self.qemu.wait()
        self.initramfs.unlink()

    def _listen(self):
        for line in self.qemu.stdout:
            self.console.append(line.decode(errors="replace").rstrip("\r\n"))
            print("|", self.console[-1])

    def _wait(self, condition, what):
        def met():
            assert self.qemu.poll() is None, "QEMU has stopped"
            return condition()

        return host.wait_until(met, what)

    def _ask_qemu(self, command, arguments):
        with socket.socket(socket.AF_UNIX) as channel:
            channel.settimeout(host.PATIENCE)
            channel.connect(f"{self.folder}/monitor")
            requests = {"execute": "qmp_capabilities"}, {"execute": command, "arguments": arguments, "id": "ours"}
            channel.sendall("".join(map(json.dumps, requests)).encode())
            return next(reply for reply in map(json.loads, channel.makefile()) if "id" in reply)["return"]

    def monitor(self, command):
        return self._ask_qemu("human-monitor-command", {"command-line": command})

    def tap(self, x, y):
        """At these fractions of the display's width and height."""
        # Linux passes on only a change of position, so the pointer comes from a corner.
        corner, move = (
            [{"type": "abs", "data": {"axis": axis, "value": int(at * 0x7FFF)}} for axis, at in place.items()]
            for place in ({"x": 0, "y": 0}, {"x": x, "y": y})
        )
        press, release = ([{"type": "btn", "data": {"button": "left", "down": down}}] for down in (True, False))
        for events in corner, move, press, release:
            self._ask_qemu("input-send-event", {"events": events})

    def run(self, command, status=0):
        """Returns what a shell command printed, on either stream."""
        print("$", command[:200])
        start = len(self.console)
        self.qemu.stdin.write(command.encode() + b"\n")
        self.qemu.stdin.flush()
        found = int(self.expect(r"^@done (\d+)", start)[1])
        output = "\n".join(line[5:] for line in self.console[start:] if line.startswith("@out "))
        assert status in (None, found), f"`{command}` ended with {found}: {output}"
        return output

    def write(self, path, text):
        self.run(f"echo {base64.b64encode(text.encode()).decode()} | base64 -d | install -Dm644 /dev/stdin {path}")

    def service(self, setting):
        return self.run(f"systemctl show swish --value --property={setting}")

    def override_service(self, settings):
        self.write("/etc/systemd/system/swish.service.d/test.conf", "[Service]\n" + settings)
        self.run("systemctl daemon-reload")

    def report_events(self):
        """From its next start, the service prints its events, which reach the console through the journal."""
        self.override_service("ExecStart=\nExecStart=/usr/bin/swish run --json\n")

    def mark(self):
        """What has been logged so far no longer counts, even if it is still on its way."""
        word = f"mark-{len(self.console)}"
        self.run(f"systemd-cat echo {word}")
        self.expect(f"^{word}$")
        self.marked = len(self.console)

    def expect(self, pattern, start=None):
        start = self.marked if start is None else start
        return self._wait(
            lambda: next(filter(None, map(re.compile(pattern).search, self.console[start:])), None), pattern
        )

    def events(self, kind, **fields):
        events = (json.loads(line) for line in self.console[self.marked :] if line.startswith('{"event"'))
        return [event for event in events if (fields | {"event": kind}).items() <= event.items()]

    def event(self, kind, **fields):
        return self._wait(lambda: self.events(kind, **fields), f"a {kind} event with {fields}")[0]
