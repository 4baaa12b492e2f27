import pytest

from tests.support.bus import bus  # noqa: F401
from tests.support.stand_in import receiver  # noqa: F401


@pytest.fixture
def bridge(receiver):  # noqa: F811
    return receiver.bridge
