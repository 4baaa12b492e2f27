"""Runs mutmut on a copy of the source. Each survivor needs a reason in survivors.toml."""

import shutil
import subprocess
import sys
import tomllib
from concurrent.futures import ProcessPoolExecutor
from contextlib import chdir
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
WORK = ROOT / "build" / "mutation"
PACKAGES = ["positioning", "tuners", "hmi_bridge", "vehicle", "testbench", "tests"]
RULES = ["alert_set", "on_air", "matching", "dismissals", "mode", "guesses", "texts", "rules"]
# What is changed, and the tests that must notice. A survivor runs them all, so each list is short.
GROUPS = {
    "rules": ([f"alerts/{name}" for name in RULES], ["alerts/test_rules", "alerts/test_on_air"]),
    "controls": (["controls"], ["test_presenting", "test_kept", "test_announcements"]),
    "protection": (["protection"], ["test_protection"]),
}


def prepare(mutated, tests):
    shutil.rmtree(WORK, ignore_errors=True)
    for package in PACKAGES:
        shutil.copytree(
            ROOT / package, WORK / package, ignore=shutil.ignore_patterns("__pycache__")
        )
    options = {
        "source_paths": ["vehicle"],
        "only_mutate": [f"vehicle/core/{name}.py" for name in mutated],
        "also_copy": [package for package in PACKAGES if package != "vehicle"],
        "pytest_add_cli_args_test_selection": [f"tests/vehicle/core/{name}.py" for name in tests],
    }
    table = "".join(f"{key} = {value}\n" for key, value in options.items())
    project = (ROOT / "pyproject.toml").read_text()
    (WORK / "pyproject.toml").write_text(f"{project}\n[tool.mutmut]\n{table}")


def survivors():
    """For each, the name of its function, and its changed lines."""
    from mutmut.mutation.diff_apply import get_diff_for_mutant

    results = mutmut("results", "--all=true", capture_output=True).stdout.splitlines()
    verdicts = dict(line.strip().split(": ") for line in results if ": " in line)
    found = []
    for name, verdict in verdicts.items():
        if verdict not in ("killed", "timeout"):
            lines = get_diff_for_mutant(name).splitlines()[2:]
            changed = [line for line in lines if line[:1] == "+"] or [
                f"- {line[1:].strip()}" for line in lines if line[:1] == "-"
            ]
            function = (
                name.split("__mutmut")[0].rpartition(".")[2].split("ǁ")[-1].removeprefix("x_")
            )
            found.append((function, " ".join(line.removeprefix("+").strip() for line in changed)))
    return len(verdicts), found


def mutmut(*arguments, **options):
    program = Path(sys.executable).with_name("mutmut")
    return subprocess.run([program, *arguments], cwd=WORK, check=True, text=True, **options)


def main():
    count, found = 0, []
    for group in sys.argv[1:] or GROUPS:
        prepare(*GROUPS[group])
        mutmut("run", stdout=subprocess.DEVNULL)
        with chdir(WORK), ProcessPoolExecutor(1) as pool:  # mutmut reads its options only once
            made, surviving = pool.submit(survivors).result()
        count, found = count + made, found + surviving
    reasons = tomllib.loads(Path(__file__).with_name("survivors.toml").read_text())["reason"]
    known = {tuple(entry) for reason in reasons for entry in reason["survivors"]}
    unexplained = [survivor for survivor in found if survivor not in known]
    for function, change in unexplained:
        print(f"{function}: {change}")
    print(f"{count} mutants, {len(found)} survive, {len(unexplained)} of them without a reason")
    return 1 if unexplained or not count else 0


if __name__ == "__main__":
    sys.exit(main())
