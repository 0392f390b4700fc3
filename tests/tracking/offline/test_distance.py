"""A hand's distance from one camera, and joints that spike."""

from dataclasses import replace

import numpy as np
import pytest

from handtake.take.motion import Motion
from handtake.tracking.offline.distance import Sightings, steady_depths, steady_distances
from handtake.tracking.offline.spikes import without_spikes
from helpers import hand

OPEN, FIST = (hand(name, place=(0, 0, 0)).joints for name in ("open", "fist"))


def bump(times, seconds):
    return np.sin(np.pi * np.clip((times - 1) / seconds, 0, 1)) ** 2


def sightings(times, distances, rng, closed=0.0):
    count = len(times)
    closed = np.broadcast_to(closed, count)
    joints = OPEN + closed[:, None, None] * (FIST - OPEN) + rng.normal(0, 0.001, (count, 21, 3))
    joints[..., 2] += (distances * np.exp(rng.normal(0, 0.008, count)))[:, None]
    flags = np.zeros(count, bool), np.arange(count) > 0
    return Sightings(times, joints, np.zeros((count, 3)), 1.5 * closed, np.full(count, 0.95), *flags, times * np.nan)


@pytest.mark.parametrize("fps", [15, 30, 60])
@pytest.mark.parametrize("seconds", [0.4, 0.8, 2.0])
def test_a_thrust_straight_at_the_camera_is_kept(fps, seconds, rng):
    times = np.arange(4 * fps) / fps
    found = steady_distances(sightings(times, 0.7 - 0.25 * bump(times, seconds), rng))
    assert np.ptp(found) == pytest.approx(0.25, rel=0.15)


@pytest.mark.parametrize("fps", [15, 30, 60])
def test_a_fist_that_looks_small_does_not_move_the_wrist(fps, rng):
    times = np.arange(4 * fps) / fps
    closed = bump(times, 1.0)
    assert np.ptp(steady_distances(sightings(times, 0.7 + 0.12 * closed, rng, closed))) < 0.04


def test_measured_distances_stand_and_a_gap_parts_two_stretches(rng):
    times = np.append(np.arange(30), 60 + np.arange(30)) / 30
    seen = sightings(times, np.repeat([0.5, 0.9], 30), rng)
    seen = replace(seen, follows=np.arange(60) % 30 > 0, metric=np.arange(60) == 10)
    found = steady_distances(seen)
    assert found[10] == pytest.approx(np.linalg.norm(seen.joints[10, 0]), abs=0.001)
    assert found[[29, 30]] == pytest.approx([0.5, 0.9], abs=0.03)


def test_frames_share_their_depths_only_if_they_look_alike(rng):
    times = np.arange(60) / 30
    seen = sightings(times, np.full(60, 0.6), rng, closed=times > 1)
    seen.joints[15, 8, 2] += 0.03
    changes = steady_depths(seen)
    assert changes[15, 8] == pytest.approx(-0.03, abs=0.005) and np.abs(changes[25:36]).max() < 0.005


@pytest.mark.parametrize(
    ("degrees", "fps", "expected"),
    [
        ([10, 10, 82, 9, 9], 30, [10, 10, 9.5, 9, 9]),
        ([10, 10, 82, 82, 82], 30, None),
        ([10, 10, 82, 9, 9], 10, None),
        ([10, 30, 38, 30, 10], 30, None),
        ([10, np.nan, 82, 9, 9], 30, None),
        ([10, 35, 65, 35, 10], 30, None),
    ],
)
def test_only_a_jump_for_one_quick_frame_is_a_spike(degrees, fps, expected):
    pose = hand()
    parameters = np.tile(pose.x[: pose.body.size + 1], (5, 1))
    parameters[:, 15] = np.radians(degrees)
    even = without_spikes(Motion(pose.body, parameters, np.ones(5)), np.arange(5) / fps)
    assert np.degrees(even.parameters[:, 15]) == pytest.approx(expected or degrees, nan_ok=True)
