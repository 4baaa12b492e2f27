"""`dabwarn-bench fm`: the figures of FM, RDS and the audible control signal."""

import argparse

from testbench.fm import measure

_MOST_OF_A_CORE = 0.05
_LONGEST_DELAY_S = 2.0
_RDS_TARGET_DB = 14
_FSK_TRIALS, _RDS_TRIALS = 80, 5


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--minutes", type=int, default=60, help="of programme without a signal; default 60"
    )


def main(args: argparse.Namespace) -> int:
    if args.minutes < 1:
        raise ValueError("--minutes must be 1 or more")
    missed = False

    def show(what: str, figure: str, met: bool = True) -> None:
        nonlocal missed
        missed |= not met
        print(f"{what:52}{figure}{'' if met else '  MISSED'}", flush=True)

    share = measure.share_of_a_core()
    show("Playing or watching", f"{share * 100:.1f} % of a core", share <= _MOST_OF_A_CORE)
    for snr_db in (30, _RDS_TARGET_DB, 12, 10):
        delays = [measure.alarm_delay_s(snr_db, seed) for seed in range(_RDS_TRIALS)]
        heard = [delay for delay in delays if delay is not None]
        prompt = len(heard) == len(delays) and max(heard) <= _LONGEST_DELAY_S
        figure = f"{len(heard)} of {len(delays)}" + (
            f", within {max(heard):.2f} s" if heard else ""
        )
        show(f"PTY 31 at {snr_db} dB carrier to noise", figure, prompt or snr_db < _RDS_TARGET_DB)
    for disturbance in measure.DISTURBANCES:
        for snr_db in (0, -6):
            count = measure.fsk_detected(disturbance, snr_db, _FSK_TRIALS)
            met = count == _FSK_TRIALS or snr_db < 0
            show(f"FSK at {snr_db} dB against {disturbance}", f"{count} of {_FSK_TRIALS}", met)
    false = measure.false_fsk_signals(args.minutes * 60)
    show(f"False FSK signals in {args.minutes} min of programme", str(false), not false)
    return int(missed)
