"""Spikes, stuck sensors and datum jumps in flow or level, judged reading by reading from the past alone.

Movement is measured in a scaled *stage*, alike on rivers of any size: the square root of flow over mean
flow, or level over a fixed height. A real rise has a cause (rain, a rise upstream) or a herald (the river
had begun to lift), and these set how far it may go. Each gauge's own confirmed surprises widen that.
"""

import math

from bankfull_models.arrays import Codes, Floats, Ints, kernel
from bankfull_models.preparation.gauges import Ruling
from bankfull_models.preparation.readings import Verdict
from bankfull_models.preparation.steps import DAY, HOUR, YEAR

STAGE_M = 0.6
SPATE = 1.25
"""Above this stage, half as much again as the mean flow, rises are steadier than from a standing start."""

# What is remembered of a gauge. A change of meaning needs a change of length, so that old memories lapse.
(
    AGE,  # seconds of good record; zero before the first reading
    MEAN,
    MEAN_CHANGE,  # in an hour, either way
    LAST_AT,  # the last good reading
    LAST,
    BEFORE,  # the good reading before it
    RISING,  # recent rises in stage
    MOVING,  # recent movement either way, on the scale of falls
    CLIMB,  # net rise in stage over the last half day
    STORM_MM,  # rain of the last hours
    WETNESS_MM,  # rain of the last day
    UNANSWERED_MM,  # rain since the gauge last moved
    BLIND,  # from 0 to 1: how much of the recent rain is unknown
    UPSTREAM,  # recent rises in stage upstream
    RISE_RECORD,  # greatest confirmed rise, as a multiple of what its causes allowed
    SPATE_RECORD,  # the same, in spate
    BLIND_RECORD,  # the same, had the rain been unknown
    FALL_RECORD,
    RISE_CLAIM,  # the same four for the latest reading, until the next confirms it
    SPATE_CLAIM,
    BLIND_CLAIM,
    FALL_CLAIM,
    HELD_COUNT,  # readings left out in a row as too far from LAST
    HELD_AT,  # the first of them
    HELD,  # the latest of them
    FLAT_AT,  # when the gauge first read LAST
    REPEATS,
    LIVELINESS,  # readings in a row that differed, before the gauge went flat
    PACE,  # stage per second, before the gauge went flat
    LAST_PACE,
    QUANTUM,  # the smallest step in stage that it has lately resolved
    DRY,  # seconds for which it still counts as a stream that runs dry
    JUMP_AT,  # a jump that was accepted without a cause
    JUMP,
    SIZE,
) = range(35)


@kernel
def check_river(
    times: Ints,
    values: Floats,
    rulings: Codes,
    verdicts: Codes,
    evidence: Floats,
    opening: int,
    seconds: int,
    is_flow: bool,
    area_km2: float,
    rain_mm: Floats,
    rain_cover: Floats,
    upstream: Floats,
    rising: Floats,
    state: Floats,
) -> None:
    """Add verdicts, and raise `rising` to this gauge's rise in each step, for the gauge downstream."""
    storm_decay = math.exp(-seconds / max(2 * HOUR, seconds))
    day_decay = math.exp(-seconds / max(DAY, 3.0 * seconds))
    travel_decay = math.exp(-seconds / max(12 * HOUR, 2.0 * seconds))
    i = 0
    for k in range(len(rain_mm)):
        state[STORM_MM] = _fade(state[STORM_MM], storm_decay) + rain_mm[k]
        state[WETNESS_MM] = _fade(state[WETNESS_MM], day_decay) + rain_mm[k]
        state[UNANSWERED_MM] += rain_mm[k]
        state[BLIND] = max(_fade(state[BLIND], travel_decay), 1 - rain_cover[k])
        state[UPSTREAM] = max(_fade(state[UPSTREAM], travel_decay), upstream[k])
        while i < len(times) and times[i] <= opening + (k + 1) * seconds:
            if not verdicts[i]:
                evidence[i] = state[LAST]
                trusted = rulings[i] == Ruling.ACCEPT.value
                verdicts[i] = _judge(state, float(times[i]), values[i], trusted, seconds, is_flow, area_km2)
                if not verdicts[i]:
                    rising[k] = max(rising[k], state[RISING])
            i += 1


@kernel
def _fade(amount: float, decay: float) -> float:
    """Ends at zero, since arithmetic on denormal numbers is slow."""
    return amount * decay if abs(amount) > 1e-9 else 0.0


@kernel
def _stage(value: float, scale: float) -> float:
    """`scale` is the mean flow, or zero for a level."""
    return math.sqrt(max(value, 0.0) / scale) if scale else value / STAGE_M


@kernel
def _drop(upper: float, lower: float, scale: float) -> float:
    """Flow recedes in proportion to itself, so its falls are ratios; but a trickle may stop at any time."""
    return math.log(max(upper, 0.2) / max(lower, 0.2)) if scale else 0.6 * (upper - lower)


@kernel
def _judge(
    state: Floats, time: float, value: float, trusted: bool, seconds: int, is_flow: bool, area_km2: float
) -> int:
    if not state[AGE]:
        state[AGE], state[LAST_AT], state[FLAT_AT] = 1.0, time, time
        state[MEAN] = state[LAST] = state[BEFORE] = value
        return Verdict.GOOD.value
    # A young record may have seen only drought, so an ordinary runoff stands in for its mean.
    youth = math.exp(-state[AGE] / (0.25 * YEAR))
    scale = max(state[MEAN], area_km2 * (0.001 + 0.009 * youth), 0.001) if is_flow else 0.0
    if value == state[LAST]:
        state[REPEATS] += 1
        state[HELD_COUNT] = 0.0
        if not trusted and _is_stuck(state, time, scale):
            return Verdict.STUCK.value
        _accept(state, time, value, seconds, scale)
        return Verdict.GOOD.value

    stage, last, before = _stage(value, scale), _stage(state[LAST], scale), _stage(state[BEFORE], scale)
    # A change counts as real if the next reading keeps a fair part of it, without being a mere repeat.
    held = _stage(state[HELD], scale)
    follows_held = state[HELD_COUNT] > 0 and (stage - last) / (held - last) > 0.6
    if state[HELD_COUNT] == 0 and last != before and (stage - before) / (last - before) > 0.4:
        _learn(state)

    explained, unexplained, fall = _surprise(state, time, value, seconds, scale, youth)
    in_spate = is_flow and last > SPATE and state[AGE] > YEAR and time - state[LAST_AT] <= HOUR
    rise_limit = _rise_limit(state, youth, in_spate)
    too_far = fall > _fall_limit(state, youth) or (
        explained > rise_limit and unexplained > state[BLIND] * _blind_limit(state, youth)
    )

    if follows_held:
        if not trusted and not _has_moved_on(stage, held, last):
            if _keeps_holding(state, time, value, stage > last):
                state[HELD_COUNT] += 1
                state[HELD] = value
                return Verdict.JUMP.value
            state[JUMP_AT], state[JUMP] = time, value - state[LAST]
        if value != state[HELD]:
            _learn(state)
        too_far = False
    state[RISE_CLAIM] = min(explained, rise_limit) if state[BLIND] < 0.2 else 0.0
    state[SPATE_CLAIM] = state[RISE_CLAIM] if in_spate else 0.0
    state[BLIND_CLAIM] = min(unexplained, 2 * _blind_limit(state, youth))
    state[FALL_CLAIM] = min(fall, _fall_limit(state, 0.0))
    if too_far and not trusted:
        if not state[HELD_COUNT]:
            state[HELD_AT] = time
        # Readings scattered all about are never confirmed, yet must not shut the gauge out for ever.
        if time - state[HELD_AT] < max(DAY, 3.0 * seconds):
            state[HELD_COUNT] += 1
            state[HELD] = value
            return Verdict.SPIKE.value
        state[JUMP_AT], state[JUMP] = time, value - state[LAST]
    _accept(state, time, value, seconds, scale)
    if follows_held:
        state[BEFORE] = value
        state[PACE] = state[LAST_PACE] = 0.0
    return Verdict.GOOD.value


@kernel
def _surprise(
    state: Floats, time: float, value: float, seconds: int, scale: float, youth: float
) -> tuple[float, float, float]:
    """The rise given the rain, the rise without it, and the fall, as multiples of the ordinary most."""
    stage, last, before = _stage(value, scale), _stage(state[LAST], scale), _stage(state[BEFORE], scale)
    hours = max((time - state[LAST_AT]) / HOUR, 1.0)
    unseen = max(hours / max(seconds / HOUR, 1.0), 1.0)
    # Either of the last two readings will do to start from, in case the last was a fault that got through.
    rise = (stage - max(last, before)) / math.sqrt(hours / unseen) / min(unseen, 4.0) ** 0.25
    fall = _drop(min(last, before), stage, scale) / (hours * unseen) ** 0.35 / (0.25 + state[MOVING])
    drift = 0.17 * min(math.sqrt(unseen), 8.0)
    herald = drift + 0.1 * (last if scale else 1) + 1.5 * math.sqrt(state[RISING]) + 2 * state[UPSTREAM]
    rain = 0.08 * max(state[STORM_MM], min(state[UNANSWERED_MM], 40.0)) + 0.03 * math.sqrt(state[WETNESS_MM])
    explained = rise / (herald + rain * (1 + youth))
    if state[LAST] - value < 1.5 * (state[BEFORE] - state[LAST]):
        fall = 0.0  # it was falling about as fast already
    # A stream that runs dry stops without notice, and its mean says nothing of what rain can bring down it.
    if state[DRY] and last < 0.6:
        fall = 0.0
    if state[DRY] and state[WETNESS_MM] > 2 and last < 0.2:
        explained = 0.0
    return explained, rise / herald, fall


@kernel
def _rise_limit(state: Floats, youth: float, in_spate: bool) -> float:
    if in_spate:
        flashiness = state[MEAN_CHANGE] / state[MEAN]  # the Richards-Baker index, by the hour
        return max(min(max(0.55 + 10 * flashiness, 0.8), 1.3), 1.5 * state[SPATE_RECORD])
    return max(1.3 + youth, 1.5 * state[RISE_RECORD])


@kernel
def _blind_limit(state: Floats, youth: float) -> float:
    """Without rain, only the gauge's own history says what a storm can do to it."""
    return max(3.0 + 5 * youth, 2.5 * state[BLIND_RECORD])


@kernel
def _fall_limit(state: Floats, youth: float) -> float:
    return max(1.0 + 0.5 * youth, 1.3 * state[FALL_RECORD])


@kernel
def _learn(state: Floats) -> None:
    for j in range(4):
        state[RISE_RECORD + j] = max(state[RISE_RECORD + j], state[RISE_CLAIM + j])
        state[RISE_CLAIM + j] = 0.0


@kernel
def _has_moved_on(stage: float, held: float, last: float) -> bool:
    """A river keeps moving after a sudden change, while a shifted datum stays where it landed."""
    return not -0.1 < (stage - held) / (held - last) < 0.05


@kernel
def _keeps_holding(state: Floats, time: float, value: float, is_higher: bool) -> bool:
    """A higher reading may be a flood, so it is let in soonest; one value over and over is a fault code."""
    patience = 2 * DAY if value == state[HELD] else 2 * HOUR if is_higher else 6 * HOUR
    return bool(time - state[HELD_AT] < patience)


@kernel
def _is_stuck(state: Floats, time: float, scale: float) -> bool:
    """Low rivers are often flat for days, so it takes a reason to think that this one should have moved."""
    if state[REPEATS] < 2 or (scale and state[LAST] == 0):
        return False
    flat = time - state[FLAT_AT]
    interval = flat / state[REPEATS]
    is_high = state[LAST] > state[MEAN] and state[AGE] > 30 * DAY
    ignores_rain = state[WETNESS_MM] > 15 and state[UNANSWERED_MM] > (25 if is_high else 60)
    if (ignores_rain or state[UPSTREAM] > 0.4) and flat >= 12 * HOUR and state[REPEATS] >= 12:
        return True
    if flat > max(3 * DAY, 7 * interval):
        return False  # a steady release looks the same
    missed = state[PACE] * min(flat, max(6 * HOUR, 4 * interval))
    was_lively = state[LIVELINESS] > 24 and state[REPEATS] >= 6 and flat >= 6 * HOUR
    return bool(was_lively or missed > max(24 * state[QUANTUM], 0.03))


@kernel
def _accept(state: Floats, time: float, value: float, seconds: int, scale: float) -> None:
    elapsed = max(time - state[LAST_AT], 1.0)
    interval = min(elapsed, seconds)
    stage, last = _stage(value, scale), _stage(state[LAST], scale)
    change = stage - last
    herald_decay = math.exp(-elapsed / max(HOUR, interval))
    state[RISING] = _fade(state[RISING], herald_decay) + max(change, 0.0)
    state[MOVING] = _fade(state[MOVING], herald_decay) + abs(_drop(last, stage, scale))
    state[CLIMB] = _fade(state[CLIMB], math.exp(-elapsed / max(12 * HOUR, interval)))
    if elapsed <= max(12 * HOUR, interval):
        state[CLIMB] += change
    if change:
        pace = abs(change) / max(time - state[FLAT_AT], 1.0)
        state[PACE], state[LAST_PACE] = min(pace, state[LAST_PACE]), pace
        state[QUANTUM] = min(abs(change), 1.1 * state[QUANTUM]) if state[QUANTUM] else abs(change)
        state[LIVELINESS] = 0.0 if state[REPEATS] else state[LIVELINESS] + 1
        state[FLAT_AT], state[REPEATS], state[UNANSWERED_MM] = time, 0.0, 0.0
    lived = min(elapsed, DAY)
    state[AGE] += lived
    state[DRY] = YEAR if scale and value == state[LAST] == 0 else max(state[DRY] - lived, 0.0)
    weight = lived / min(state[AGE], 5 * YEAR)
    state[MEAN] += weight * (value - state[MEAN])
    state[MEAN_CHANGE] += weight * (abs(value - state[LAST]) * HOUR / elapsed - state[MEAN_CHANGE])
    for j in range(4):
        state[RISE_RECORD + j] *= 1 - lived / (10 * YEAR)
    state[BEFORE], state[LAST], state[LAST_AT], state[HELD_COUNT] = state[LAST], value, time, 0.0
