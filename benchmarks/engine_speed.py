"""CPU time of the extended model on four hourly years, and of its filter against statsmodels'.

BANKFULL_REFERENCE_DIR=... python benchmarks/engine_speed.py
"""

import time

import numpy as np
from rivers import judged_rivers
from statsmodels.tsa.statespace.kalman_filter import KalmanFilter

from bankfull_models import methods
from bankfull_models.filter.assimilation import trace_of
from bankfull_models.filter.trace import STATES
from bankfull_models.forecast import Outlook
from bankfull_models.forecasters.run import calibration_tape


def timed(work, *arguments, repeats=1):
    """The least CPU time in seconds, and the result."""
    seconds = []
    for _ in range(repeats):
        began = time.process_time()
        result = work(*arguments)
        seconds.append(time.process_time() - began)
    return min(seconds), result


def peer_filter(record, varying):
    """Five states. With fixed matrices statsmodels stops updating the covariance once it has converged."""
    peer = KalmanFilter(k_endog=1, k_states=STATES)
    peer.bind(record.target.copy())
    peer["design"], peer["obs_cov"], peer["selection"] = np.ones((1, STATES)), [[0.01]], np.eye(STATES)
    peer["transition"] = np.diag(np.linspace(0.6, 0.99, STATES)) + 0.1 * np.eye(STATES, k=-1)
    peer["state_cov"] = (
        np.eye(STATES)[..., None] * (1 + np.nan_to_num(record.rain_mm)) if varying else np.eye(STATES)
    )
    peer.initialize_known(np.zeros(STATES), np.eye(STATES))
    return peer.filter


def cycles(model, record, split, count):
    state = model.advance(model.initial_state(record.start - 3600), record.cut(0, split))
    began = time.process_time()
    for step in range(split, split + count):
        state = model.advance(state, record.cut(step, step + 1))
        model.forecast(state, Outlook())
    return (time.process_time() - began) / count


def main():
    for name, record, split in judged_rivers():
        if split < 35_000:
            continue
        methods.calibrate(record.cut(split - 3000, split)).hindcast(
            record.cut(0, 500), np.arange(400), np.array([1])
        )
        early = record.cut(0, split)
        fitting, model = timed(methods.calibrate, early)
        print(f"{name}: calibration on {split} steps, bounds included, {fitting:.1f} s")
        issues, leads = np.arange(len(record) - 35_064, len(record)), np.arange(1, 25)
        for rain in ("none", "observed"):
            seconds, _ = timed(model.hindcast, record, issues, leads, rain, repeats=2)
            print(f"  hindcast of four years and 24 leads, future rain {rain}: {seconds:.2f} s")
        print(f"  one step and a 48-step forecast: {1000 * cycles(model, record, split, 300):.2f} ms")
        ours, _ = timed(trace_of, model.catchment, *calibration_tape(model.climate, early), repeats=7)
        varying, fixed = (timed(peer_filter(early, each), repeats=5)[0] / ours for each in (True, False))
        print(
            f"  filter pass {1000 * ours:.1f} ms: {varying:.1f} times as fast as statsmodels', "
            f"or {fixed:.1f} with its noise fixed"
        )


if __name__ == "__main__":
    main()
