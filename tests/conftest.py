from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=[*HealthCheck]
)
settings.load_profile("seeded")

RECORDINGS = Path(__file__).resolve().parents[2] / "shared" / "recordings"


@pytest.fixture(scope="session")
def recordings():
    """The folder of signals that the project did not make."""
    if not RECORDINGS.is_dir():
        pytest.skip("../shared/recordings is absent; it is not part of the project")
    return RECORDINGS
