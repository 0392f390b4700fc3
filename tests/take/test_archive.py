import io
import json
import zipfile
from pathlib import Path

import numpy as np
import pytest

from handtake import Camera, HandtakeError, Take
from helpers import made_up_prop_take, made_up_take

SAMPLES = Path(__file__).parents[1] / "samples"


def saved_with(tmp_path, name, change):
    made_up_take().save(tmp_path / "good.take")
    with zipfile.ZipFile(tmp_path / "good.take") as good, zipfile.ZipFile(tmp_path / "bad.take", "w") as bad:
        for member in good.namelist():
            bad.writestr(member, change(good.read(member)) if member == name else good.read(member))
    return tmp_path / "bad.take"


def npy(array):
    stream = io.BytesIO()
    np.save(stream, array)
    return stream.getvalue()


def test_a_take_comes_back_whole_and_saves_to_the_same_bytes(tmp_path):
    take = made_up_take(29.97, first=5)
    take.save(tmp_path / "a.take")
    back = Take.load(tmp_path / "a.take")
    back.save(tmp_path / "b.take")
    assert (back.fps, back.camera, back.settings) == (take.fps, take.camera, take.settings)
    for side, motion in take.bodies.items():
        assert np.allclose(back.bodies[side].joints, motion.joints, equal_nan=True)
        assert np.allclose(back.bodies[side].pose(0).vertices, motion.pose(0).vertices)
    assert (tmp_path / "a.take").read_bytes() == (tmp_path / "b.take").read_bytes()


def test_a_take_of_version_1_gives_the_csv_that_it_always_did(tmp_path):
    Take.load(SAMPLES / "version-1.take").save(tmp_path / "now.csv")
    now, then = (np.loadtxt(p, str, delimiter=",") for p in (tmp_path / "now.csv", SAMPLES / "version-1.csv"))
    assert (now[:, :4] == then[:, :4]).all()
    assert np.allclose(now[1:, 4:].astype(float), then[1:, 4:].astype(float), atol=2e-6)


def test_a_take_of_version_2_has_its_props_and_contacts(tmp_path):
    take, made = Take.load(SAMPLES / "version-2.take"), made_up_prop_take(frames=20)
    assert list(take.hands) == ["left", "right"] and list(take.props) == ["box", "ball"]
    assert take.contacts == made.contacts
    for name, motion in made.bodies.items():
        assert np.allclose(take.bodies[name].joints, motion.joints, equal_nan=True)
    assert np.ptp(take.bodies["box"].body.points, axis=0) == pytest.approx((0.06, 0.03, 0.02))
    assert Take.load(SAMPLES / "version-1.take").contacts == ()


def test_a_take_of_version_2_has_its_cameras():
    front, side = Take.load(SAMPLES / "version-2-cameras.take").viewpoints
    assert (front.name, side.name, side.camera) == ("front", "côté", Camera(90, 160, 170, 160, 50, 71))
    assert np.allclose(side.world_from_camera[:3], [[0, 0, -1, 0.5], [0, 1, 0, 0], [1, 0, 0, 0.45]])


@pytest.mark.parametrize("change", [{"other": "cup"}, {"hand": "up"}, {"part": "toe"}, {"end": -1}, {"start": "x"}])
def test_a_contact_that_cannot_be_is_refused(tmp_path, change):
    contact = {"hand": "left", "part": "palm", "other": "right", "start": 0, "end": 1} | change
    with pytest.raises(HandtakeError, match="damaged"):
        Take.load(
            saved_with(tmp_path, "take.json", lambda data: json.dumps(json.loads(data) | {"contacts": [contact]}))
        )


def test_a_newer_version_says_to_upgrade(tmp_path):
    with pytest.raises(HandtakeError, match="Upgrade"):
        Take.load(saved_with(tmp_path, "take.json", lambda data: json.dumps(json.loads(data) | {"version": 99})))


@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("times.npy", lambda data: npy(np.array([{}] * 24))),
        ("times.npy", lambda data: npy(np.zeros(24))),
        ("0/bones.npy", lambda data: npy(np.load(io.BytesIO(data)) + 500)),
        ("0/parameters.npy", lambda data: npy(np.zeros((24, 3)))),
        ("take.json", lambda data: b"[]"),
    ],
    ids=["pickle", "times", "indices", "shape", "header"],
)
def test_a_take_with_wrong_contents_is_refused(tmp_path, name, change):
    with pytest.raises(HandtakeError, match=r"bad\.take is not a take, or is damaged"):
        Take.load(saved_with(tmp_path, name, change))


def test_a_cut_file_is_refused(tmp_path, rng):
    data = (SAMPLES / "version-1.take").read_bytes()
    for length in (0, *rng.integers(len(data) - 30, size=10)):
        (tmp_path / "cut.take").write_bytes(data[:length])
        with pytest.raises(HandtakeError, match=r"cut\.take"):
            Take.load(tmp_path / "cut.take")
