"""The installed receiver in the guest, seen through systemd and the bus."""

import json
import shlex

from tests.support.bus import INTERFACE, NAME, PATH, plain

FILES = "/srv/test"
BERLIN = "52.516338,13.377699"
PROGRAMME_HZ, WARNING_HZ = 220, 440
AS_DRIVER = "setpriv --reuid=driver --regid=driver --init-groups env HOME=/home/driver"
AS_DRIVER += " XDG_RUNTIME_DIR=/run/user/1000"
DROP_IN = """[Service]
EnvironmentFile=/run/arguments
ExecStart=
ExecStart=/opt/dabwarn/bin/dabwarn run --bus {bus} --config /run/settings.toml $ARGUMENTS
"""


class Service:
    """The system's unit, or with `user` that of the user driver."""

    def __init__(self, guest, user=False):
        self.guest, self._user = guest, user
        kind = "user" if user else "system"
        self._drop_in = f"/run/systemd/{kind}/dabwarn.service.d/test.conf"

    def tool(self, name):
        """The beginning of a command that works on this unit's manager or bus."""
        return f"{AS_DRIVER} {name} --user" if self._user else name

    def start(self, air="programme", **settings):
        """With these settings alone. `air` is a stream's name, or None for real tuners."""
        defaults = {"sound_device": "HDA Intel", "position": BERLIN, "service": "Programme"}
        given = {key: value for key, value in (defaults | settings).items() if value is not None}
        lines = [f"{key} = {json.dumps(value)}\n" for key, value in ({"fm": False} | given).items()]
        self.guest.write("/run/settings.toml", "".join(lines))
        arguments = f"--air 5C={FILES}/{air}.eti" if air else ""
        self.guest.write("/run/arguments", f"ARGUMENTS={arguments}")
        if not self.guest.succeeds(f"test -e {self._drop_in}"):  # reloading is slow here
            bus = "session" if self._user else "system"
            self.guest.write(self._drop_in, DROP_IN.format(bus=bus))
            self.guest.run(f"{self.tool('systemctl')} daemon-reload")
        self.guest.run(f"{self.tool('systemctl')} restart dabwarn")
        self.wait_for_bus()

    def start_as_installed(self):
        self.guest.run(f"rm -f {self._drop_in}; systemctl daemon-reload; systemctl start dabwarn")
        self.wait_for_bus()

    def stop(self):
        self.guest.run(f"{self.tool('systemctl')} stop dabwarn")

    def unit(self, name):
        return self.guest.run(f"{self.tool('systemctl')} show --value -p {name} dabwarn")

    def kill(self, signal):
        """Send it, and wait for systemd to have started another process."""
        old = self.unit("MainPID")
        self.guest.run(f"kill -{signal} {old}")
        self.guest.wait_for(lambda: self.unit("MainPID") not in (old, "0"))
        self.wait_for_bus()

    def wait_for_bus(self):
        self.guest.wait_for(lambda: self.guest.succeeds(self.command("get-property", "Version")))

    def command(self, verb, *words):
        return f"{self.tool('busctl')} -j {verb} {NAME} {PATH} {INTERFACE} {shlex.join(words)}"

    def call(self, *words):
        self.guest.run(self.command("call", *words))

    def __getitem__(self, name):
        return plain(json.loads(self.guest.run(self.command("get-property", name))))

    def wait_for(self, name, value):
        self.guest.wait_for(lambda: self[name] == value)

    def journal(self, options=""):
        """What this run of the system's unit has logged."""
        run = f"_SYSTEMD_INVOCATION_ID={self.unit('InvocationID')}"
        return self.guest.run(f"journalctl --sync; journalctl -q -o cat {options} {run}")

    def doctor(self, check):
        """Its findings of one kind."""
        prefix = AS_DRIVER if self._user else ""
        _, output = self.guest.attempt(
            f"{prefix} dabwarn doctor --json --config /run/settings.toml"
        )
        return [finding for finding in json.loads(output) if finding["check"] == check]
