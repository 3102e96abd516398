"""What each part of the extended model earns: the change in skill when it is left out and the rest refitted.

Runs on periods that the skill targets do not judge, so that it can be used to choose.

BANKFULL_REFERENCE_DIR=... python benchmarks/ablation.py
"""

import numpy as np
from rivers import period, reference, usual_leads

from bankfull_models.calibration.parts import Part
from bankfull_models.forecasters.extended import ExtendedModel
from bankfull_models.model import Settings
from bankfull_models.verification import verify

PERIODS = {
    "hourly/yellow_river_ion": ("2011-10-01", "2013-10-01", "2015-10-01"),
    "hourly/horte": ("2002-01-01", "2004-01-01", "2006-01-01"),
    "hourly/hupsel": ("2011-01-01", "2011-12-01", "2012-07-01"),
    "hourly/severn_plynlimon": ("2004-01-01", "2006-01-01", "2008-01-01"),
    "daily/queanbeyan_tinderry": ("1970-01-01", "1980-01-01", "2000-01-01"),
    "daily/pemigewasset": ("2001-10-01", "2009-01-01", "2016-01-01"),
}
VARIANTS = {part.value: (Settings(), [part]) for part in Part} | {
    f"{name} adaption": (Settings(**{f"{name}_adaption": False}), [])
    for name in ("state", "gain", "variance")
}


def skill(record, split, settings, without):
    """Persistence index and quantile skill without and with future rain, then the worst miss of 90% coverage."""
    model = ExtendedModel.calibrate(record.cut(0, split), settings, without=without)
    issues = np.arange(split, len(record))
    found = [
        verify(model.hindcast(record, issues, usual_leads(record), rain), record)
        for rain in ("none", "observed")
    ]
    miss = max(abs(lead.coverage - 0.9) for each in found for lead in each.leads)
    return [score for each in found for score in (each.persistence_index, each.quantile_skill)] + [miss]


def main():
    rivers = [period(reference() / f"data/{name}.csv", *dates) for name, dates in PERIODS.items()]
    whole = np.array([skill(*river, Settings(), []) for river in rivers])
    print("| Left out | PI, none | QS, none | PI, observed | QS, observed | Coverage miss | Worst river |")
    print("|---" * 7 + "|")
    print("| nothing |", *(f"{score:.3f} |" for score in whole.mean(axis=0)), "|", flush=True)
    for name, variant in VARIANTS.items():
        change = np.array([skill(*river, *variant) for river in rivers]) - whole
        worst = change[:, :4].mean(axis=1).min()
        print(f"| {name} |", *(f"{score:+.3f} |" for score in (*change.mean(axis=0), worst)), flush=True)


if __name__ == "__main__":
    main()
