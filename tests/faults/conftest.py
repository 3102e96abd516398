from contextlib import ExitStack

import pytest

from tests.faults.drill import Drill


@pytest.fixture
def open_drill(open_site, tmp_path):
    with ExitStack() as stack:

        def make(url=f"sqlite:///{tmp_path / 'test.db'}", count=2, **settings):
            sites = open_site(url), open_site(f"sqlite:///{tmp_path / 'undisturbed.db'}")
            return stack.enter_context(Drill(tmp_path, *sites, count, **settings))

        yield make


@pytest.fixture
def postgres_url(postgres):
    with postgres.database() as url:
        yield url
