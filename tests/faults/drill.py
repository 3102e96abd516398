"""A deployment that suffers faults, beside a twin in this process that does the same work undisturbed."""

from tests.faults.deployment import Deployment
from tests.fleet import Fleet, columns
from tests.site import csv, hour

_STATE = {
    "readings": "series_key, time, revision, value, span, quality, ruling",
    "series": "*",
    "catchments": "key, id, active_model, scheduled_step, latest_issue, problem",
    "models": "catchment_key, version, origin, fitted_until, provenance, document",
    "checkpoints": "*",
    "forecasts": "catchment_key, issued_at, revision, fingerprint, steps",
    "warnings WHERE kind = 'flood'": "catchment, severity, headline, active_for",
    "events WHERE kind = 'flood' AND change != 'updated'": "catchment, change",
    "events WHERE kind = 'flood' AND change = 'updated'": "catchment",
}
"""All but the times at which things were done, and random ids."""


def rows(site, query):
    with site.service.database.read() as tx:
        return [tuple(row) for row in tx.exec_driver_sql(query)]


def send(api, row, stop=None):
    """The readings of the first river, which is about to flood."""
    body = csv(row, stop or row + 1, columns(0))
    return api.post("/v1/catchments/river-0/readings", content=body, headers={"Content-Type": "text/csv"})


class Drill(Deployment):
    def __init__(self, folder, site, twin, count, **settings):
        self.twin, self.fleets = twin, [Fleet(each, count, kinds=2) for each in (site, twin)]
        self.database = site.service.database
        super().__init__(folder, site, processes=1, **settings)

    def pass_hour(self, row):
        """Every gauge reports, and the forecasts come due."""
        for fleet in self.fleets:
            fleet.report(row)
        self.twin.tick(row)
        self.come_due(row)

    def tell_twin(self, row, stop=None):
        self.twin.now = max(self.twin.now, hour(row))
        send(self.twin.api, row, stop).raise_for_status()

    def count(self, what):
        return rows(self.site, f"SELECT count(*) FROM {what}")[0][0]

    def assert_undisturbed(self, but_for=()):
        for table, names in _STATE.items():
            ours, theirs = (
                sorted(rows(site, f"SELECT {names} FROM {table}"), key=repr)
                for site in (self.site, self.twin)
            )
            is_same = ours == theirs
            assert is_same or table in but_for, (
                f"{table}: {[repr(row)[:99] for row in {*ours} ^ {*theirs}][:6]}"
            )
