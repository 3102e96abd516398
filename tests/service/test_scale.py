"""What keeps a large or shared deployment quick and right. Speed itself is measured in benchmarks/."""

import psycopg
import pytest
import sqlalchemy as sa

from bankfull.operations.forecasting import archive
from bankfull.operations.forecasting.batch import Occasion, attempt_all
from bankfull.operations.forecasting.saving import save
from bankfull.store import readings
from tests.fleet import FIRST, Fleet, thresholds
from tests.site import HISTORY, csv, hour

RATING = {"table": [{"level_m": 0, "flow_m3s": 0}, {"level_m": 0.5, "flow_m3s": 0.8}]}


@pytest.mark.parametrize("ratings", [[], [RATING]])
def test_the_quick_json_is_that_of_the_documented_model(site, ratings):
    site.calibrated(thresholds=thresholds(), ratings=ratings)
    site.tick()
    for is_stale in (False, True):
        quick = site.api.get("/v1/catchments/river/forecast").content
        assert quick == archive.latest(site.service, "river").model_dump_json().encode()
        assert (b'"status":"stale"' in quick) == is_stale
        site.now += 3 * 3600


def test_a_cycle_s_queries_depend_on_neither_the_fleet_nor_its_history(open_site, tmp_path, monkeypatch):
    statements, loaded, between = [], [], readings.between

    def counted(*arguments):
        found = between(*arguments)
        loaded.extend(map(len, found.values()))
        return found

    for count in (3, 60):
        site = open_site(f"sqlite:///{tmp_path / f'{count}.db'}")
        fleet = Fleet(
            site, count, kinds=1
        )  # whose first has five months of readings, and the rest half a day
        for row in (FIRST, FIRST + 1):
            fleet.report(row)
            if row > FIRST:
                statements.append(seen := [])
                sa.event.listen(
                    site.service.database.engine, "before_cursor_execute", lambda *_, s=seen: s.append(1)
                )
                monkeypatch.setattr(readings, "between", counted)
            assert len(site.tick(row)) == count
        monkeypatch.undo()
    assert len(statements[1]) == len(statements[0]) < 30
    assert (len(loaded), len(set(loaded))) == (2 * 63, 1)


@pytest.mark.parametrize("hours_late", [0, 1])
def test_a_worker_that_stalled_and_lost_its_lock_overwrites_nothing(each_site, hours_late):
    site = each_site
    site.calibrated()
    site.tick()
    site.now = hour(HISTORY) + 360
    with site.service.database.read() as tx:
        attempts = attempt_all(site.service, tx, [1], Occasion(scheduled=True))

    site.upload(csv(HISTORY, HISTORY + 1 + hours_late))
    site.tick(HISTORY + hours_late)
    latest = site.forecast()
    with site.service.database.write() as tx:
        [outcome] = save(site.service, tx, attempts, scheduled=True)
    assert (outcome.outcome, site.forecast(), site.tick()) == ("skipped", latest, [])


def test_a_connection_that_the_server_closed_is_replaced_unnoticed(postgres, open_site):
    others = "FROM pg_stat_activity WHERE datname = current_database() AND pid != pg_backend_pid()"
    with postgres.database() as url, psycopg.connect(url, autocommit=True) as admin:
        site = open_site(url)
        site.create()
        assert admin.execute(f"SELECT pg_terminate_backend(pid, 60000) {others}").fetchall()
        assert site.get("/v1/catchments/river")["id"] == "river"
        assert site.tick() == []
