"""The service prepares a step at a time and a hindcast all at once; they must agree to the bit."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from bankfull_models.preparation.gauges import Gauge, Role
from bankfull_models.preparation.rating import PowerRating, Segment
from bankfull_models.preparation.spans import infer_spans
from bankfull_models.quantities import Quantity
from tests.preparation.rivers import DAY, HOUR, START, gauge, rain_gauge, river, run

SIZE = 60
RATING = PowerRating(segments=(Segment(lower_m=0, upper_m=6, coefficient=3.1, offset_m=0, exponent=1.7),))
seeds, step_lengths = st.integers(0, 10**6), st.sampled_from([900, HOUR, DAY])


def unruly(seed, step):
    """Gauges of every role, unevenly read, with every kind of fault."""
    random = np.random.default_rng(seed)

    def make(name, role, quantity):
        every = min(step * random.choice([0.25, 1, 1, 1, 3]), DAY)
        gaps = every * random.choice([1, 2.3], int(1.1 * SIZE * step / every), p=[0.97, 0.03])
        times = (START - 2 * step + np.cumsum(gaps)).astype(np.int64)
        size = len(times)
        if quantity.is_total:
            values = random.gamma(2, 2, size) * random.choice([0, 1, 1]) + 150 * (random.random(size) < 0.03)
        else:
            values = 5 * np.exp(np.cumsum(random.normal(0, 0.02, size)))
            values[random.integers(size) :] += random.choice([0, 200])
            values *= random.choice([1, 0, 50, -1], size, p=[0.94, 0.02, 0.02, 0.02])
            stuck = random.integers(size)
            values[stuck : stuck + 30] = values[stuck]
        return Gauge(
            name=name,
            role=role,
            quantity=quantity,
            times=times,
            values=values,
            spans=infer_spans(times) * random.choice([0, 1, 1]),
            quality=random.choice([0, 3], size, p=[0.98, 0.02]).astype(np.uint8),
            rulings=random.choice([0, 1, 2], size, p=[0.96, 0.02, 0.02]).astype(np.uint8),
            weight=random.uniform(0.1, 2),
        )

    return [
        make("target", Role.TARGET, [Quantity.FLOW, Quantity.LEVEL][random.integers(2)]),
        make("up", Role.UPSTREAM, Quantity.LEVEL),
        make("temp", Role.TEMPERATURE, Quantity.TEMPERATURE),
        make("pet", Role.EVAPORATION, Quantity.EVAPORATION),
        *(make(f"rain{n}", Role.RAIN, Quantity.RAIN) for n in range(random.integers(1, 5))),
    ]


def part(gauges, step, first, stop, memory=None):
    start = START + first * step
    return run(gauges, stop - first, step, start, quantity=Quantity.FLOW, ratings=[RATING], memory=memory)


def needed(gauges, step, first, stop):
    """Only the readings that a caller has to supply."""
    for g in gauges:
        is_total = g.quantity.is_total
        low, high = np.searchsorted(g.times, [START + (first - 1) * step, START + (stop - 1) * step], "right")
        kept = slice(max(low - is_total, 0), high + is_total)
        yield replace(
            g, **{k: getattr(g, k)[kept] for k in ("times", "values", "spans", "quality", "rulings")}
        )


def bits(*pieces):
    records = [piece.record for piece in pieces]
    columns = [[r.target, r.rain_mm, r.rain_cover, r.temp_c, r.pet_mm, r.upstream["up"]] for r in records]
    return [
        np.nan_to_num(np.concatenate(column), nan=-1e9).tobytes() for column in zip(*columns, strict=True)
    ]


@settings(max_examples=150)
@given(seeds, step_lengths, st.one_of(st.sets(st.integers(1, SIZE - 1)), st.just(set(range(1, SIZE)))))
def test_pieces_equal_the_whole(seed, step, cuts):
    gauges = unruly(seed, step)
    whole, pieces, memory = part(gauges, step, 0, SIZE), [], None
    for first, stop in pairwise([0, *sorted(cuts), SIZE]):
        pieces.append(part(list(needed(gauges, step, first, stop)), step, first, stop, memory))
        memory = pieces[-1].memory
    assert bits(*pieces) == bits(whole)
    assert sum((piece.flags for piece in pieces), ()) == whole.flags
    assert memory.tobytes() == whole.memory.tobytes()
    assert pieces[-1].doubts == whole.doubts
    assert np.isfinite(memory).all()


@given(seeds, step_lengths, st.integers(1, SIZE - 1))
def test_no_step_depends_on_a_later_reading(seed, step, cut):
    gauges, now = unruly(seed, step), START + (cut - 1) * step

    def altered(g):
        begins = g.times - np.where(g.spans, g.spans, step) if g.quantity.is_total else g.times - 1
        return replace(g, values=np.where(begins >= now, g.values * 3 + 1, g.values))

    one, other = (part(some, step, 0, SIZE) for some in (gauges, [altered(g) for g in gauges]))
    assert bits(replace(one, record=one.record.cut(0, cut))) == bits(
        replace(other, record=other.record.cut(0, cut))
    )
    assert [f for f in one.flags if f.time <= now] == [f for f in other.flags if f.time <= now]


def test_the_unruly_gauges_trip_every_check():
    checks = {flag.check for seed in range(20) for flag in part(unruly(seed, HOUR), HOUR, 0, SIZE).flags}
    assert checks == {"operator", "source", "range", "spike", "stuck", "jump", "blocked", "wild"}


def test_memory_is_small_and_survives_a_change_of_gauges():
    rain, flow = river(20)
    flow[400] *= 30
    memory = run([gauge(flow), rain_gauge(rain)], 400).memory
    assert memory.nbytes < 400
    others = [rain_gauge(rain, "new"), gauge(flow)]
    assert len(run(others, 1, start=START + 400 * HOUR, memory=memory).flags) == 1
    for useless in (None, memory[:9], np.full(40, np.nan)):
        assert not run(others, 1, start=START + 400 * HOUR, memory=useless).flags
