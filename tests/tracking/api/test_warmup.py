import pytest

from handtake.tracking.api.warmup import warm_up
from handtake.tracking.methods.auto import AUTO


def test_getting_ready_can_be_stopped_between_frames():
    said = []

    def progress(what, done, total):
        said.append((what, done))
        if done == 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        warm_up(AUTO, progress=progress)
    assert said == [("Getting ready", done) for done in range(3)]
