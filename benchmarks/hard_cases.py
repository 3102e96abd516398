"""The extended model on real records that are awkward, and with an archive of real rain forecasts.

BANKFULL_REFERENCE_DIR=... python benchmarks/hard_cases.py
"""

import numpy as np
from rivers import period, reference, usual_leads

from bankfull.formats.rain_forecasts import read_rain_forecasts
from bankfull.formats.table import ReadOptions
from bankfull.operations.records import load_record
from bankfull_models import methods
from bankfull_models.verification import verify

CASES = {
    "Record flood": ("hourly/yellow_river_ion", "2011-10-01", "2013-05-01", "2013-07-01"),
    "Three months": ("hourly/severn_plynlimon", "1979-05-01", "1979-08-01", "1980-05-01"),
    "Flash floods, seven weeks": ("hourly/cance_sarras_4months", "2014-09-15", "2014-11-01", "2015-01-16"),
    "Faulty rain gauge": ("hourly/south_chickamauga", "2014-05-01", "2016-12-01", "2018-06-01"),
    "Semi-arid, daily": ("daily/rio_nutria", "1993-10-01", "2003-10-01", "2013-10-01"),
    "Snowmelt, daily": ("daily/williams_fork", "1993-10-01", "2003-10-01", "2013-10-01"),
}


def show(name, model, record, issues, leads):
    cells = []
    for future_rain in ("none", "observed"):
        found = verify(model.hindcast(record, issues, leads, future_rain), record)
        cells += [f"{found.persistence_index:.2f}", f"{found.coverage:.0%}"]
    highest = (np.nanmax(record.target[issues]) - model.climate.datum) / (model.largest - model.climate.datum)
    print(f"| {name} | {highest:.1f} |", *(f"{cell} |" for cell in cells), flush=True)


def awkward_records():
    print("| Case | Highest / highest calibrated | PI, none | Inside | PI, observed | Inside |")
    for name, (file, *dates) in CASES.items():
        record, split = period(reference() / f"data/{file}.csv", *dates)
        issues = np.arange(split, len(record))
        if name == "Record flood":
            issues = np.nanargmax(record.target) + np.arange(-72, 72)
        show(name, methods.calibrate(record.cut(0, split)), record, issues, usual_leads(record))
    path = reference() / "data/network/calder_levels_15min.csv"
    record = load_record(path, ReadOptions(), target="mytholmroyd").record
    split, leads = 21 * 96, np.array([1, 4, 12, 24, 48])
    model = methods.calibrate(record.cut(0, split))
    show("Level, 15 minutes, three weeks", model, record, np.arange(split, len(record)), leads)


def rain_forecasts():
    record = load_record(reference() / "data/daily/pemigewasset.csv", ReadOptions()).record
    archive = read_rain_forecasts(
        reference() / "data/forecasts/pemigewasset_graphcast.csv", 86_400, ReadOptions()
    )
    issues = np.arange(record.steps_before(archive[0].issued_at), record.steps_before(archive[-1].issued_at))
    model = methods.calibrate(record.cut(0, issues[0]))
    print("\nPemigewasset at 1, 2 and 3 days\n| Future rain | PI | QS | Inside |")
    for name, rain in (("none", "none"), ("archive", archive), ("observed", "observed")):
        leads = verify(model.hindcast(record, issues, np.array([1, 2, 3]), rain), record).leads
        scores = ("persistence_index", "quantile_skill", "coverage")
        print(
            f"| {name} |",
            *(", ".join(f"{getattr(lead, score):.2f}" for lead in leads) + " |" for score in scores),
        )


if __name__ == "__main__":
    awkward_records()
    rain_forecasts()
