"""A hand or a prop as a sum of Gaussians, each carried by one bone: Sridhar 2014, section 4.1."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from handtake.model.pose import Pose
from handtake.numeric.arrays import Array

_ACROSS, _ALONG = 1.4, 1.55  # a semi-axis, in standard deviations of the skin that it stands for
_PALM_BALLS = (3, 3)  # across and along


@dataclass(frozen=True, eq=False)
class Ellipsoids:
    """As they are made here, the skin passes about one standard deviation from each centre."""

    bones: Array  # (K,)
    centres: Array  # (K, 3) at rest
    axes: Array  # (K, 3, 3) columns: the semi-axes at rest
    owners: Array  # (V,) the Gaussian that stands for each vertex

    def scaled(self, factors: Array) -> "Ellipsoids":
        """By (K, 3) along each one's own axes."""
        return replace(self, axes=self.axes * factors[:, None])

    def posed(self, pose: Pose) -> tuple[Array, Array]:
        """(K, 3) means and (K, 3, 3) covariances."""
        linear, shift = pose.transforms[self.bones, :, :3], pose.transforms[self.bones, :, 3]
        axes = linear @ self.axes
        return (linear @ self.centres[..., None])[..., 0] + shift, axes @ axes.transpose(0, 2, 1)


def anisotropic_hand(model: Pose) -> Ellipsoids:
    """17, as in the paper: three for each digit and two for the palm. One more is the forearm."""
    return _fitted(model, lambda bone: (2, 1) if bone == "wrist" else (1, 1), round_=False)


def isotropic_hand(model: Pose) -> Ellipsoids:
    """30 balls, as in its baseline, and two for the forearm."""

    def pieces(bone: str) -> tuple[int, int]:
        return _PALM_BALLS if bone == "wrist" else (1, 1 + bone.endswith(("proximal", "metacarpal", "forearm")))

    return _fitted(model, pieces, round_=True)


def prop_gaussians(model: Pose, round_: bool) -> Ellipsoids:
    """Four: a few do for a simple thing, as for the paper's plate."""
    return _fitted(model, lambda _: (2, 2), round_)


def _fitted(model: Pose, pieces: Callable[[str], tuple[int, int]], round_: bool) -> Ellipsoids:
    """Each bone's skin is cut into `pieces` across and along, and each Gaussian has the spread of its piece."""
    body, skeleton = model.body, model.body.skeleton
    skin, bones = model.rest_points[body.skin], body.bones[body.skin, 0]
    in_palm = np.array([name.endswith("metacarpal") and "thumb" not in name for name in skeleton.bones])
    bones = np.where(in_palm[bones], 0, bones)
    corners = skin[body.triangles]
    areas = np.linalg.norm(np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]), axis=1)
    areas = np.bincount(body.triangles.ravel(), areas.repeat(3), len(skin)) + 1e-12
    found: list[tuple[int, Array, Array]] = []
    owners = np.zeros(len(skin), int)
    for bone in np.unique(bones):
        own, turn = np.flatnonzero(bones == bone), skeleton.axes[bone]
        local, counts = skin[own] @ turn, pieces(skeleton.bones[bone])
        cells = np.minimum(
            (local[:, :2] - local[:, :2].min(0)) / (np.ptp(local[:, :2], axis=0) + 1e-9) * counts,
            np.subtract(counts, 1),
        ).astype(int)
        for cell in np.unique(cells, axis=0):
            part = (cells == cell).all(1)
            centre = np.average(local[part], axis=0, weights=areas[own[part]])
            spreads = np.sqrt(np.average((local[part] - centre) ** 2, axis=0, weights=areas[own[part]]) + 1e-6)
            radii = spreads * (_ACROSS, _ALONG, _ACROSS)
            owners[own[part]] = len(found)
            found.append((bone, turn @ centre, turn * (np.cbrt(radii.prod()) if round_ else radii)))
    bones, centres, axes = map(np.array, zip(*found, strict=True))
    return Ellipsoids(bones, centres, axes, owners)
