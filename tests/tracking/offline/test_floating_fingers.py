import numpy as np
import pytest

import handtake
from reference import FOOTAGE, labels


@pytest.mark.skipif(not FOOTAGE.is_dir(), reason="the reference footage is not beside the repository")
def test_a_finger_that_points_at_the_camera_is_not_left_in_empty_space():
    """The middle finger meets the thumb here, and the network holds it out straight, 45 mm from its label."""
    tips = handtake.track(FOOTAGE / "ego-palm", frames=slice(70, 130)).bodies["right"].joints[30:39, 12]
    assert np.median(np.linalg.norm(tips * 1000 - labels("ego-palm")[100:109, 12], axis=1)) < 25
