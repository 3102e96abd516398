import os
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import settings

from bankfull.cli.main import main

settings.register_profile("seeded", derandomize=True, max_examples=40, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def reference():
    """The folder of real records and recorded payloads: data/, feeds/samples/ and skill/."""
    folder = os.environ.get("BANKFULL_REFERENCE_DIR")
    if folder and Path(folder, "data").is_dir():
        return Path(folder).resolve()
    reason = "BANKFULL_REFERENCE_DIR does not name the folder of real data"
    if os.environ.get("CI"):
        pytest.fail(reason)
    pytest.skip(reason)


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
