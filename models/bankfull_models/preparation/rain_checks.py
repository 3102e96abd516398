"""Rain gauges against their neighbours, step by step: one that is blocked, and one that is wild."""

import math

import numpy as np

from bankfull_models.arrays import Codes, Floats, Ints, kernel
from bankfull_models.preparation.gauges import Ruling
from bankfull_models.preparation.readings import Verdict
from bankfull_models.preparation.steps import DAY, HOUR

BLOCKED_MM = 10.0
WILD_MM = 40.0
CLOUDBURST_MM = 75.0
"""These two are for an hour, and grow with the step as extreme rainfalls do."""

# What is remembered of a gauge. A change of meaning needs a change of length, so that old memories lapse.
(
    STORM_MM,  # its rain of the last hours
    CAUGHT_MM,  # its rain of the last days
    EXPECTED_MM,  # what its neighbours agree fell in those days
    SEEN_AT,  # end of the last step that it reported on
    FAULT_AT,  # end of the last step from which it was left out
    FAULT,
    FAULT_EVIDENCE,
    CLOUDBURST_AT,  # a total that was kept though hard to believe
    CLOUDBURST,
    SIZE,
) = range(10)


@kernel
def check_rain(
    amounts: Floats,
    covers: Floats,
    trusted: Codes,
    opening: int,
    seconds: int,
    states: Floats,
    faults: Floats,
) -> tuple[Floats, Floats]:
    """Take faulty gauges (rows) out of `covers`; note in `faults` each one's latest fault as of each step.

    Returns the most rain that any gauge saw, and the best cover. The river checks go by these, so that a
    real cloudburst taken for a wild gauge cannot have its flood taken for a spike.
    """
    gauges, size = amounts.shape
    storm_decay = math.exp(-seconds / max(3 * HOUR, seconds))
    days_decay = math.exp(-seconds / max(2 * DAY, 4.0 * seconds))
    growth = extreme_growth(seconds)
    wettest, best_cover, others = np.zeros(size), np.zeros(size), np.empty(gauges)
    for k in range(size):
        now = float(opening + (k + 1) * seconds)
        for g in range(gauges):
            wettest[k], best_cover[k] = max(wettest[k], amounts[g, k]), max(best_cover[k], covers[g, k])
            storm = states[g, STORM_MM]
            states[g, STORM_MM] = (storm * storm_decay if storm > 1e-9 else 0.0) + amounts[g, k]
        for g in range(gauges):
            if not covers[g, k]:
                continue
            state, amount = states[g], amounts[g, k]
            state[SEEN_AT] = now
            count, storm = 0, 0.0
            for n in range(gauges):
                if n != g and covers[n, k] == 1:
                    _insert(others, count, amounts[n, k])
                    count, storm = count + 1, max(storm, states[n, STORM_MM])
            fault, evidence = Verdict.GOOD.value, 0.0
            if count and covers[g, k] == 1:
                # One neighbour may itself be at fault, so it counts for less, and no one step can convict.
                agreed = min(others[(count - 1) // 2], BLOCKED_MM / 2) * (1.0 if count > 1 else 0.5)
                state[EXPECTED_MM] = state[EXPECTED_MM] * days_decay + agreed + 1e-9
                state[CAUGHT_MM] = state[CAUGHT_MM] * days_decay + amount + 1e-9
                if state[EXPECTED_MM] >= max(BLOCKED_MM, 20 * state[CAUGHT_MM]) and amount < 0.2 * agreed:
                    fault, evidence = Verdict.BLOCKED.value, state[EXPECTED_MM]
            limit = WILD_MM * max(growth, 1.0) * (1 if count > 1 else 2) + 10 * storm
            if count and state[STORM_MM] > limit and amount > max(10 * others[count - 1], limit / 20):
                fault, evidence = Verdict.WILD.value, others[count - 1]
            if fault and not trusted[g, k]:
                state[FAULT_AT], state[FAULT], state[FAULT_EVIDENCE] = now, fault, evidence
            elif amount > CLOUDBURST_MM * growth + 2 * storm and not trusted[g, k]:
                state[CLOUDBURST_AT], state[CLOUDBURST] = now, amount
        for g in range(gauges):
            if states[g, FAULT] and states[g, FAULT_AT] == now:
                covers[g, k] = 0.0
            if gauges > 1:
                for j in range(3):
                    faults[g, k, j] = states[g, FAULT_AT + j]
    return wettest, best_cover


@kernel
def extreme_growth(seconds: int) -> float:
    """How much more rain a step can hold than an hour."""
    return math.pow(seconds / HOUR, 0.4)


@kernel
def _insert(ordered: Floats, count: int, value: float) -> None:
    while count and ordered[count - 1] > value:
        ordered[count] = ordered[count - 1]
        count -= 1
    ordered[count] = value


@kernel
def blame(
    times: Ints,
    spans: Ints,
    rulings: Codes,
    verdicts: Codes,
    evidence: Floats,
    opening: int,
    seconds: int,
    faults: Floats,
) -> None:
    """Pass the faults of one gauge's steps on to the readings that overlap them."""
    for i in range(len(times)):
        k = (times[i] - opening - 1) // seconds
        judged = 0 <= k < len(faults) and not verdicts[i] and rulings[i] != Ruling.ACCEPT.value
        if judged and faults[k, 1] and faults[k, 0] > times[i] - spans[i]:
            verdicts[i], evidence[i] = int(faults[k, 1]), faults[k, 2]
