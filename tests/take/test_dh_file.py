import re
from dataclasses import replace

import numpy as np
import pytest

import handtake
from handtake import HandtakeError, Take
from handtake.cli.main import main
from handtake.model.hand import rest_length
from handtake.model.pose import Pose
from handtake.rigging.tabled import tabled_hands
from helpers import SAMPLES, made_up_take, mean_mm

SAMPLE = SAMPLES / "version-1.dh"


def test_the_stored_table_has_the_joints_of_the_take_that_it_came_from():
    hands = Take.load(SAMPLES / "version-4.take").hands
    tabled = tabled_hands(SAMPLE)
    assert tabled.keys() == hands.keys()
    for side, (body, length) in tabled.items():
        row = np.flatnonzero(hands[side].present)[-1]
        x = body.rest()
        x[: body.size] = hands[side].parameters[row, : body.size]
        sizes = hands[side].parameters[:, body.size]
        x[body.size] = np.log(length / rest_length(body)) + sizes[row] - np.nanmedian(sizes)
        assert mean_mm(Pose(body, x).joints, hands[side].joints[row]) < 0.05


def test_the_command_writes_a_table_and_tracks_with_it_as_edited(take, clip_folder, poses, tmp_path):
    table, again = tmp_path / "händ.DH", tmp_path / "b.take"
    take.save(tmp_path / "a.take")
    assert main(["export", str(tmp_path / "a.take"), "-o", str(table)]) == 0
    table.write_text(
        table.read_text().replace('"little_distal"', '"little_distal", gain = 0'), "utf-16", newline="\r\n"
    )
    assert main(["track", str(clip_folder), "--rig", str(table), "--method", "skeleton", "-o", str(again)]) == 0
    joints = Take.load(again).hands["right"].joints
    assert mean_mm(joints, [pose.joints for pose in poses]) < 16
    assert (
        np.ptp(
            np.linalg.norm(joints[:, 20] - joints[:, 18], axis=1)
            / np.linalg.norm(joints[:, 20] - joints[:, 19], axis=1)
        )
        < 1e-3
    )


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("version = 1", "version = 2", "newer"),
        ("handtake dh", "other", "format"),
        (r"\[left\]", "[foot]", "nothing else"),
        ("ring = ", "rings = ", "no 'ring'"),
        (r"a =   45\.\d+", "a = nan", "a in row 4 of the left index is not a number"),
        (r"a =   45\.\d+", 'a = "45"', "not a number"),
        (r"a =   45\.\d+", "b = 45", "should have d, theta"),
        (r"a =   45\.\d+", "a = 0.045", "index_intermediate far from"),
        (r"a =   45\.\d+", "a = 450", "index_intermediate far from"),
        ("alpha =    0.000 }", "alpha = 0, gain = 2 }", "no angle"),
        ('"index_spread"', '"index_twist"', "index_spread, index_proximal"),
        (r"index = \[", "index = [" + "{d=0, theta=0, a=0, alpha=0}," * 40, "over 32 rows"),
        (r"index = \[", "index = [7,", "not a hand's DH table"),
    ],
)
def test_a_faulty_table_is_refused_with_its_fault(old, new, said, tmp_path):
    (tmp_path / "a.dh").write_text(re.sub(old, new, SAMPLE.read_text(), count=1))
    with pytest.raises(HandtakeError, match=rf"a\.dh.*{said}"):
        handtake.Tracker(handtake.Camera(320, 240, 300, 300, 160, 120), rig=tmp_path / "a.dh")


def test_a_table_in_centimetres_is_refused(tmp_path):
    text = re.sub(r"\b([da]) = +(\S+),", lambda found: f"{found[1]} = {float(found[2]) / 10},", SAMPLE.read_text())
    (tmp_path / "a.dh").write_text(text)
    with pytest.raises(HandtakeError, match=r"19.* mm long.*millimetres"):
        handtake.Tracker(handtake.Camera(320, 240, 300, 300, 160, 120), rig=tmp_path / "a.dh")


def test_a_take_with_no_hand_gives_no_table(tmp_path):
    with pytest.raises(HandtakeError, match="no hand"):
        replace(made_up_take(), bodies={}).save(tmp_path / "a.dh")
