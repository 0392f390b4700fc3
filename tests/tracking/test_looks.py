"""What is learned of a hand when it is found, for following it without landmarks."""

from dataclasses import replace

import numpy as np
import pytest

from handtake.model.ellipsoids import anisotropic_hand
from handtake.tracking.view import Member
from handtake.tracking.views.anisotropic import _NARROWED
from handtake.tracking.views.looks import Looks
from handtake.tracking.views.loop import ViewLoop
from handtake.tracking.views.method import Moment
from handtake.tracking.views.methods import VIEW_METHODS
from handtake.tracking.views.plain import introduced, windows_around
from helpers import hand, mean_mm
from sightings import shot, sighting


def met(hands, turns):
    shots, looks = [shot(list(hands.values()), turn, view) for view, turn in enumerate(turns)], Looks()
    members = [Member(side, pose) for side, pose in hands.items()]
    seen = {side: [sighting(pose, each) for each in shots] for side, pose in hands.items()}
    moment = Moment(members, 0, seen, {}, windows_around(shots, members, looks), looks)
    return introduced(VIEW_METHODS["anisotropic"], moment), moment


def test_gaussians_fitted_to_the_hand_that_they_were_made_from_keep_about_their_width():
    (pose,), moment = met({"right": hand()}, (0, 0.8, -0.8))
    fitted, made = moment.looks.gaussians["right"], anisotropic_hand(pose)
    scales = np.linalg.norm(fitted.axes, axis=1) / np.linalg.norm(made.axes, axis=1)
    assert np.median(scales[:, [0, 2]]) == pytest.approx(_NARROWED, rel=0.15) and np.ptp(scales) > 0.1


def test_two_hands_apart_in_one_camera_have_their_own_colours_and_keep_their_size():
    hands = {"left": hand(side="left", place=(0.2, 0.09, 0.7)), "right": hand(place=(-0.2, 0.09, 0.7))}
    scene, moment = met(hands, [0])
    assert len(moment.windows) == 2 and [pose.size for pose in scene] == [1, 1]
    assert all(len(np.unique(moment.looks.colors[0, side], axis=0)) > 10 for side in hands)


@pytest.mark.parametrize("method", ["anisotropic", "isotropic", "contour"])
def test_a_hand_that_is_first_sighted_in_a_frame_without_colour_is_followed(method):
    pose, loop = hand(), ViewLoop(VIEW_METHODS[method], ("right",))
    shots = [shot([pose], turn, view) for view, turn in enumerate((0, 0.8))]
    loop.spotter.search = lambda each, known=(): [] if known else [sighting(pose, each)]
    loop.step([replace(each, frame=replace(each.frame, read_color=None)) for each in shots], 0)
    for time in (1 / 30, 2 / 30):
        (follower,) = loop.step(shots, time)
        assert mean_mm(follower.fit.pose.joints, pose.joints) < 12
