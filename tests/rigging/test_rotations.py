import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from handtake.rigging.rotations import matrices_of, values_of


@pytest.mark.parametrize("mode", ["QUATERNION", "AXIS_ANGLE", "XYZ", "XZY", "YXZ", "YZX", "ZXY", "ZYX"])
def test_values_give_the_rotations_back_and_never_jump(rng, mode):
    for axis in (*np.eye(3), *rng.normal(size=(4, 3))):
        turns = np.linspace(0.11, 9, 400)[:, None] * axis / np.linalg.norm(axis)
        matrices = Rotation.from_rotvec(turns).as_matrix()
        values = values_of(matrices, mode)
        assert np.allclose(matrices_of(values, mode), matrices, atol=1e-6)
        assert np.abs(np.diff(values, axis=0)).max() < 1.6  # beside gimbal lock, Euler angles must swing a right angle
