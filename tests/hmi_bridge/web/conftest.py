import pytest

from tests.support.web_display import LISTENING, server


@pytest.fixture(scope="module")
def browser():
    from tests.support.browser import chromium  # the quick tests run without Playwright

    with chromium() as started:
        yield started


@pytest.fixture
def visit(browser):
    from tests.support.browser import visiting

    with visiting(browser) as open_page:
        yield open_page


@pytest.fixture
def page(receiver, visit):
    """On a radio that is playing."""
    receiver.bridge.update(**LISTENING)
    with server() as site:
        opened = visit(site.address)
        opened.wait_for_selector("#home")
        yield opened
