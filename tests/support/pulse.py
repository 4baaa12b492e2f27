"""A private PulseAudio with a null sink, and a recorder on its monitor."""

import json
import os
import shutil
import signal
import subprocess
import tempfile
from pathlib import Path

import numpy as np

from tests.support.polling import until


class Pulse:
    def __init__(self, *modules):
        self._folder = Path(tempfile.mkdtemp(prefix="pa"))  # a socket's path must be short
        self._socket, self._modules = self._folder / "socket", modules
        (self._folder / "client.conf").write_text("autospawn = no\nenable-shm = no\n")
        # This in place of the machine's ALSA configuration keeps real sound cards out of it.
        (self._folder / "asound.conf").write_text("pcm.default { type pulse }\n")
        self.env = {
            "PULSE_SERVER": f"unix:{self._socket}",
            "PULSE_CLIENTCONFIG": str(self._folder / "client.conf"),
            "ALSA_CONFIG_PATH": str(self._folder / "asound.conf"),
            "JACK_DEFAULT_SERVER": self._folder.name,
            **dict.fromkeys(("HOME", "XDG_RUNTIME_DIR", "XDG_CONFIG_HOME"), str(self._folder)),
        }
        self._server = self._recorder = None

    def _spawn(self, *command, stdout=subprocess.DEVNULL):
        env = {"PATH": os.environ["PATH"], **self.env}
        return subprocess.Popen(command, env=env, stdout=stdout, stderr=subprocess.DEVNULL)

    def start(self):
        self._socket.unlink(missing_ok=True)
        modules = (
            "module-null-sink rate=48000 format=s16le norewinds=1",
            *self._modules,
            f"module-native-protocol-unix auth-anonymous=1 socket={self._socket}",
        )
        self._server = self._spawn(
            *("pulseaudio", "-n", "--exit-idle-time=-1", "--use-pid-file=no", "--disable-shm"),
            *(f"--load={module}" for module in modules),
        )
        until(self._socket.exists)
        with (self._folder / "heard").open("wb") as heard:
            self._recorder = self._spawn(
                *("parec", "-d", "null.monitor", "--rate=48000", "--latency-msec=20"), stdout=heard
            )
        until(lambda: len(self.heard()))

    def heard(self):
        """What the sink has played since the server started, as (n, 2)."""
        data = (self._folder / "heard").read_bytes()
        return np.frombuffer(data[: len(data) & ~3], "<i2").reshape(-1, 2) / 32768

    def play_tone(self, role, hertz):
        """Another program's sound, for a minute. The caller ends the process."""
        tone = np.sin(2 * np.pi * hertz / 48000 * np.arange(60 * 48000)) * 8192
        (self._folder / "tone").write_bytes(tone.astype("<i2").tobytes())
        return self._spawn(
            *("pacat", "--raw", "--rate=48000", "--channels=1", "--latency-msec=300"),
            *(f"--property=media.role={role}", str(self._folder / "tone")),
        )

    def roles(self):
        """Those of dabwarn's streams."""
        listing = self._spawn("pactl", "-f", "json", "list", "sink-inputs", stdout=subprocess.PIPE)
        streams = [stream["properties"] for stream in json.loads(listing.communicate()[0])]
        return [s.get("media.role") for s in streams if s["application.name"] == "dabwarn"]

    def freeze(self, frozen):
        self._server.send_signal(signal.SIGSTOP if frozen else signal.SIGCONT)

    def kill(self):
        for process in filter(None, (self._server, self._recorder)):
            process.kill()
            process.wait()

    def close(self):
        self.kill()
        shutil.rmtree(self._folder)
