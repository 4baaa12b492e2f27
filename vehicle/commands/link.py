"""`dabwarn link`: tell the receiver of the car, and the car's amplifier of the receiver."""

import argparse
import asyncio
import signal
from pathlib import Path

from hmi_bridge.client import BUSES
from vehicle.link.car import Car
from vehicle.link.relay import Relay
from vehicle.settings import load_settings


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--config", type=Path, metavar="FILE", help="the settings")
    parser.add_argument("--bus", choices=BUSES, help="default: look on both")


def main(args: argparse.Namespace) -> int:
    try:
        car = Car(load_settings(args.config))
    except ModuleNotFoundError as error:
        raise ValueError(
            f"{error.name} is missing: in the checkout, pip install '.[link]'"
        ) from None
    asyncio.run(_serve(Relay(car, args.bus)))
    return 0


async def _serve(relay: Relay) -> None:
    stop = asyncio.Event()
    for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
        asyncio.get_running_loop().add_signal_handler(number, stop.set)
    await relay.run(stop)
