"""The extended model where forecasting is awkward."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import lfilter

from bankfull_models import methods
from bankfull_models.forecast import Outlook
from tests.engine.rivers import (
    LEADS,
    SPLIT,
    assert_sound,
    fitted,
    rain_after,
    river,
    scores,
    state_at,
    storms,
)


def test_a_flood_twice_the_largest_in_calibration():
    usual, model = fitted("extended")
    rain = usual.rain_mm[:3600].copy()
    rain[3400:3416] += 5
    record = river(rain=rain)
    peak, height = int(record.target.argmax()), record.target.max()
    assert height > 2 * model.largest
    issues = np.arange(3380, 3460)
    for future_rain in ("none", "observed"):
        made = model.hindcast(record, issues, np.arange(1, 49), future_rain)
        later = record.target[issues[:, None] + made.leads]
        assert_sound(made)
        assert made.mean.max() < 1.4 * height
    assert (made.mean > 0.4 * later).all()
    assert made.mean[0].max() == pytest.approx(height, rel=0.3)
    assert ((made.quantiles[..., 0] <= later) & (later <= made.quantiles[..., -1])).mean() > 0.7
    assert (
        "highest that the model was calibrated on"
        in model.forecast(state_at(model, record, peak), Outlook()).doubts[-1]
    )


def test_the_hydrograph_and_its_bounds_are_smooth_across_leads():
    record, model = fitted("extended")
    made = model.hindcast(record, np.arange(SPLIT, len(record), 3), np.arange(1, 49))
    for curves, most in ((made.mean, 0.01), (made.quantiles[..., 0], 0.03), (made.quantiles[..., -1], 0.03)):
        bends = np.diff(curves[:, 7:], 2) / curves.max(axis=1, keepdims=True)
        # A peak bends one way; a zigzag bends one way and at once the other. So may a sharp first rise.
        zigzags = np.sqrt(np.maximum(-bends[:, 1:] * bends[:, :-1], 0))
        assert np.quantile(zigzags, 0.999) < most


def test_a_spike_is_doubted_while_it_lasts_and_forgotten_when_it_ends():
    record, model = fitted("extended")
    issue = SPLIT + int(record.target[SPLIT:].argmax()) - 3
    target = record.target.copy()
    target[issue] *= 2.5
    spiky = replace(record, target=target)
    during = model.forecast(state_at(model, spiky, issue), Outlook())
    assert "check the gauge" in during.doubts[0]
    assert during.mean.max() < 1.6 * target[issue]
    clean, after = (model.forecast(state_at(model, each, issue + 1), Outlook()) for each in (record, spiky))
    assert after.mean[:12] == pytest.approx(clean.mean[:12], rel=0.15)


def test_an_ephemeral_river():
    rain = storms(8000) * (np.arange(8000) % 2000 < 1100)
    record = river(rain=rain, leak_mm_per_hour=0.04)
    assert (record.target == 0).mean() > 0.35
    model = methods.calibrate(record.cut(0, 4000))
    made = model.hindcast(record, np.arange(4000, 8000), LEADS, "observed")
    assert_sound(made)
    assert made.quantiles[1700:1900, :, -1].max() < 0.05 * record.target.mean()
    found = scores(model, record, 4000, "observed")
    assert found.persistence_index > 0.6
    assert min(lead.coverage for lead in found.leads) > 0.85


@pytest.mark.parametrize(
    ("step_hours", "split", "steps", "leads"),
    [
        (1, 2160, 6000, LEADS),
        (0.25, 4000, 10_000, [1, 4, 12, 48]),
        (24, 730, 1800, [1, 2, 3]),
        (24, 90, 500, [1, 2, 3]),
    ],
    ids=["three months", "15 minutes", "daily", "three months daily"],
)
def test_other_steps_and_short_records(step_hours, split, steps, leads):
    record = river(steps, step_hours, seed=3)
    model = methods.calibrate(record.cut(0, split))
    assert model.initial_state(0).values.nbytes < 16_000
    for future_rain, least in (("none", 0.2), ("observed", 0.6)):
        found = scores(model, record, split, future_rain, np.array(leads))
        assert found.persistence_index > least
        assert 0.82 < found.coverage < 0.96


def test_snow_is_found_where_there_is_some_and_a_lost_thermometer_is_survived():
    days, spells = np.arange(2200), lfilter([1], [1, -0.8], np.random.default_rng(0).normal(0, 1.2, 2200))
    temperature = 4 - 11 * np.cos(2 * np.pi * days / 365.25) + spells
    record = river(2200, 24, temperature=temperature)
    model, without = (methods.calibrate(each.cut(0, 1400)) for each in (record, replace(record, temp_c=None)))
    assert "snow store" in model.summary().details["parts"]
    leads = np.array([1, 2, 3])
    skill = scores(model, record, 1400, "observed", leads).persistence_index
    assert 1 - skill < 0.7 * (1 - scores(without, record, 1400, "observed", leads).persistence_index)
    assert scores(model, replace(record, temp_c=None), 1400, "observed", leads).persistence_index > 0.3

    snowless = replace(river(1400, 24), temp_c=temperature[:1400])
    assert "snow" not in methods.calibrate(snowless).summary().details["parts"]


def test_a_record_without_rain():
    record = replace(river(5000), rain_mm=None)
    model = methods.calibrate(record.cut(0, SPLIT))
    found = scores(model, record, SPLIT)
    assert found.persistence_index > 0.25
    assert 0.85 < found.coverage < 0.95
    assert "cannot foresee a flood" in model.summary().warnings[0]
    state = state_at(model, record, 4000)
    told = model.forecast(state, rain_after(state, np.full(48, 5), exact=True))
    np.testing.assert_array_equal(told.mean, model.forecast(state, Outlook()).mean)
    assert "calibrated without rain" in told.doubts[-1]


def test_rain_from_another_river_is_reported():
    record = river(3000)
    summary = methods.calibrate(replace(record, rain_mm=storms(3000, seed=9))).summary()
    assert any("rain" in warning and "clocks" in warning for warning in summary.warnings)
