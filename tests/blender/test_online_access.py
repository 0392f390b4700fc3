"""Nothing goes to another computer while Blender is offline. No process is started for such an address."""

from types import SimpleNamespace

import pytest

from handtake_blender.addresses import is_local
from in_blender import bpy

ELSEWHERE = "elsewhere.invalid:39539"


@pytest.mark.parametrize("address", ["", "39539", ":9", "127.0.0.2:9", "LocalHost", "[::1]:9", "tcp://127.0.0.1:8786"])
def test_this_computers_addresses(address):
    assert is_local(address)


@pytest.mark.parametrize(
    "address", [ELSEWHERE, "192.0.2.1", "tcp://head:1", "localhost.invalid", "127.0.0.1@a", "a:b:c"]
)
def test_other_computers_addresses(address):
    assert not is_local(address)


def test_streaming_and_a_cluster_are_refused(scene, tmp_path, monkeypatch):
    monkeypatch.setattr("subprocess.Popen", None)
    given = scene.handtake
    given.stream_to = given.batch.scheduler = ELSEWHERE
    given.batch.dataset = given.batch.clips = given.batch.takes = str(tmp_path)
    assert not bpy.app.online_access
    for press in (lambda: bpy.ops.handtake.stream(live=True), bpy.ops.handtake.synth, bpy.ops.handtake.track_all):
        with pytest.raises(RuntimeError, match="Allow Online Access"):
            press()


def test_a_job_ends_when_blender_goes_offline(scene, monkeypatch):
    from handtake_blender import jobs

    job = jobs.Job("hand", side="right", length=0.19, units=1.0)
    job._remote = ELSEWHERE
    monkeypatch.setattr(jobs, "bpy", SimpleNamespace(app=SimpleNamespace(online_access=False)))
    job.poll()
    assert job.process.wait() != 0
    with pytest.raises(jobs.Problem, match="Allow Online Access"):
        job.result()
    job.close()
