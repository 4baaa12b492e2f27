"""Runs in the guest: an rtl_tcp server with no signal, which logs each opening and closing."""

import select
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
                # A send would fail only later, when the machine may be asleep already.
                if not select.select([client], [], [], max(due - time.monotonic(), 0))[0]:
                    client.sendall(BLOCK)
                    due += SECONDS
                elif not client.recv(4096):
                    break
        Path("/dev/kmsg").write_text("tuner closed\n")
