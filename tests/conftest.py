from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from tests import parts
from tests.support.signals import Signals

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=[*HealthCheck]
)
settings.load_profile("seeded")

RECORDINGS = Path(__file__).resolve().parents[2] / "shared" / "recordings"


def pytest_addoption(parser):
    parser.addoption("--part", choices=("quick", "rest"), help="make test's part, or the other")


def pytest_ignore_collect(collection_path, config):
    if config.getoption("part") == "quick" and collection_path.match(parts.BROWSER):
        return True  # it imports playwright, which may not be installed
    return None


def pytest_collection_modifyitems(config, items):
    if part := config.getoption("part"):
        config.hook.pytest_deselected(items=[item for item in items if parts.of(item) != part])
        items[:] = [item for item in items if parts.of(item) == part]


@pytest.fixture(scope="session")
def recordings():
    """The folder of signals that the project did not make."""
    if not RECORDINGS.is_dir():
        pytest.skip("../shared/recordings is absent; it is not part of the project")
    return RECORDINGS


@pytest.fixture(scope="session")
def signals(tmp_path_factory):
    """The folder of signals that the bench makes."""
    return Signals(tmp_path_factory.mktemp("signals"))
