from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from handtake import HandtakeError, Take
from handtake.take.arms import Arms
from helpers import SAMPLES, made_up_take


def with_arms():
    """Its wrists are its hands'."""
    take = made_up_take()
    joints = np.tile(
        [(0, -0.4, 0.8), (0.18, -0.2, 0.8), (-0.18, -0.2, 0.8), *[(0, 0, 0.7)] * 4], (len(take.times), 1, 1)
    )
    joints[:, 5:] = np.stack([take.hands[side].filled(take.times).joints[:, 0] for side in ("left", "right")], axis=1)
    head = np.outer(np.linspace(0, 1, len(joints)), (0.1, 0.5, 0.2))
    arms = Arms(joints, head, np.tile(np.linspace(0.3, 0.9, 7), (len(joints), 1)))
    for array in (arms.joints, arms.head_rotation, arms.confidence):
        array[10] = np.nan
    return replace(take, arms=arms)


@pytest.mark.parametrize(
    "change",
    [
        lambda take: take.resampled(50),
        lambda take: take.cleaned(frames=slice(3, 20, 2)),
        lambda take: take.cleaned(tilt=30, roll=5),
        lambda take: take.cleaned(mirror=True),
        lambda take: take.cleaned(loop=0.1),
    ],
)
def test_the_arms_stay_on_the_hands(change):
    take = change(with_arms())
    for side, motion in take.hands.items():
        both = motion.present & take.arms.present
        wrists = take.arms.joints[both, take.arms.joint_names.index(f"{side}_wrist")]
        assert both.sum() > 5 and np.allclose(wrists, motion.joints[both, 0], atol=1e-6)


def test_a_mirror_turns_the_head_the_other_way():
    take = with_arms()
    faces = [
        Rotation.from_rotvec(each.arms.head_rotation[-1]).apply((0, 0, 1)) for each in (take, take.cleaned(mirror=True))
    ]
    assert np.allclose(faces[0] * (-1, 1, 1), faces[1])


def test_holding_the_wrists_in_place_drops_them():
    assert with_arms().cleaned(motion="in-place").arms is None


def test_they_are_stored_whole_and_holes_are_refused(tmp_path):
    take = with_arms()
    take.save(tmp_path / "a.take")
    for stored in (Take.load(tmp_path / "a.take").arms, Take.load(SAMPLES / "version-4.take").arms):
        for name in ("joints", "head_rotation", "confidence"):
            assert np.allclose(getattr(stored, name), getattr(take.arms, name), equal_nan=True)
    assert Take.load(SAMPLES / "version-3.take").arms is None
    take.arms.head_rotation[3] = np.nan
    take.save(tmp_path / "a.take")
    with pytest.raises(HandtakeError, match="arms have holes"):
        Take.load(tmp_path / "a.take")
