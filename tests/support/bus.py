"""A private dbus-daemon, seen through clients that are not ours: gdbus and busctl."""

import contextlib
import json
import os
import re
import shutil
import signal
import subprocess
import tempfile
import time
from pathlib import Path

import pytest

NAME = INTERFACE = "org.dabwarn.Receiver1"
PATH = "/org/dabwarn/Receiver1"
PROPERTIES = "org.freedesktop.DBus.Properties"
DAEMON = {"name": "org.freedesktop.DBus", "path": "/", "interface": "org.freedesktop.DBus"}

OPEN_POLICY = """<policy context="default">
  <allow send_destination="*" eavesdrop="true"/> <allow eavesdrop="true"/> <allow own="*"/>
</policy>
<limit name="max_replies_per_connection">50000</limit>"""


def until(condition, timeout=30):
    """Wait for a true result, and return it."""
    deadline = time.monotonic() + timeout
    while not (result := condition()):
        assert time.monotonic() < deadline, "the condition never held"
        time.sleep(0.03)
    return result


class Refused(Exception):
    def __init__(self, output):
        super().__init__(output)
        found = re.search(r"GDBus\.Error:([\w.]+)", output)
        self.full_name = found[1] if found else ""
        self.name = self.full_name.rpartition(".")[2]


def plain(value):
    """Strip the types from busctl's JSON."""
    if isinstance(value, dict):
        if value.keys() == {"type", "data"} and isinstance(value["type"], str):
            return plain(value["data"])
        return {key: plain(item) for key, item in value.items()}
    return [plain(item) for item in value] if isinstance(value, list) else value


class PrivateBus:
    def __init__(self, policy=OPEN_POLICY):
        self.folder = Path(tempfile.mkdtemp(prefix="bus"))  # short, as a socket's path must be
        self.folder.chmod(0o755)
        self.address = f"unix:path={self.folder}/socket"
        self.variables = {
            "DBUS_SESSION_BUS_ADDRESS": self.address,
            "DBUS_SYSTEM_BUS_ADDRESS": f"unix:path={self.folder}/absent",
        }
        self._daemon = None
        (self.folder / "bus.conf").write_text(
            f"<busconfig><listen>{self.address}</listen><auth>EXTERNAL</auth>{policy}</busconfig>"
        )

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()
        shutil.rmtree(self.folder)

    @property
    def env(self):
        return os.environ | self.variables

    @property
    def pid(self):
        return self._daemon.pid

    def start(self):
        self._daemon = subprocess.Popen(
            ["dbus-daemon", f"--config-file={self.folder}/bus.conf", "--print-address"],
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
        )
        assert self._daemon.stdout.readline(), "dbus-daemon did not start"

    def stop(self):
        self._daemon.kill()
        self._daemon.wait()
        self._daemon.stdout.close()
        (self.folder / "socket").unlink(missing_ok=True)

    @contextlib.contextmanager
    def hung(self):
        self._daemon.send_signal(signal.SIGSTOP)
        try:
            yield
        finally:
            self._daemon.send_signal(signal.SIGCONT)

    def run(self, *command, **options):
        return subprocess.run(
            command, env=self.env, capture_output=True, encoding="utf-8", timeout=60, **options
        )

    def call(self, method, *args, name=NAME, path=PATH, interface=INTERFACE, **options):
        """Python values for arguments; returns what gdbus prints."""
        texts = [json.dumps(arg, ensure_ascii=False) for arg in args]
        target = ["-d", name, "-o", path, "-m", f"{interface}.{method}"]
        result = self.run("gdbus", "call", "--session", *target, "--", *texts, **options)
        if result.returncode:
            raise Refused(result.stderr)
        return result.stdout.strip()

    def has_name(self, name=NAME):
        return "true" in self.call("NameHasOwner", name, **DAEMON)

    def wait_for_name(self, name=NAME):
        until(lambda: self.has_name(name))

    def wait_until_heard(self):
        """An alert that is ended before its first word is listed as one that could not be heard."""
        until(lambda: any(row["heard"] for row in self.get("RecentAlerts")))

    def get_all_typed(self, name=NAME, path=PATH, interface=INTERFACE):
        call = ["call", name, path, PROPERTIES, "GetAll", "s", interface]
        result = self.run("busctl", f"--address={self.address}", "--json=short", *call)
        assert result.returncode == 0, result.stderr
        return json.loads(result.stdout)["data"][0]

    def get_all(self, **where):
        return plain(self.get_all_typed(**where))

    def get(self, name, **where):
        return self.get_all(**where)[name]

    @contextlib.contextmanager
    def monitor(self):
        with tempfile.NamedTemporaryFile(dir=self.folder) as log:
            command = ["busctl", f"--address={self.address}", "--json=short", "monitor"]
            process = subprocess.Popen(command, stdout=log, stderr=subprocess.DEVNULL)
            try:
                monitor = Monitor(self, Path(log.name))
                until(lambda: self.call("GetId", **DAEMON) and monitor.messages())
                yield monitor
            finally:
                process.kill()
                process.wait()


class Monitor:
    def __init__(self, bus, log):
        self._bus, self._log = bus, log

    def messages(self):
        return [json.loads(line) for line in self._log.read_bytes().split(b"\n")[:-1]]

    def history(self, path=PATH):
        """(member, arguments) of each signal from an object that the daemon has passed on."""
        mark = f"org.example.Mark{time.monotonic_ns()}"
        self._bus.has_name(mark)
        until(lambda: mark.encode() in self._log.read_bytes())
        return [
            (message["member"], plain(message["payload"]))
            for message in self.messages()
            if message["type"] == "signal" and message["path"] == path
        ]

    def signals(self, member):
        return [args[0] for name, args in self.history() if name == member]

    def changes(self, name):
        """Each value that PropertiesChanged has given a property."""
        changed = [args[1] for member, args in self.history() if member == "PropertiesChanged"]
        return [values[name] for values in changed if name in values]

    def wait(self, member):
        return until(lambda: self.signals(member))


@pytest.fixture
def bus(monkeypatch):
    """A private bus that is this test's session bus. It has no system bus."""
    with PrivateBus() as private:
        for variable, value in private.variables.items():
            monkeypatch.setenv(variable, value)
        yield private
