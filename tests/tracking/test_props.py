import csv
from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import handtake
from edits import Reel
from handtake.cli.main import main
from handtake.errors import HandtakeWarning
from handtake.footage.folder import write_folder
from handtake.model.declared import declared_props
from handtake.terms.touch import touching
from handtake.tracking.objects.symmetry import untwisted
from helpers import hand, made_up_prop_take, mean_mm
from stagings import BALL, BLUE, CAMERA, GREEN, SHAPES, WEDGE, carrying, filmed, solid, two_props

A_BALL = {"ball": SHAPES["ball"]}


@pytest.fixture(scope="module")
def carried():
    reel, places, joints = carrying()
    return reel, places, joints, handtake.track(reel, props=A_BALL)


def test_two_props_are_found_and_found_again_and_a_ball_at_rest_is_exactly_still():
    reel, ball, places, turns = two_props()
    take = handtake.track(reel, props=SHAPES)
    assert list(take.bodies) == ["right", "ball", "box"] and not take.contacts
    assert np.ptp(take.bodies["ball"].parameters, axis=0).max() < 1e-12  # the hand hid it meanwhile
    assert mean_mm(take.bodies["ball"].joints[:, 0], ball) < 3 and mean_mm(take.bodies["box"].joints[:, 0], places) < 2
    assert (take.bodies["box"].confidence[12:17] == 0).all()
    found, true = Rotation.from_rotvec(take.bodies["box"].parameters[:, 3:6]), Rotation.from_rotvec(turns)
    assert np.degrees((found * found[0].inv() * true[0] * true.inv()).magnitude()).max() < 6


def test_a_grip_is_recorded_and_neither_floats_nor_sinks(carried):
    _, places, joints, take = carried
    right, ball = take.bodies["right"], take.bodies["ball"]
    assert mean_mm(ball.joints[:, 0], places) < 2 and mean_mm(right.joints, joints) < 4
    assert np.ptp(ball.rotations, axis=0).max() < 1e-9
    assert sorted((c.hand, c.part, c.other) for c in take.contacts) == [
        ("right", part, "ball") for part in ("index", "middle", "thumb")
    ]
    assert all(0.15 < contact.start < 0.34 and contact.end == take.times[-1] for contact in take.contacts)
    for row in range(12, 24):
        assert abs(np.linalg.norm(right.pose(row).vertices - ball.joints[row], axis=1).min() - 0.025) < 0.0012


def test_mending_keeps_the_prop_and_works_the_contacts_out_again(carried, tmp_path):
    reel, _, joints, take = carried
    write_folder(tmp_path / "clip", iter(reel), 30)
    let_go = hand("open", place=joints[22, 0]).joints
    mended = handtake.mend(take, "right", {22: let_go, 23: let_go}, frames=slice(22, 24), footage=tmp_path / "clip")
    assert mended.bodies["ball"] is take.bodies["ball"]
    assert len(mended.contacts) == 3 and max(contact.end for contact in mended.contacts) < take.times[22]


@pytest.mark.parametrize(("method", "bound"), [("auto", 5), ("mixture", 15)])
def test_a_tracker_follows_a_hand_and_a_prop_frame_by_frame(carried, method, bound):
    reel, places, joints, _ = carried
    tracker = handtake.Tracker(CAMERA, method=method, props=A_BALL)
    last = [tracker.step(frame.depth, frame.color) for frame in reel][-1]
    assert mean_mm(tracker.props["ball"][:3, 3], places[-1]) < 6 and mean_mm(last["right"].joints, joints[-1]) < bound
    assert "thumb" in {contact.part for contact in tracker.take().contacts}


@pytest.mark.parametrize("fault", ["blank", "card"])
def test_a_prop_is_doubted_while_it_cannot_be_seen_and_is_then_found_again(carried, fault):
    reel, places, _, _ = carried
    frames = list(reel)[8:]
    for k in range(4, 9):
        depth = np.full_like(frames[k].depth, 0.0 if fault == "blank" else 0.3)
        frames[k] = replace(frames[k], depth=depth, read_color=lambda: np.full((240, 320, 3), 128, np.uint8))
    ball = handtake.track(Reel(frames), props=A_BALL, live=True).bodies["ball"]
    assert not (ball.confidence[4:9] > 0.1).any() and mean_mm(ball.joints[-1], places[-1]) < 3
    assert np.nanmax(np.linalg.norm(ball.joints[:, 0] - places[8:], axis=1)) < 0.06


def test_a_prop_that_leaves_the_picture_is_absent():
    reel = filmed([([hand()], [(solid(BALL, (0.22 + 0.012 * k, -0.05, 0.5)), GREEN)]) for k in range(14)])
    ball = handtake.track(reel, props=A_BALL, live=True).bodies["ball"]
    assert ball.present[:5].all() and not ball.present[-2:].any()


def test_of_two_like_things_a_click_picks_one():
    places = np.array([[0.14, -0.08, 0.5], [-0.16, -0.08, 0.5]])
    reel = filmed([([hand()], [(solid(BALL, places[0]), GREEN), (solid(BALL, places[1]), BLUE)])] * 4)
    with pytest.warns(HandtakeWarning, match="More than one thing.*--click"):
        handtake.track(reel, props=A_BALL, frames=slice(2))
    for place, live in zip(places, (False, True), strict=True):
        take = handtake.track(reel, props=A_BALL, clicks={"ball": (1, *CAMERA.project(place) + 3)}, live=live)
        assert mean_mm(take.bodies["ball"].joints[-1], place) < 3
    with pytest.warns(HandtakeWarning, match="ball was not found.*click is on it"):
        assert not handtake.track(reel, props=A_BALL, clicks={"ball": (0, 5, 5)}).props


def test_a_click_on_a_frame_with_ruined_depth_picks_the_thing_of_its_colour():
    places = np.array([[0.14, -0.08, 0.5], [-0.16, -0.08, 0.5]])
    frames = list(filmed([([hand()], [(solid(BALL, places[0]), GREEN), (solid(BALL, places[1]), BLUE)])] * 4))
    for u, v in CAMERA.project(places).astype(int):
        frames[0].depth[max(v - 30, 0) : v + 30, max(u - 30, 0) : u + 30] = 0
    for place in places:
        take = handtake.track(Reel(frames), props=A_BALL, clicks={"ball": (0, *CAMERA.project(place))})
        assert mean_mm(take.bodies["ball"].joints[-1], place) < 3


def test_the_command_finds_a_mesh_files_turn_in_depth_alone(tmp_path, capsys):
    place, turn = (0.15, -0.05, 0.45), (0.9, 0.5, 2.0)
    write_folder(tmp_path / "clip", iter(filmed([([hand()], [(solid(WEDGE, place, turn), BLUE)])] * 3)), 30)
    WEDGE.export(tmp_path / "wedge.stl")
    outputs = ["-o", str(tmp_path / "a.csv"), "-o", str(tmp_path / "a.mp4")]
    assert main(["track", str(tmp_path / "clip"), "--no-color", "--prop", f"@w={tmp_path}/wedge.stl", *outputs]) == 0
    assert "prop @w: in 3 of 3 frames, 70 by 58 by 30 mm" in capsys.readouterr().out
    with (tmp_path / "a.csv").open() as file:
        row = list(csv.DictReader(file))[-1]
    assert (row["body"], row["joint"]) == ("'@w", "origin")
    found = Rotation.from_quat([float(row[key]) for key in ("qx", "qy", "qz", "qw")]).apply(WEDGE.vertices)
    corners = found + np.array([float(row[axis]) for axis in "xyz"])
    true = Rotation.from_rotvec(turn).apply(WEDGE.vertices) + place
    assert np.linalg.norm(corners[:, None] - true, axis=-1).min(1).max() < 0.005


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        ("--prop a=sphere:0.02 --prop a=sphere:0.03", "twice"),
        ("--click a=0:1,1", "no prop of that name"),
        ("--prop a=sphere:0.02 --click a=99:1,1", "from 0 to 29"),
        ("--prop a=sphere:0.02 --click a=0:900,1", "outside the picture"),
    ],
)
def test_bad_flags_are_refused(flags, said, clip_folder, tmp_path, capsys):
    assert main(["track", str(clip_folder), "-o", str(tmp_path / "a.csv"), *flags.split()]) == 2
    assert said in capsys.readouterr().err


def test_a_rod_turns_only_as_its_axis_does(rng):
    rod = declared_props({"rod": "cylinder:0.01,0.1"})[0]
    last = rod.at(np.zeros(3), rng.normal(size=3))
    for _ in range(20):
        seen = rod.at(np.zeros(3), rng.normal(size=3) * 2)
        before, axes, wanted = (pose.transforms[0, :, :3] for pose in (last, untwisted(rod, seen, last), seen))
        assert abs(axes[:, 2] @ wanted[:, 2]) == pytest.approx(1, abs=1e-5)
        turned = Rotation.from_matrix(axes @ before.T).magnitude()
        assert turned == pytest.approx(np.arccos(abs(before[:, 2] @ wanted[:, 2])), abs=0.01)


def test_a_touch_lasts_beyond_the_distance_at_which_it_starts():
    ball, pose = declared_props(A_BALL)[0], hand()
    near, off, far = (ball.at(pose.joints[8] - (0, gap, 0), np.zeros(3)) for gap in (0.023, 0.033, 0.07))
    pairs = touching(pose, near, frozenset())
    assert pairs and not touching(pose, off, frozenset())
    assert touching(pose, off, pairs) and not touching(pose, far, pairs)


def test_clean_up_takes_props_and_contacts_along():
    take = made_up_prop_take()
    trimmed = take.cleaned(frames=slice(14, 24), mirror=True)
    assert [(c.hand, c.part, c.start, c.end) for c in trimmed.contacts] == [("left", "thumb", 14 / 30, 16 / 30)]
    assert np.allclose(trimmed.bodies["box"].joints, take.bodies["box"].joints[14:] * (-1, 1, 1), equal_nan=True)
    held = take.cleaned(motion="fingers", smooth=0.0)
    apart = [np.linalg.norm(t.bodies["box"].joints - t.bodies["right"].joints, axis=-1) for t in (take, held)]
    assert np.allclose(*apart, equal_nan=True) and held.bodies["ball"] is take.bodies["ball"]
    assert np.ptp(take.cleaned(smooth=1.0).bodies["ball"].joints, axis=0).max() == 0
