"""What each release stored must open, whole, in this one."""

import json
import lzma

import numpy as np
import pytest

from tests.contract.make_release import NOW, RELEASES, run_model
from tests.site import csv

NUMBERS = ["1"]
CHANGES_BY_BEING_READ = {"/v1/audit"}  # opening a site makes a token


def expected(number):
    return json.loads(lzma.decompress((RELEASES / number / "expected.json.xz").read_bytes()))


def holds(now, then):
    """Whether `now` says all that `then` did; an object may have gained fields."""
    if isinstance(then, dict):
        return isinstance(now, dict) and all(
            name in now and holds(now[name], part) for name, part in then.items()
        )
    if isinstance(then, list):
        return isinstance(now, list) and len(now) == len(then) and all(map(holds, now, then))
    return now == then


def check(site, number):
    promised = expected(number)
    site.now, site.api.headers["Authorization"] = promised["now"], promised["authorization"]
    for path, then in promised["answers"].items():
        now = site.get(path)
        if path in CHANGES_BY_BEING_READ:
            now["items"] = now["items"][-len(then["items"]) :]
        assert holds(now, then), path
    site.upload(csv(NOW + 1, NOW + 2))
    assert [outcome.outcome for outcome in site.tick(NOW + 1)] == ["issued", "issued"]


@pytest.mark.parametrize("number", NUMBERS)
def test_its_database_opens_and_goes_on_forecasting(number, open_site, tmp_path):
    (tmp_path / "old.db").write_bytes(
        lzma.decompress((RELEASES / number / "database.sqlite.xz").read_bytes())
    )
    check(open_site(f"sqlite:///{tmp_path / 'old.db'}"), number)


@pytest.mark.parametrize("number", NUMBERS)
def test_its_backup_restores(number, database_url, open_site, bankfull, monkeypatch):
    monkeypatch.setenv("BANKFULL_DATABASE_URL", database_url)
    restored = bankfull("restore", RELEASES / number / "backup")
    assert restored.code == 0, restored.err
    check(open_site(database_url), number)


@pytest.mark.parametrize("number", NUMBERS)
def test_its_model_files_give_the_same_forecasts(number):
    promised = expected(number)["models"]
    assert len(promised) == 3
    for method, numbers in promised.items():
        np.testing.assert_allclose(
            run_model((RELEASES / number / f"{method}.json").read_text()), numbers, rtol=1e-4
        )
