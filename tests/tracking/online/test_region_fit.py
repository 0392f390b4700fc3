"""What is learned of a hand when it is found, for following it without keypoints."""

from dataclasses import replace

import numpy as np
import pytest

import noisy_cues
from handtake.detect.detectors import Detectors
from handtake.model.ellipsoids import anisotropic_hand
from handtake.tracking.config.methods import GAUSSIAN_WEIGHTS
from handtake.tracking.methods.method import FrameObservations, TermInputs
from handtake.tracking.methods.registry import METHODS
from handtake.tracking.modalities.regions import AppearanceModel
from handtake.tracking.modalities.sources import Sources
from handtake.tracking.objects.regions import RegionObjects
from handtake.tracking.objects.tracker import ObjectTracker
from handtake.tracking.online.frame_fit import FrameFitter, performers_of
from handtake.tracking.online.loop import FrameLoop
from handtake.tracking.online.problem import Problem
from handtake.tracking.online.region_fit import fit_new_outlines, learn_new_hands
from handtake.tracking.state import BodyState, Frameset, HandObservation
from helpers import hand, mean_mm
from multi_view import observation, shot


def met(hands, turns):
    shots = [shot(list(hands.values()), turn, view) for view, turn in enumerate(turns)]
    bodies = [BodyState(side, pose) for side, pose in hands.items()]
    seen = [HandObservation(b.name, [b.pose], keypoints=[observation(b.pose, each) for each in shots]) for b in bodies]
    appearance = AppearanceModel()
    windows = appearance.windows(shots, bodies)
    frame = FrameObservations(bodies, dict(enumerate(map(TermInputs, seen))), {}, windows, appearance)
    frame = learn_new_hands(METHODS["anisotropic"], frame)
    return frame.poses, frame


def test_gaussians_fitted_to_the_hand_that_they_were_made_from_keep_about_their_width():
    (pose,), frame = met({"right": hand()}, (0, 0.8, -0.8))
    fitted, made = frame.appearance.gaussians["right"], anisotropic_hand(pose)
    scales = np.linalg.norm(fitted.axes, axis=1) / np.linalg.norm(made.axes, axis=1)
    assert np.median(scales[:, [0, 2]]) == pytest.approx(GAUSSIAN_WEIGHTS.sigma_semi_axes, rel=0.15)
    assert np.ptp(scales) > 0.1


def test_two_hands_apart_in_one_camera_have_their_own_colours_and_keep_their_size():
    hands = {"left": hand(side="left", place=(0.2, 0.09, 0.7)), "right": hand(place=(-0.2, 0.09, 0.7))}
    _, frame = met(hands, [0])
    scene = fit_new_outlines(METHODS["auto"].multi_view, frame, ())
    assert len(frame.windows) == 2 and [pose.size for pose in scene] == [1, 1]
    assert all(len(np.unique(frame.appearance.colors[0, side], axis=0)) > 10 for side in hands)


def test_a_hand_that_has_no_flow_yet_is_not_drawn_to_a_natural_pose():
    pose = hand("open", index_proximal=70, index_intermediate=-5, little_spread=-20)
    _, frame = met({"right": pose}, (0, 0.8))
    predictor = METHODS["contour"].predictor
    (predicted,) = Problem(predictor, frame).solve(frame.poses, predictor.solver.iterations)
    assert mean_mm(predicted.joints, pose.joints) < 0.5


def test_edges_bring_wrong_angles_back_among_false_ones():
    errors = [[noisy_cues.error_mm(trial, 1.0, count) for count in (0, 15)] for trial in noisy_cues.trials(3)]
    before, after = np.mean(errors, axis=0)
    assert after < 0.8 * before


def test_a_hand_that_is_first_detected_in_a_frame_without_colour_is_followed():
    pose, method, detectors = hand(), METHODS["auto"].multi_view, Detectors([])
    detectors.detect = lambda each, known=(): [] if known else [observation(pose, each)]
    objects = ObjectTracker(method, RegionObjects(), [], {})
    loop = FrameLoop(FrameFitter(method, Sources(detectors, performers_of(None))), ("right",), objects)
    shots = [shot([pose], turn, view) for view, turn in enumerate((0, 0.8))]
    blind = [replace(each, frame=replace(each.frame, read_color=None)) for each in shots]
    loop.step(Frameset(0, 0.0, lambda: blind, False))
    for index in (1, 2):
        (track,), _ = loop.step(Frameset(index, index / 30, lambda: shots, False))
        assert mean_mm(track.fit.pose.joints, pose.joints) < 12
