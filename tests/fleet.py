"""Many calibrated catchments at once: a few are built through the API, and the rest are copies of those."""

import numpy as np
import sqlalchemy as sa

from bankfull.operations.forecasting.batch import model_cache
from bankfull.operations.inputs import inputs_of
from bankfull.store import catchments, checkpoints, forecasts, readings, tables
from bankfull.store.database import bulk_insert
from tests.site import HISTORY, LENGTH, STORM, csv, hour, river

FIRST = HISTORY + 1
"""The first row for which a new fleet has neither readings nor a forecast."""
COPIED_HOURS = 12
KINDS = 10
"""Of river. The first is about to flood, and the second is in flood."""
_AHEAD = (STORM - HISTORY + 4, STORM - HISTORY + 16, *range(0, 40, 5))


def columns(kind):
    """`river()`, some hours ahead of itself."""
    return {name: values[_AHEAD[kind] :] for name, values in river().items()}


def thresholds():
    peak = float(np.nanmax(river()["flow_m3s"][STORM : STORM + 48]))
    shares = {"minor": 0.4, "moderate": 0.7, "severe": 1.1}
    return [
        {"name": name, "severity": name, "flow_m3s": round(peak * share, 1)} for name, share in shares.items()
    ]


class Fleet:
    """Each catchment has its own gauges, readings, model row, filter states and three thresholds."""

    def __init__(self, site, count, kinds=KINDS):
        self.site, self.kinds, self.ids = site, min(kinds, count), [f"river-{n}" for n in range(count)]
        site.now = hour(HISTORY) + 360
        for kind in range(self.kinds):
            site.calibrated(self.ids[kind], thresholds=thresholds(), latitude=52, longitude=-3)
            site.upload(csv(HISTORY - 400, FIRST, columns(kind)), self.ids[kind])
        assert {outcome.outcome for outcome in site.tick(HISTORY)} == {"issued"}
        with site.service.database.write() as tx:
            originals = [catchments.get(tx, id) for id in self.ids[: self.kinds]]
            for kind, original in enumerate(originals):
                self._copy(tx, original, self.ids[kind + self.kinds :: self.kinds])

    def report(self, row):
        """Every gauge's reading of that hour arrives."""
        assert row < LENGTH - max(_AHEAD)
        with self.site.service.database.write() as tx:
            gauges = tx.execute(sa.select(tables.series).order_by(tables.series.c.key)).all()
            rows, values = np.zeros(len(gauges), readings.READING), [columns(k) for k in range(self.kinds)]
            for index, gauge in enumerate(gauges):
                kind = int(gauge.id.removeprefix("river-").partition(".")[0]) % self.kinds
                span = 3600 * (gauge.quantity == "rain_mm")
                value = values[kind][gauge.quantity][row]
                rows[index] = (gauge.key, hour(row), gauge.revision + 1, value, span, 0, 0, hour(row) + 60)
            readings.append(tx, rows)
            tx.execute(tables.checkpoints.delete().where(tables.checkpoints.c.time >= hour(row)))
            tx.execute(
                tables.series.update().values(last_time=hour(row), revision=tables.series.c.revision + 1)
            )

    def _copy(self, tx, original, ids):
        if not ids:
            return

        def own(table, column="catchment_key", key=original.key):
            return [
                dict(row) for row in tx.execute(sa.select(table).where(table.c[column] == key)).mappings()
            ]

        def numbered(table, key, names):
            [row] = own(table, "key", key)
            del row["key"]
            insert = table.insert().returning(table.c.key, sort_by_parameter_order=True)
            return list(tx.scalars(insert, [row | {"id": name} for name in names]))

        keys = numbered(tables.catchments, original.key, ids)
        for gauge, role, weight in original.links:
            gauges = numbered(tables.series, gauge.key, [f"{id}.{gauge.quantity}" for id in ids])
            bulk_insert(
                tx,
                tables.catchment_gauges,
                [(*pair, role.value, weight) for pair in zip(keys, gauges, strict=True)],
            )
            recent = readings.between(tx, [gauge.key], hour(FIRST - COPIED_HOURS), hour(FIRST))[gauge.key]
            rows = np.tile(recent, len(gauges))
            rows["series_key"] = np.repeat(gauges, len(recent))
            readings.append(tx, rows)

        [model], [forecast] = own(tables.models), own(tables.forecasts)
        bulk_insert(tx, tables.models, [tuple((model | {"catchment_key": key}).values()) for key in keys])
        issued = forecasts.StoredForecast(**forecast)
        forecasts.add(
            tx,
            [
                issued._replace(catchment_key=key, details=issued.details.replace(original.id, id))
                for key, id in zip(keys, ids, strict=True)
            ],
        )
        digest = model_cache(self.site.service.database).active(tx, [original])[original.key].digest
        states = [checkpoints.Checkpoint(**row) for row in own(tables.checkpoints)]
        signatures = {
            c.key: digest + inputs_of(c, {}).signature for c in catchments.by_keys(tx, keys).values()
        }
        copies = [
            state._replace(catchment_key=key, signature=signatures[key]) for key in keys for state in states
        ]
        bulk_insert(tx, tables.checkpoints, [tuple(state) for state in copies])
