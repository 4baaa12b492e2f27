"""Runs in the guest: an rtl_tcp server with no signal, which logs each opening and closing."""

import socket
import struct
import time
from contextlib import suppress
from pathlib import Path

BLOCK, SECONDS = bytes([127, 128]) * 65_536, 0.032

with socket.create_server(("127.0.0.1", 1234)) as server:
    while True:
        with server.accept()[0] as client, suppress(OSError):
            Path("/dev/kmsg").write_text("tuner opened\n")  # in order with the kernel's own lines
            client.sendall(struct.pack(">4sII", b"RTL0", 5, 29))
            due = time.monotonic()
            while True:
                client.sendall(BLOCK)
                due += SECONDS
                time.sleep(max(due - time.monotonic(), 0))
        Path("/dev/kmsg").write_text("tuner closed\n")
