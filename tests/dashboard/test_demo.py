"""The demo's story, on its first river. The whole demo is run from the wheel in tests/install."""

from dataclasses import replace

import numpy as np

from bankfull.formats.table import NO_OPTIONS
from bankfull.operations import catchments, history
from bankfull.operations.demo import scripts
from bankfull.operations.demo.player import Player
from bankfull.operations.forecasting import archive
from bankfull.operations.warnings import desk
from bankfull.operations.worker import Worker
from bankfull.settings import Settings
from bankfull.specs import SEVERITIES
from bankfull.store.warnings import Selection
from bankfull_models.model import no_progress
from tests.site import LENGTH, STORM, csv, hour


def test_a_replay_opens_at_the_foot_of_its_flood(tmp_path):
    (tmp_path / "beck.csv").write_bytes(csv(0, LENGTH))
    script = scripts.recorded(tmp_path / "beck.csv", NO_OPTIONS, 100)
    flow, opening = script.rivers[0].columns["flow_m3s"], script.opening
    assert script.times[opening] in hour(np.arange(STORM - 6, STORM + 2))
    assert flow[opening : opening + 24].max() > 10 * flow[opening]


def test_the_first_warning_is_raised_after_the_opening_and_before_the_flood(tmp_path):
    script = scripts.simulated()
    first = script.rivers[0]
    player = Player(replace(script, rivers=(first,), gapped=()), Settings(processes=1), tmp_path)
    player.set_up(no_progress)
    service, id = player.service, first.catchment.id

    def warnings():
        return desk.page(service, Selection(True, id, "flood", SEVERITIES, None, (0, 2**32)), None, 9)[0]

    assert warnings() == []
    flood_m3s = first.columns["flow_m3s"][script.opening + 12]
    assert archive.latest(service, id).steps[11].q95 > flood_m3s  # unlikely as yet, but not ruled out
    assert history.record(service, id, None, None).flags
    worker = Worker(service)
    worker.start()
    try:
        assert player.advance()
        assert player.advance()
        [warning] = warnings()
        assert (warning.exercise, warning.threshold.exceeded) == (True, False)
        assert first.columns["flow_m3s"][script.opening :][:12].max() > warning.threshold.value

        catchments.delete(service, id, "a viewer")
        assert player.advance()
    finally:
        worker.stop()
        service.database.close()
