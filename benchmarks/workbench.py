"""The workbench's speed, the honesty of its ranges, and its results on real rivers.

BANKFULL_REFERENCE_DIR=... python -m benchmarks.workbench [speed] [coverage] [rivers]
"""

import os
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from statsmodels.tsa.statespace.sarimax import SARIMAX

from bankfull.formats.table import ReadOptions
from bankfull.operations.workbench.compare import compare_models
from bankfull.operations.workbench.files import Source, load_basin, load_index
from bankfull.operations.workbench.identify import identify_basin
from bankfull_models.identification.dbm import fit_dbm
from bankfull_models.identification.monte_carlo import propagate, spread_of
from bankfull_models.identification.performance import Errors
from bankfull_models.sensitivity.analysis import analyse, design
from bankfull_models.simulation.simulator import sobol_points, values_at
from bankfull_models.simulation.topmodel import fit_topmodel
from tests.workbench.catchments import daily

DATA = Path(os.environ["BANKFULL_REFERENCE_DIR"], "data")
RIVERS = [
    ("daily/cotter_gingera.csv", 148, "1990-01-01"),
    ("daily/queanbeyan_tinderry.csv", 490, "1990-01-01"),
    ("daily/leaf_river.csv", 1944, "1959-10-01"),
    ("hourly/yellow_river_ion.csv", 572.4, "2015-10-01"),
]


def basin(path, **given):
    return load_basin(Source(path=DATA / path, options=ReadOptions(), **given))


def huagrahuma():
    observed = basin("topmodel/huagrahuma.csv", step="15min").observed
    return fit_topmodel(
        observed, load_index(DATA / "topmodel/huagrahuma_topidx.csv", ReadOptions())
    ), observed


def timed(work):
    """The result, and the processor seconds of this process and its children."""
    began = sum(os.times()[:4])
    return work(), sum(os.times()[:4]) - began


def hillslopes_in_numpy(model, observed, samples):
    """The peer: the same equations on arrays of all the runs at once, without the channel."""
    v, classes = {name: np.array([each[name] for each in samples]) for name in samples[0]}, model.distribution
    decay, capacity, step = v["decay_mm"], v["root_zone_mm"], observed.step_hours
    saturated = 1000 * step * np.exp(v["ln_transmissivity"] - classes.mean)
    offsets, delay = np.outer(classes.mean - classes.index, decay), v["recharge_hours_per_mm"] / step
    deficit, root, held, total = (
        decay * np.log(saturated / model.initial_flow),
        capacity.copy(),
        0 * offsets,
        0.0,
    )
    for rain, demand in zip(observed.rain_mm, observed.pet_mm, strict=True):
        excess = np.maximum(root + rain - capacity, 0)
        root = (root + rain - excess) * np.maximum(1 - demand / capacity, 0)
        room, water = np.maximum(deficit + offsets, 0), held + excess
        kept = np.minimum(water, room)
        drained = kept / (1 + room * delay)
        held, recharge = np.where(kept > 1e-200, kept - drained, 0), classes.shares @ drained
        wetting = np.maximum(recharge / decay, 1e-100)
        outflow = decay * np.log1p(saturated * np.exp(-deficit / decay) / decay * np.expm1(wetting) / wetting)
        deficit += outflow - recharge
        total += outflow + classes.shares @ (water - kept)
    return total


def speed():
    days = pd.read_csv(DATA / RIVERS[0][0], nrows=2000)
    with tempfile.TemporaryDirectory() as folder:
        days.to_csv(path := Path(folder, "days.csv"), index=False)
        command = [sys.executable, "-m", "bankfull", "identify", path, "--area-km2", "148", "--json"]
        subprocess.run(command, check=True, capture_output=True)  # Compiles the kernels, once for all.
        began = time.perf_counter()
        _, whole = timed(lambda: subprocess.run(command, check=True, capture_output=True))
        wall, loaded = time.perf_counter() - began, basin(path, area_km2=148)
    identify_basin(loaded)
    _, ours = timed(lambda: identify_basin(loaded))
    inputs = pd.concat([days.rain_mm, days.rain_mm.shift(fill_value=0), days.temp_c], axis=1).to_numpy()
    _, peer = timed(
        lambda: SARIMAX(days.flow_m3s.to_numpy(), inputs, (2, 0, 2), trend="c").fit(disp=0, maxiter=200)
    )
    print(
        f"identify, 2,000 days: the command takes {whole:.1f} s of processor and {wall:.1f} s in all (target 10)"
    )
    print(f"  the analysis alone {ours:.2f} s: {ours / peer:.2f} times one ARMAX(2, 2) fit by statsmodels")

    model, observed = huagrahuma()
    samples = [
        values_at(model.parameters, point) | {"channel_hours": 0.25} for point in sobol_points(1024, 5)
    ]
    totals, ours = timed(lambda: [model.having(each, observed).simulate(observed).sum() for each in samples])
    theirs, peer = timed(lambda: hillslopes_in_numpy(model, observed, samples))
    experiment = design(model, observed, {})
    _, scored = timed(lambda: experiment.run(sobol_points(1024, len(experiment.factors)), keep_flows=True))
    print(f"1,024 TOPMODEL runs of 10,000 steps, routed and scored for GLUE: {scored:.1f} s (target 10)")
    print(
        f"  the runs alone {ours:.1f} s: {ours / peer:.2f} times numpy's, whose volumes differ by at most",
        end=" ",
    )
    print(f"{np.abs(theirs / totals - 1).max():.0e}")


def coverage(rivers=200):
    truth, covered = {"quick time": 72, "slow time": 720, "quick share": 0.5, "gamma": 0.4}, []
    for seed in range(1000, 1000 + rivers):
        observed = replace(daily(2000, seed), temp_c=None)
        fit = fit_dbm(observed)
        draws = propagate(fit, observed, Errors.of(fit.model.simulate(observed), observed.scored))
        found = (*draws.residence_times_hours.values(), draws.partition["quick"], draws.gamma)
        covered.append(
            [spread_of(d)[0] <= x <= spread_of(d)[2] for d, x in zip(found, truth.values(), strict=True)]
        )
    shares = ", ".join(
        f"{name} {share:.0%}" for name, share in zip(truth, np.mean(covered, axis=0), strict=True)
    )
    print(f"90% Monte Carlo ranges that hold the truth, on {rivers} simulated rivers: {shares}")


def rivers():
    def rounded(values):
        return {name: float(f"{value:.3g}") for name, value in values.items() if value is not None}

    for path, area_km2, split in RIVERS:
        loaded = basin(path, area_km2=area_km2, split=split)
        found = identify_basin(loaded).summary()
        print(f"\n{path}, split {split}: {found['structure']}, gamma {found['gamma']:.2f}")
        print("  hours", rounded(found["residence_times_hours"]), "shares", rounded(found["partition"]))
        print("  base flow", found["base_flow"], "temperature", found["temperature"])
        print("  fitted", rounded(vars(found["estimation"])), "\n  later", rounded(vars(found["validation"])))
        print("  failed", [check.name for check in found["checks"] if check.verdict == "fail"])
        print(*(f"  warning: {text}" for text in found["warnings"]), sep="\n")
        for fit in compare_models(loaded).fits:
            early, late = fit.performance.estimation, fit.performance.validation
            scores = f"{early.rt2:.2f} then {late.rt2:.2f}, volume {late.volume_error:+.0%}"
            print(f"  {fit.model.name}: {scores}, hours {rounded(fit.residence_times_hours)}")

    (model, observed), ranges = huagrahuma(), {}
    flow, known = model.simulate(observed), np.isfinite(observed.flow)
    efficiency = 1 - np.mean((flow - observed.flow)[known] ** 2) / np.nanvar(observed.flow)
    print(
        f"\nHuagrahuma: NSE {efficiency:.3f}",
        rounded(model.values),
        rounded(vars(model.water_balance(observed))),
    )
    for _ in range(2):
        found = analyse(design(model, observed, ranges))
        ranges = {each.factor.name: each.next_range for each in found.findings}
        width = np.mean(found.bounds[2] - found.bounds[0])
        print(
            f"  GLUE holds {found.coverage:.1%}, {width:.3f} mm wide; median's NSE {found.median_efficiency:.2f}"
        )
        print("  ", {f.factor.name: (f.advice, round(f.likelihood.main, 2)) for f in found.findings})


if __name__ == "__main__":
    for part in (speed, coverage, rivers):
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            part()
