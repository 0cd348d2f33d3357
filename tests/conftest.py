import tempfile

import pytest
from harness import Daemon


def pytest_itemcollected(item):
    if item.path.name.endswith("_page.py"):
        item.add_marker(pytest.mark.tools)


@pytest.fixture
def start():
    """start(ARG...) gives a live Daemon that ends with the test. Pass "-l", 0 for a free port."""
    daemons = []
    # Not tmp_path: the path of a Unix socket must be short.
    with tempfile.TemporaryDirectory() as folder:

        def launch(*args, **options):
            daemons.append(Daemon(folder, *args, **options))
            return daemons[-1]

        yield launch
        for daemon in daemons:
            daemon.stop()
            assert "Sanitizer" not in daemon.log, daemon.log


@pytest.fixture(scope="module")
def chromium():
    from browser import Browser  # Only the tests of the pages need Selenium.

    browser = Browser()
    yield browser
    browser.driver.quit()


@pytest.fixture
def page(chromium, start):
    # The last test's page stays open until here, because a daemon waits for a page that has just gone.
    chromium.driver.get("about:blank")
    chromium.driver.get_log("browser")
    yield chromium
    errors = [entry for entry in chromium.driver.get_log("browser") if entry["source"] != "network"]
    assert errors == []
