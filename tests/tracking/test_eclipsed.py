import numpy as np

import handtake
from edits import Reel
from handtake.geometry.rotation import compose
from handtake.model.pose import Pose
from handtake.synth.performance import Studio
from helpers import hand, needs_shared
from reference import FOOTAGE


def bends(motion, finger):
    names = [f"{finger}_{bone}" for bone in ("proximal", "intermediate", "distal")]
    angles = motion.parameters[:, motion.body.angles]
    return np.degrees(angles[:, [motion.body.skeleton.angles.index(name) for name in names]].sum(1))


@needs_shared
def test_an_open_hand_stays_open_while_it_turns_edge_on():
    """The network curls the little finger by 80 degrees here."""
    motion = handtake.track(FOOTAGE / "ego-back", frames=slice(15, 85)).bodies["right"]
    assert bends(motion, "little").max() < 45


def test_a_finger_that_hides_by_curling_is_left_curled(rng):
    studio, frames = Studio(rng), []
    for index, curl in enumerate(np.interp(range(24), (4, 10, 13, 19), (0, 1, 1, 0))):
        pose = hand(little_proximal=80 * curl, little_intermediate=90 * curl, little_distal=50 * curl)
        pose.x[3:6] = compose(np.array([0, np.pi, 0]), pose.x[3:6])
        frames.append(studio.film_hand(index, Pose(pose.body, pose.x)))
    assert bends(handtake.track(Reel(frames, 30.0)).bodies["right"], "little")[11:13].min() > 140
