import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bankfull_models.errors import DataError
from bankfull_models.patching.gaps import Series, patch_gaps
from bankfull_models.quantities import Quantity
from tests.patching.networks import rivers, with_gaps

FLOW, LEVEL = Quantity.FLOW, Quantity.LEVEL


def rmse(estimate, truth, where):
    return np.sqrt(np.mean((estimate - truth)[where] ** 2))


def interpolated(cut):
    index = np.arange(len(cut))
    return np.interp(index, index[~np.isnan(cut)], cut[~np.isnan(cut)])


def assert_beats_the_peers(truth, cut, step_seconds):
    patches = patch_gaps({str(i): Series(FLOW, values) for i, values in enumerate(cut)}, step_seconds)
    lines, inside = np.array([interpolated(values) for values in cut]), []
    for gauge, patch in enumerate(patches.values()):
        known, gaps = ~np.isnan(cut[gauge]), np.isnan(cut[gauge]) & ~np.isnan(truth[gauge])
        others = np.column_stack([*np.delete(lines, gauge, axis=0), np.ones(len(known))])
        regressed = others @ np.linalg.lstsq(others[known], cut[gauge, known])[0]
        peers = [rmse(peer, truth[gauge], gaps) for peer in (lines[gauge], regressed)]
        assert rmse(patch.estimate, truth[gauge], gaps) < min(peers)
        inside.extend(((patch.q05 <= truth[gauge]) & (truth[gauge] <= patch.q95))[gaps])
    assert 0.8 <= np.mean(inside) <= 0.97


def test_patching_beats_interpolation_and_regression():
    _, flows = rivers()
    assert_beats_the_peers(flows, np.array([with_gaps(f, 50 + 70 * i) for i, f in enumerate(flows)]), 3600)


@pytest.mark.parametrize(
    ("file", "step_seconds", "lengths"), [("blavet", 3600, (6, 24, 96)), ("severn_daily", 86400, (3, 10, 30))]
)
def test_patching_beats_them_on_real_rivers(reference, file, step_seconds, lengths):
    table = np.genfromtxt(reference / f"data/network/{file}.csv", delimiter=",", names=True)
    truth = np.array([table[name] for name in table.dtype.names if name.startswith("flow")])
    cut, random = truth.copy(), np.random.default_rng(11)
    for values in cut:
        for length in lengths * 7:
            first = random.integers(len(values) - length)
            values[first : first + length] = np.nan
    assert_beats_the_peers(truth, cut, step_seconds)


def test_rain_helps_a_lone_gauge():
    rain, (flow,) = rivers(count=1)
    gauges = {"flow": Series(FLOW, with_gaps(flow))}
    alone = patch_gaps(gauges, 3600)["flow"]
    helped = patch_gaps(gauges | {"rain": Series(Quantity.RAIN, rain)}, 3600)
    assert list(helped) == ["flow"]
    assert helped["flow"].neighbours == ("rain",)
    assert rmse(helped["flow"].estimate, flow, alone.patched) < 0.75 * rmse(
        alone.estimate, flow, alone.patched
    )
    assert "No other river gauge" in alone.note


def test_the_datum_of_a_level_does_not_matter():
    _, flows = rivers(1000)
    low, high = (
        patch_gaps({"a": Series(LEVEL, with_gaps(flows[0]) + datum), "b": Series(FLOW, flows[1])}, 3600)["a"]
        for datum in (-5.0, 300.0)
    )
    assert low.estimate.max() < 0
    np.testing.assert_allclose(high.q95 - low.q95, 305.0, atol=1e-4)


def test_a_large_network_is_patched_from_the_likest_gauges():
    _, flows = rivers(800, count=8)
    _, strangers = rivers(800, count=4, seed=5)
    gauges = {f"near{i}": Series(FLOW, flow if i else with_gaps(flow)) for i, flow in enumerate(flows)}
    gauges |= {f"far{i}": Series(FLOW, flow) for i, flow in enumerate(strangers)}
    assert [name[:4] for name in patch_gaps(gauges, 3600)["near0"].neighbours] == ["near"] * 6


def test_gauges_with_nothing_to_learn_from_are_left_open_and_say_so():
    _, flows = rivers(600)
    columns = {"good": with_gaps(flows[0]), "empty": np.full(600, np.nan), "flat": with_gaps(np.ones(600))}
    patches = patch_gaps({name: Series(FLOW, values) for name, values in columns.items()}, 3600)
    assert patches["good"].patched.sum() == 60
    assert not patches["empty"].patched.any()
    assert "0 readings" in patches["empty"].note
    assert "never change" in patches["flat"].note


def test_a_record_without_a_river_is_refused():
    with pytest.raises(DataError, match="no flow or level"):
        patch_gaps({"rain": Series(Quantity.RAIN, np.ones(50))}, 3600)


@given(
    steps=st.integers(14, 300),
    gaps=st.lists(st.tuples(st.integers(0, 2), st.floats(0, 1), st.integers(1, 120)), min_size=1, max_size=6),
    dry_below=st.sampled_from([0.0, 0.1, 0.5]),
    copied=st.booleans(),
)
def test_readings_are_kept_and_estimates_are_ordered_and_never_negative(steps, gaps, dry_below, copied):
    truth = np.maximum(rivers(400)[1][:, -steps:] - dry_below, 0.0)
    if copied:
        truth[1] = truth[0]
    cut = truth.copy()
    for gauge, where, length in gaps:
        cut[gauge, int(where * steps) :][:length] = np.nan
    patches = patch_gaps({str(i): Series(FLOW, values) for i, values in enumerate(cut)}, 3600)
    for values, patch in zip(cut, patches.values(), strict=True):
        known, filled = ~np.isnan(values), patch.patched
        assert np.array_equal(patch.estimate[known], values[known])
        assert np.array_equal(filled, ~known) or patch.note.startswith("Not patched")
        assert np.all(
            np.diff([np.zeros(steps), patch.q05, patch.estimate, patch.q95], axis=0)[:, filled] >= 0
        )
        assert np.all(patch.estimate[filled] < 30 * truth.max())
