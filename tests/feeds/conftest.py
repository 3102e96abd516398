import numpy as np
import pytest

from bankfull.operations.feeds.polling import client_for
from bankfull.operations.service import open_service
from bankfull.settings import Settings
from bankfull.times import MINUTE
from tests.feeds.agencies import Agencies
from tests.feeds.server import Server
from tests.site import AREA_KM2, LENGTH, hour, river


@pytest.fixture
def server():
    with Server() as running:
        yield running


@pytest.fixture
def open_client(server, tmp_path):
    """Makes clients that share a database and the time `open_client.now`, with every service at `server`."""
    services = []

    def make(attempts=1, stopping=None, database_url=f"sqlite:///{tmp_path / 'test.db'}", **settings):
        settings = Settings(database_url=database_url, **server.settings(), **settings)
        services.append(open_service(settings, lambda: make.now))
        return client_for(services[-1], stopping, attempts)

    make.now = hour(0) + 6 * MINUTE
    yield make
    for service in services:
        service.database.close()


@pytest.fixture
def open_world(open_site):
    """Makes a site whose outside services are all stand-ins, which it holds as `agencies`."""
    site = None
    flow, rain = river()["flow_m3s"], river()["rain_mm"]
    with Agencies(hour(np.arange(LENGTH)), flow, rain, lambda: site.now, AREA_KM2) as agencies:

        def make(*url, **settings):
            nonlocal site
            site = open_site(*url, **agencies.settings(), **settings)
            site.agencies = agencies
            return site

        yield make


@pytest.fixture
def world(open_world):
    return open_world()


@pytest.fixture
def each_world(open_world, database_url):
    return open_world(database_url)
