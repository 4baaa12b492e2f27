"""CAN signals, through python-can and SocketCAN. Each has a socket of its own."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from math import inf

import can

from vehicle.link.dbc import CanSignal
from vehicle.link.ports import Port, Read, Write, as_os_error
from vehicle.wires import FOCUSES, CanInput, CanOutput

INTERFACE = "socketcan"
_USUAL_CYCLE_MS = 1000  # where the DBC file gives none
_MOST_FRAMES = 500  # at a time, so that a flooded bus cannot hold up the output


def input_port(wire: CanInput, signal: CanSignal, channel: str) -> Port[Read]:
    listed = {signal.raw(value) for value in wire.values}

    @contextmanager
    def opened() -> Iterator[Read]:
        with _bus(channel, signal) as bus:

            def read() -> list[bool]:
                with as_os_error(can.CanError):
                    frames = list(islice(iter(lambda: bus.recv(0), None), _MOST_FRAMES))
                values = (signal.read(bytes(f.data)) for f in frames if f and not f.is_error_frame)
                return [(value in listed) != wire.unless for value in values if value is not None]

            yield read

    return Port(f"{signal} on {channel}", opened)


def output_port(wire: CanOutput, signal: CanSignal, channel: str) -> Port[Write]:
    message = signal.message
    cycle = (message.cycle_time or _USUAL_CYCLE_MS) / 1000
    frames = {
        focus: can.Message(
            arbitration_id=message.frame_id,
            is_extended_id=message.is_extended_frame,
            is_fd=message.is_fd or message.length > 8,
            data=signal.frame(value),
        )
        for focus, value in zip(FOCUSES, wire.values, strict=True)
    }

    @contextmanager
    def opened() -> Iterator[Write]:
        sent, due = "", -inf

        def write(focus: str, now: float) -> None:
            nonlocal sent, due
            if focus != sent or now >= due:
                with as_os_error(can.CanError):
                    bus.send(frames[focus], timeout=0)
                # Counted from when it was due, or each cycle would be too long by part of a poll.
                sent, due = focus, (due if 0 <= now - due < cycle else now) + cycle

        with _bus(channel, signal) as bus:
            yield write

    return Port(f"{signal} on {channel}", opened)


def _bus(channel: str, signal: CanSignal) -> can.BusABC:
    logging.getLogger("can").setLevel(logging.CRITICAL)  # the link reports each fault once
    message = signal.message
    wanted = {
        "can_id": message.frame_id,
        "can_mask": 0x1FFFFFFF,
        "extended": message.is_extended_frame,
    }
    with as_os_error(can.CanError):
        return can.Bus(channel, INTERFACE, ignore_config=True, fd=True, can_filters=[wanted])
