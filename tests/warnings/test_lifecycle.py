from hypothesis import given
from hypothesis import strategies as st

from bankfull.operations.warnings.lifecycle import CALM_SECONDS, Evidence, decide
from bankfull.specs import Threshold
from bankfull.times import HOUR
from tests.site import hour
from tests.warnings.rivers import ALERT, FLOOD, issue

CALM = CALM_SECONDS // HOUR
BOTH = (Threshold(**ALERT), Threshold(**FLOOD))


class River:
    def __init__(self):
        self.watch, self.row, self.thresholds = None, 0, BOTH

    def step(self, *chances, flow=5.0, lost=False, late=0, again=False, **more):
        self.row += not again
        made = (
            issue(self.row, self.thresholds, chances, flow, read=self.row - late, **more) if chances else None
        )
        losses = ("gauge down",) if lost or not chances else ()
        evidence = Evidence(made, self.thresholds, 0.3, hour(self.row - late), losses)
        self.watch, change, self.reason = decide(self.watch, evidence)
        return change

    def steps(self, count, *chances, **more):
        return [change for _ in range(count) if (change := self.step(*chances, **more))]

    @property
    def level(self):
        return 0 if self.watch is None else 1 + (self.watch.figures.threshold.flow_m3s > 15)


def test_it_is_raised_at_the_probability_and_not_below():
    river = River()
    assert [river.step(0.29, 0), river.step(0.3, 0)] == [None, "raised"]


def test_a_river_already_over_is_warned_of_though_it_is_about_to_fall():
    river = River()
    assert (river.step(0.01, 0, flow=16), river.reason) == ("raised", "The river is above Alert.")


def test_a_reading_over_the_threshold_counts_though_the_filter_doubts_it():
    made = issue(1, BOTH, (0.1, 0), flow=14)
    made = made.model_copy(update={"observed": made.observed.model_copy(update={"value": 16})})
    assert decide(None, Evidence(made, BOTH, 0.3, hour(1))).change == "raised"


def test_a_chance_that_hovers_about_the_limit_makes_one_warning():
    river = River()
    assert [change for p in [0.31, 0.2, 0.35, 0.1, 0.12, 0.33] * 10 if (change := river.step(p, 0))] == [
        "raised"
    ]


def test_it_climbs_at_once_and_comes_down_only_after_a_calm():
    river = River()
    assert [river.step(0.4, 0), river.step(0.4, 0.3)] == ["raised", "escalated"]
    assert "lowered" not in river.steps(CALM, 0.4, 0.1)
    assert river.step(0.4, 0.1) == "lowered"
    assert "cleared" not in river.steps(CALM, 0.1, 0)
    assert river.step(0.1, 0) == "cleared"


def test_an_everyday_chance_that_is_never_calm_does_not_keep_a_warning_for_ever():
    river = River()
    river.step(0.4, 0)
    river.steps(20, 0.2, 0)
    river.step(0.2, 0, lost=True)
    assert "cleared" not in river.steps(24, 0.2, 0)
    assert (river.step(0.2, 0), "under 30% chance of passing it, for 24 h" in river.reason) == (
        "cleared",
        True,
    )


def test_a_higher_threshold_of_the_same_severity_is_an_escalation():
    river = River()
    river.thresholds = (BOTH[0], Threshold(**FLOOD | {"severity": "minor"}))
    assert [river.step(0.4, 0), river.step(0.4, 0.3)] == ["raised", "escalated"]


def test_only_material_changes_are_announced():
    river = River()
    river.step(0.4, 0, crossing=30)
    assert river.steps(4, 0.55, 0.1, peak=25, crossing=20) == []
    assert (river.step(0.55, 0.1, crossing=4), "sooner" in river.reason) == ("updated", True)
    assert river.steps(2, 0.9, 0.1) == [], "so soon after the last"
    assert (river.step(0.9, 0.1), river.reason) == ("updated", "The chance has gone from 55% to 90%.")
    assert (river.step(1, 0.1, flow=16), river.reason) == ("updated", "The river has passed Alert.")
    assert river.steps(5, 1, 0.2, flow=17, peak=31) == ["updated"]


def test_passing_a_lower_threshold_is_announced_under_the_higher_warning():
    river = River()
    river.step(0.9, 0.5)
    assert (river.step(1, 0.5, flow=16), river.reason) == ("updated", "The river has passed Alert.")


def test_revisions_of_one_step_are_not_a_calm():
    river = River()
    river.step(0.4, 0)
    assert river.steps(3 * CALM, 0, 0, again=True) == []


def test_a_single_missing_reading_does_not_complete_a_calm_but_steady_lateness_only_delays_it():
    river = River()
    river.step(0.4, 0)
    river.steps(CALM, 0.1, 0)
    assert river.step(0.1, 0, late=1) is None
    assert river.step(0.1, 0, late=1) == "cleared"


def test_the_calm_starts_again_after_lost_data():
    river = River()
    river.step(0.4, 0)
    river.steps(CALM, 0.1, 0)
    assert river.steps(50, 0, 0, lost=True) == ["updated"]
    assert river.steps(CALM, 0, 0) == ["updated"]
    assert river.step(0, 0) == "cleared"


def test_a_renamed_threshold_keeps_its_warning():
    river = River()
    river.step(0.4, 0)
    river.thresholds = (Threshold(**ALERT | {"name": "Watch"}), BOTH[1])
    assert (river.step(0.2, 0), river.watch.figures.threshold.name) == ("updated", "Watch")
    river.thresholds = (Threshold(**ALERT | {"name": "Watch", "severity": "moderate"}), BOTH[1])
    assert river.step(0.2, 0) == "escalated"


def test_a_removed_threshold_hands_its_warning_on_or_withdraws_it():
    river = River()
    river.step(0.6, 0.4)
    river.thresholds = BOTH[:1]
    assert (river.step(0, lost=True), river.level) == ("updated", 2)
    assert (river.step(0.2), river.level) == ("lowered", 1)
    river.thresholds = (Threshold(**ALERT | {"flow_m3s": 150}),)
    assert river.step(0) == "withdrawn"


def test_removing_every_threshold_withdraws_it_even_without_a_forecast():
    river = River()
    river.step(0.6, 0.4)
    river.thresholds = ()
    assert river.step() == "withdrawn"


CHANCE = st.sampled_from([0, 0, 0, 0.1, 0.2, 0.3, 0.9])
SPELLS = st.tuples(
    CHANCE, CHANCE, st.sampled_from([5, 5, 20, 40]), st.sampled_from("...lx"), st.integers(1, 9)
)


@given(st.lists(SPELLS, max_size=15))
def test_whatever_happens_it_covers_the_risk_and_lost_data_lowers_nothing(spells):
    river = River()
    for first, second, flow, data, length in spells:
        chances = () if data == "x" else (max(first, second), min(first, second))
        due = sum(p >= 0.3 or flow > t.value for p, t in zip(chances, BOTH, strict=False))
        for _ in range(length):
            before = river.level
            change = river.step(*chances, flow=flow, lost=data == "l")
            assert river.level >= (due if data == "." else max(due, before))
            assert (river.level != before) == (change not in (None, "updated"))
            assert river.step(*chances, flow=flow, lost=data == "l", again=True) is None
