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
