"""Several colour cameras, on renders of our own hand: everything around the tracking must work."""

import shutil
from dataclasses import replace

import av
import numpy as np
import pytest

import handtake
from handtake.cli.main import main
from handtake.cli.reports import describe_take
from handtake.detect.detectors import Detectors
from handtake.errors import HandtakeWarning
from handtake.footage.intrinsics import Intrinsics
from handtake.geometry.lens import Lens
from handtake.model.pose import Pose
from helpers import hand, mean_mm
from multi_view import CAMERA, PLAIN, keypoints_of, looking
from stagings import BALL, GREEN, solid
from studio import film

pytestmark = pytest.mark.filterwarnings("ignore::handtake.errors.HandtakeWarning")

FRAMES, TURNS = 10, (0.3, -0.5, 1.0)
PLACES = np.array([-0.11, -0.06, 0.47]) + np.outer(range(FRAMES), (0.0, 0.006, -0.002))  # of a ball


@pytest.fixture(scope="module")
def acted():
    start, end = hand("open"), hand("relaxed", place=(0.02, 0.08, 0.46))
    return [Pose(start.body, start.x + share * (end.x - start.x)) for share in np.linspace(0, 1, FRAMES) ** 2]


@pytest.fixture(scope="module")
def truth(acted):
    return np.array([pose.joints for pose in acted])


@pytest.fixture(scope="module")
def folder(acted, tmp_path_factory):
    """Its calibration is in inches."""
    stages = [([pose], [(solid(BALL, place), GREEN)]) for pose, place in zip(acted, PLACES, strict=True)]
    return film(tmp_path_factory.mktemp("views") / "clïp", CAMERA, list(map(looking, TURNS)), stages, PLAIN, 0.0254)


@pytest.fixture(scope="module")
def sighted(folder, published_models):
    with pytest.MonkeyPatch.context() as patch, pytest.warns(HandtakeWarning, match="is in inches"):
        patch.setenv("HANDTAKE_MODELS", str(published_models))
        return handtake.track(folder, props={"ball": "sphere:0.025"})


def test_the_hand_and_the_prop_are_in_the_calibrations_world_in_metres(sighted, truth):
    assert list(sighted.hands) == ["right"] and mean_mm(sighted.bodies["right"].joints, truth) < 10
    assert mean_mm(sighted.bodies["ball"].joints[:, 0], PLACES) < 3


def test_a_take_keeps_its_cameras_and_its_video_shows_them_all(sighted, tmp_path):
    sighted.save(tmp_path / "a.take")
    viewpoints = handtake.Take.load(tmp_path / "a.take").viewpoints
    assert [(each.name, each.camera) for each in viewpoints] == [(f"cam{k}", CAMERA) for k in range(3)]
    assert np.allclose([each.world_from_camera for each in viewpoints], np.linalg.inv(list(map(looking, TURNS))))
    assert "Cameras cam0, cam1, cam2; in step by frames; a 1 in their calibration is 25.4 mm" in describe_take(
        sighted, tmp_path
    )
    assert main(["export", str(tmp_path / "a.take"), "-o", str(tmp_path / "a.mp4")]) == 0
    with av.open(tmp_path / "a.mp4") as video:
        pictures = [frame.to_ndarray(format="bgr24") for frame in video.decode()]
    height, width = pictures[0].shape[:2]
    quarters = pictures[0].reshape(2, height // 2, 2, width // 2, 3).mean((1, 3, 4)).ravel()
    assert len(pictures) == FRAMES and quarters[:3].min() > 60 and quarters[3] < 30


def test_the_video_keeps_each_camera_in_its_tile_when_one_has_left_the_folder(sighted, folder, tmp_path):
    clip = shutil.copytree(folder, tmp_path / "clip", ignore=shutil.ignore_patterns("cam1"))
    replace(sighted, source=str(clip)).save(tmp_path / "a.mp4")
    with av.open(tmp_path / "a.mp4") as video:
        picture = next(video.decode()).to_ndarray(format="bgr24")
    first, gone, last, _ = picture.reshape(2, len(picture) // 2, 2, -1, 3).mean((1, 3, 4)).ravel()
    assert min(first, last) > 60 and gone < 30


def test_a_pin_mends_frames_in_colour(sighted, truth, landmarks):
    mended = handtake.mend(sighted, "right", {5: truth[5]}).bodies["right"]
    assert mean_mm(mended.joints[5], truth[5]) < 5  # the hand keeps its shape
    assert mean_mm(mended.joints, truth) < mean_mm(sighted.bodies["right"].joints, truth)


def test_a_digit_that_the_landmarks_had_wrong_at_the_pin_is_not_given_back_to_them(
    sighted, truth, landmarks, monkeypatch
):
    def misled(self, shot, side, joints):
        seen = truth[shot.frame.index].copy()
        seen[7:9] = seen[5]  # the index finger is said to be folded
        return keypoints_of(seen, shot.camera_from_first, shot.view)

    monkeypatch.setattr(Detectors, "refine", misled)
    mended = handtake.mend(sighted, "right", {5: truth[5]}).bodies["right"]
    assert mean_mm(mended.joints[:, 8], truth[:, 8]) < 10


def test_a_clicked_prop_is_followed_live(folder, landmarks):
    move = looking(TURNS[0])
    click = (2, *CAMERA.project(move[:3, :3] @ PLACES[2] + move[:3, 3]))
    ball = handtake.track(folder, live=True, props={"ball": "sphere:0.025"}, clicks={"ball": click}).bodies["ball"]
    assert not ball.present[:2].any() and mean_mm(ball.joints[2:, 0], PLACES[2:]) < 3


def test_a_camera_that_was_knocked_is_voted_out(folder, truth, tmp_path, landmarks):
    clip = shutil.copytree(folder, tmp_path / "clip")
    *good, last = (clip / "calibration.toml").read_text().split("119.5")
    (clip / "calibration.toml").write_text("119.5".join(good) + "80.0" + last)
    with pytest.warns(HandtakeWarning, match="camera cam2 .* agrees with the others in"):
        assert mean_mm(handtake.track(clip, live=True).bodies["right"].joints, truth) < 12


def test_cameras_that_are_missing_or_never_in_step_are_named(folder, tmp_path):
    clip = shutil.copytree(folder, tmp_path / "clip", ignore=shutil.ignore_patterns("cam1"))
    with pytest.warns(HandtakeWarning) as said:
        handtake.open_clip(clip, sync=[0, 100])
    assert all(any(words in str(w.message) for w in said) for words in ("no footage of cam1", "cam2 filmed at no time"))


def test_cameras_that_state_no_rate_have_that_of_the_one_that_does(folder, tmp_path):
    clip = shutil.copytree(folder, tmp_path / "clip", ignore=shutil.ignore_patterns("cam2"))
    shutil.copytree(folder / "cam2", clip / "cam2" / "color")
    Intrinsics(Lens(CAMERA), fps=15).write(clip / "cam2" / "intrinsic.json")
    assert handtake.open_clip(clip).times[-1] == pytest.approx((FRAMES - 1) / 15)


def test_one_camera_alone_says_that_its_distance_is_an_estimate(folder, truth, landmarks):
    with pytest.warns(HandtakeWarning, match="distance is an estimate"):
        found = handtake.track(handtake.open_clip(folder / "cam0", lens=CAMERA.fx)).bodies["right"].joints
    move = looking(TURNS[0])
    seen = truth @ move[:3, :3].T + move[:3, 3]
    assert np.linalg.norm(CAMERA.project(found) - CAMERA.project(seen), axis=-1).mean() < 6
    assert found[..., 2].mean() == pytest.approx(seen[..., 2].mean(), rel=0.15)


def test_without_landmarks_it_starts_from_an_open_hand_and_says_what_would_help(folder, truth):
    with pytest.warns(HandtakeWarning, match="handtake models install"):
        take = handtake.track(handtake.open_clip(folder, calibration_unit=0.0254))
    assert mean_mm(take.bodies["right"].joints, truth) < 10


def test_without_landmarks_or_an_open_hand_it_says_the_same(tmp_path, capsys):
    clip = film(tmp_path / "fist", CAMERA, [looking(0), looking(1)], [([hand("fist")], [])], PLAIN)
    assert main(["track", str(clip), "-o", str(tmp_path / "a.csv")]) == 2
    assert "open hand" in (said := capsys.readouterr().err) and "handtake models install" in said


def test_a_method_for_depth_is_refused_by_name(folder, clip_folder):
    with pytest.raises(handtake.HandtakeError, match="mesh needs one depth camera"):
        handtake.track(folder, method="mesh")
    with pytest.raises(handtake.HandtakeError, match="contour needs colour"):
        handtake.track(handtake.open_clip(clip_folder, color=False), method="contour")
