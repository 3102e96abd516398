import pytest

from tests.dashboard.desk import Desk


@pytest.fixture
def open_desk(chromium):
    """Opens a `Site` in the browser. Any error on the page, or request to another host, fails the test."""
    desks = []

    def make(site, **context):
        desks.append(Desk(chromium, site, **context))
        return desks[-1]

    yield make
    for desk in desks:
        desk.close()
    assert [fault for desk in desks for fault in desk.faults] == []
