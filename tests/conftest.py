import os
import shutil
import socket
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import settings

from bankfull.cli.main import main
from bankfull.feed_settings import FeedSettings

settings.register_profile("seeded", derandomize=True, max_examples=40, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def reference():
    """The folder of real records and recorded payloads: data/, feeds/samples/ and skill/."""
    folder = os.environ.get("BANKFULL_REFERENCE_DIR")
    if folder and Path(folder, "data").is_dir():
        return Path(folder).resolve()
    return _lacking("BANKFULL_REFERENCE_DIR does not name the folder of real data")


def _lacking(reason):
    if os.environ.get("CI"):
        pytest.fail(reason)
    pytest.skip(reason)


@pytest.fixture(scope="session", autouse=True)
def _nothing_outside():
    """No test writes to a developer's own database, and outside services are a port of ours that refuses."""
    with pytest.MonkeyPatch.context() as patch, socket.socket() as refusing:
        refusing.bind(("127.0.0.1", 0))
        for name in os.environ.keys() - {"BANKFULL_REFERENCE_DIR"}:
            if name.startswith("BANKFULL_"):
                patch.delenv(name)
        for name in FeedSettings.model_fields:
            if name.endswith("_url"):
                patch.setenv(f"BANKFULL_{name.upper()}", f"http://127.0.0.1:{refusing.getsockname()[1]}")
        yield


@pytest.fixture(scope="module")
def chromium():
    from playwright.sync_api import Error, sync_playwright

    with sync_playwright() as playwright:
        try:
            browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        except Error as error:
            _lacking(f"There is no browser: {error.message.splitlines()[0]}")
        yield browser
        browser.close()


@pytest.fixture(scope="session")
def postgres():
    from tests.postgres import running_postgres

    with running_postgres() as server:
        yield server


@pytest.fixture(params=["sqlite", "postgres"])
def database_url(request, tmp_path):
    """An empty database of each kind."""
    if request.param == "sqlite":
        yield f"sqlite:///{tmp_path / 'test.db'}"
    else:
        with request.getfixturevalue("postgres").database() as url:
            yield url


@pytest.fixture
def open_site(tmp_path):
    """Makes a `Site` with the given settings; by default on this test's one SQLite file."""
    from tests.site import Site

    sites = []

    def make(url=f"sqlite:///{tmp_path / 'test.db'}", **settings):
        sites.append(Site(url, **settings))
        return sites[-1]

    yield make
    for site in sites:
        site.close()


@pytest.fixture
def site(open_site):
    return open_site()


@pytest.fixture
def each_site(database_url, open_site):
    """A site on each kind of database."""
    return open_site(database_url)


@dataclass
class Ran:
    code: int
    out: str
    err: str


@pytest.fixture
def bankfull(capsys):
    """Run the command line in this process."""

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Ran(stop.value.code, *capsys.readouterr())

    return run
