"""Both methods beside regression, LightGBM and GR4H, for skill and CPU time, on the same checked records.

Times cover fitting and forecasting five leads. Needs the `bench` extra.

BANKFULL_REFERENCE_DIR=... python benchmarks/peers.py [river ...]
"""

import sys
import time

import grsuite
import lightgbm
import numpy as np
import pandas as pd
from rivers import judged_rivers, usual_leads

from bankfull_models import methods
from bankfull_models.forecast import QUANTILES, Hindcast
from bankfull_models.verification import verify

SCORED_LEVELS = (0.05, 0.25, 0.5, 0.75, 0.95)
WARM_UP_HOURS = 8760


def angle_of_year(record):
    return 2 * np.pi * record.times / (365.2425 * 86_400)


def river_and_rain(record, lead, sighted):
    """Two tables of predictors: the flow and its changes; and sums of rain, finest nearest the outcome."""
    flow, fallen = pd.Series(record.target), pd.Series(np.nan_to_num(record.rain_mm)).cumsum()
    edges = [-24, -20, -16, -12, *range(-8, 1)]
    if sighted:
        edges += [lead - back for back in (20, 16, 12, 8, 6, 4, 3, 2, 1, 0) if back < lead]
    sums = np.diff([fallen.shift(-edge) for edge in edges], axis=0).T
    return np.transpose([flow] + [flow.diff(back) for back in (1, 2, 3, 6, 12, 24)]), sums


def change_after(record, split, lead):
    """The change to predict, and the rows that may be learned from."""
    change = pd.Series(record.target).diff(lead).shift(-lead).to_numpy()
    return change, np.isfinite(change) & (np.arange(len(record)) + lead < split)


def regress(record, split, lead, table):
    change, learn = change_after(record, split, lead)
    table = np.column_stack([table, np.ones(len(record))])
    learn &= np.isfinite(table.sum(axis=1))
    return np.nan_to_num(table @ np.linalg.lstsq(table[learn], change[learn])[0])


def as_hindcast(record, split, changes, quantile_changes=None):
    now, leads = record.target[split:, None], usual_leads(record)
    mean = np.maximum(now + np.transpose(changes)[split:], 0)
    quantiles = np.repeat(mean[..., None], len(QUANTILES), axis=2)
    if quantile_changes is not None:
        # q10 and q90 are not scored; their neighbours stand in.
        scored = np.sort(np.transpose(quantile_changes, (2, 0, 1))[split:])
        quantiles = np.maximum(now[..., None] + scored[..., [0, 0, 1, 2, 3, 4, 4]], 0)
    return Hindcast(
        issued_at=record.times[split:], step_seconds=3600, leads=leads, mean=mean, quantiles=quantiles
    )


def regression(record, split, sighted):
    changes = []
    for lead in usual_leads(record):
        river, rain = river_and_rain(record, lead, sighted)
        changes.append(regress(record, split, lead, np.hstack([river, rain, rain * np.sqrt(river[:, :1])])))
    return as_hindcast(record, split, changes)


def boosting(record, split, sighted):
    rain, angle = pd.Series(np.nan_to_num(record.rain_mm)), angle_of_year(record)
    weather = [np.cos(angle), np.sin(angle)] + [rain.ewm(halflife=hours).mean() for hours in (24, 96, 400)]
    if record.temp_c is not None:
        weather.append(pd.Series(record.temp_c).rolling(24, min_periods=1).mean())
    common = {
        "learning_rate": 0.05,
        "min_data_in_leaf": 10,
        "feature_fraction": 0.7,
        "verbose": -1,
        "num_threads": 1,
    }
    aims = [{"objective": "l2"}] + [{"objective": "quantile", "alpha": level} for level in SCORED_LEVELS]
    made = []
    for lead in usual_leads(record):
        table = np.column_stack([*river_and_rain(record, lead, sighted), *weather])
        change, learn = change_after(record, split, lead)
        data = lightgbm.Dataset(table[learn], change[learn])
        made.append(np.zeros((len(aims), len(record))))
        made[-1][:, split:] = [lightgbm.train(common | aim, data, 250).predict(table[split:]) for aim in aims]
    return as_hindcast(record, split, [each[0] for each in made], [each[1:] for each in made])


def gr4h(record, split, sighted):
    """Calibrated on Nash-Sutcliffe efficiency, with its errors regressed by lead."""
    to_mm = 3.6 / record.area_km2
    evaporation = (
        0.065 - 0.055 * np.cos(angle_of_year(record) + 0.1) if record.pet_mm is None else record.pet_mm
    )
    warmed = np.r_[:WARM_UP_HOURS, : len(record)]
    dates = np.datetime64(record.start, "s").astype("datetime64[h]") + np.arange(-WARM_UP_HOURS, len(record))
    basin = grsuite.Catchment(
        dates,
        precip=np.nan_to_num(record.rain_mm)[warmed],
        pot_evap=np.maximum(np.nan_to_num(evaporation), 0)[warmed],
        obs_discharge=np.append(np.full(WARM_UP_HOURS, np.nan), record.target * to_mm),
    )
    first, last_known, last = (str(dates[index]) for index in (WARM_UP_HOURS, WARM_UP_HOURS + split - 1, -1))
    fit = basin.calibrate("GR4H", criterion="NSE", period=(first, last_known))
    simulated = pd.Series(np.asarray(fit.evaluate(period=(first, last)).qsim) / to_mm)
    errors = [(record.target - simulated).shift(back) for back in range(3)]
    tables = {lead: [-simulated.diff(-lead), record.target, *errors] for lead in usual_leads(record)}
    return as_hindcast(
        record, split, [regress(record, split, lead, np.transpose(each)) for lead, each in tables.items()]
    )


def ours(method):
    def forecast(record, split, sighted):
        model = methods.calibrate(record.cut(0, split), method)
        return model.hindcast(
            record, np.arange(split, len(record)), usual_leads(record), "observed" if sighted else "none"
        )

    return forecast


def quantile_skill(made, record, split):
    """As `verify` gives it, but over the five levels that LightGBM is fitted for."""
    levels, skills = np.array(SCORED_LEVELS), []
    for at, lead in enumerate(made.leads):
        change = change_after(record, split, lead)[0][split:]
        quantiles = made.quantiles[:, at, np.searchsorted(QUANTILES, levels)]
        errors = (record.target[split:] + change)[:, None] - quantiles
        skills.append(
            1 - np.nanmean(np.maximum(levels * errors, (levels - 1) * errors)) / np.nanmean(abs(change) / 2)
        )
    return np.mean(skills)


def main():
    with_bounds = {"extended": ours("extended"), "young2002": ours("young2002"), "LightGBM": boosting}
    known = {river[0]: river for river in judged_rivers()}
    rivers = [known[name] for name in sys.argv[1:] or known]
    for method in ("extended", "young2002"):
        ours(method)(rivers[0][1].cut(0, 6000), 5000, True)
    print(
        "river             rain      method         PI     QS  lowest coverage, in high flows  CPU / extended's"
    )
    for name, record, split in rivers:
        for sighted in (False, True):
            seconds = {}
            for label, method in (
                with_bounds | {"regression": regression} | ({"GR4H": gr4h} if sighted else {})
            ).items():
                began = time.process_time()
                made = method(record, split, sighted)
                seconds[label] = time.process_time() - began
                found, bounds = verify(made, record), ""
                if label in with_bounds:
                    lowest = np.min([(lead.coverage, lead.coverage_high) for lead in found.leads], axis=0)
                    bounds = f"{quantile_skill(made, record, split):6.3f} {lowest[0]:16.3f} {lowest[1]:14.3f}"
                print(
                    f"{name:18}{'observed' if sighted else 'none':10}{label:11}{found.persistence_index:6.3f} "
                    f"{bounds:38} {seconds[label] / seconds['extended']:17.2f}",
                    flush=True,
                )


if __name__ == "__main__":
    main()
