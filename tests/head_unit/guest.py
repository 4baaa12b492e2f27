"""A virtual machine with no network, worked through a shell in it and QEMU's monitor."""

import json
import shlex
import socket
import subprocess
import time

import numpy as np

PATIENCE = 900  # seconds of the host's, which may be many of the guest's on a busy machine
RATE = 48_000


class Guest:
    """`folder` holds disk.img and files.tar, which the guest sees as /dev/vda and /dev/vdb."""

    def __init__(self, image, folder):
        self._image, self.folder = image, folder
        self._sound = folder / "heard.wav"
        self._process = None

    def boot(self, root="rw"):
        folder = self.folder
        options = f"""
            -accel tcg -cpu Nehalem -m 1024 -nic none -nodefaults -display none -no-reboot
            -kernel {self._image}/vmlinuz -initrd {self._image}/initrd.img
            -drive file={folder}/disk.img,format=raw,if=virtio
            -drive file={folder}/files.tar,format=raw,if=virtio,readonly=on
            -serial file:{folder}/console.log
            -qmp unix:{folder}/monitor,server=on,wait=off
            -chardev socket,id=agent,path={folder}/agent,server=on,wait=off
            -device virtio-serial -device virtserialport,chardev=agent,name=agent
            -audiodev wav,id=heard,path={self._sound},out.frequency={RATE}
            -device intel-hda -device hda-output,audiodev=heard -device qemu-xhci
        """.split()
        # The guest's clock counts its instructions, so a slow host does not make it miss deadlines.
        options += ["-icount", "shift=0,sleep=on"]
        options += ["-append", f"root=/dev/vda {root} console=ttyS0 quiet mitigations=off"]
        self._process = subprocess.Popen(["qemu-system-x86_64", *options])
        self._agent, self._monitor = self.connect("agent"), self.connect("monitor")
        self.monitor("qmp_capabilities")
        assert json.loads(self._agent.readline()) == [0, "ready"]
        self.run("systemctl is-system-running --wait || true")

    def cut_power(self):
        if self._process:
            self._process.kill()
            self._process.wait()
            for name in ("agent", "monitor"):
                (self.folder / name).unlink(missing_ok=True)

    def connect(self, name):
        """To one of QEMU's sockets, as a file."""
        with socket.socket(socket.AF_UNIX) as line:
            self.wait_for(lambda: line.connect_ex(str(self.folder / name)) == 0)
            line.settimeout(2 * PATIENCE)
            return line.makefile("rw")

    def monitor(self, command, **arguments):
        print(json.dumps({"execute": command, "arguments": arguments}), file=self._monitor)
        self._monitor.flush()
        for reply in map(json.loads, self._monitor):
            assert "error" not in reply, reply
            if "return" in reply:
                return reply["return"]
        raise EOFError("QEMU has ended")

    def attempt(self, command):
        """The exit status, and all that was printed."""
        print(json.dumps(command), file=self._agent, flush=True)
        status, output = json.loads(self._agent.readline())
        return status, output.strip()

    def run(self, command):
        status, output = self.attempt(command)
        assert status == 0, f"{command}\n{output}"
        return output

    def succeeds(self, command):
        return self.attempt(command)[0] == 0

    def write(self, path, text):
        self.run(f"mkdir -p $(dirname {path}); printf %s {shlex.quote(text)} >{path}")

    def wait_for(self, condition):
        """Return its first true result."""
        deadline = time.monotonic() + PATIENCE
        while not (result := condition()):
            assert self._process.poll() is None, "QEMU has ended"
            assert time.monotonic() < deadline, "the condition never held"
            time.sleep(1)
        return result

    def suspend(self, command):
        """Have the guest go to sleep by that command, and wake it 3 s later."""
        self.run(
            f"systemd-run --quiet sh -c {shlex.quote('sleep 0.3; ' + command)}"
        )  # answer first
        self.wait_for(lambda: self.monitor("query-status")["status"] == "suspended")
        time.sleep(3)
        self.monitor("system_wakeup")
        self.wait_for(lambda: self.succeeds("! systemctl is-active --quiet systemd-suspend"))

    def listen(self):
        """A function that gives the left channel of what the card has played since this call."""
        start = max(self._sound.stat().st_size, 44) // 4 * 4
        return lambda: np.fromfile(self._sound, "<i2", offset=start)[::2] / 32768

    def wait_for_tone(self, hertz, heard=None):
        """Until it is in what is played from now on, for 0.2 s."""
        heard = heard or self.listen()
        self.wait_for(lambda: seconds_of(hertz, heard()) >= 0.2)


def seconds_of(hertz, samples):
    """For how long that tone is louder than -40 dB."""
    piece = RATE // 20
    pieces = samples[: len(samples) // piece * piece].reshape(-1, piece) * np.hanning(piece)
    amplitudes = abs(pieces @ np.exp(-2j * np.pi * hertz / RATE * np.arange(piece))) * 4 / piece
    return np.count_nonzero(amplitudes > 0.01) / 20
