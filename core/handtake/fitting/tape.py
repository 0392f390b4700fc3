"""A hand from tape measurements, in metres. Whatever is not measured goes with what is, as it does in people."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from scipy.optimize import least_squares
from scipy.spatial import ConvexHull

from handtake.errors import HandtakeError
from handtake.geometry.mesh import edges_of
from handtake.model.anatomy import DIGITS, JOINTS, MIDDLE_KNUCKLE
from handtake.model.body import Body
from handtake.model.hand import ARM, PALM_PART, default_hand, point_parts
from handtake.model.shape import shape_covariance, shape_modes
from handtake.numeric.arrays import Array
from handtake.terms.prior import SIZE_SIGMA

MEASURES = ("length", "palm_width", "palm_girth", "wrist_girth", "finger_girth", *DIGITS)
_PEOPLE = (0.4, 1.8)  # times an average hand's measure
_TAPE, _MISSED = 0.0003, 0.003  # metres: how closely a measure is met, and by how much it must not be missed
_STRANGEST = 0.5  # the most that any bone or thickness may change, as a share
_CREASE = 0.5  # of a finger's first bone: where it leaves the palm


def measured(body: Body) -> dict[str, float]:
    """A digit is measured on the palm's side, from the crease at its root to its end."""
    vertices, parts = body.points[body.skin], point_parts(default_hand("right"))[body.skin]
    joints = body.points[: len(JOINTS)]
    found, edges = {}, edges_of(body.quads)[0]

    def around(among: Array, place: Array, bone: int) -> Array:
        """Where a plane across a bone cuts the skin."""
        ends = ((vertices - place) @ body.skeleton.axes[bone])[edges[among[edges].any(1)]]
        ends = ends[(ends[:, 0, 1] > 0) != (ends[:, 1, 1] > 0)]
        return (ends[:, 0] + (ends[:, 1] - ends[:, 0]) * ends[:, :1, 1] / (ends[:, :1, 1] - ends[:, 1:, 1]))[:, ::2]

    for k, digit in enumerate(DIGITS):
        chain = joints[4 * k + 1 : 4 * k + 5]
        along = body.skeleton.axes[body.skeleton.bones.index(f"{digit}_distal"), :, 1]
        bones = np.linalg.norm(np.diff(chain, axis=0), axis=1)
        beyond = ((vertices[parts == PALM_PART + 1 + k] - chain[-1]) @ along).max()
        found[digit] = bones[1:].sum() + beyond + bones[0] * (1 - _CREASE) * (digit != "thumb")
    not_thumb = ~np.char.startswith(body.skeleton.bones, "thumb")[default_hand("right").bones[body.skin, 0]]
    palm = around(not_thumb, 0.82 * joints[MIDDLE_KNUCKLE], 0)
    finger = around(
        parts == PALM_PART + 3, joints[MIDDLE_KNUCKLE + 1], body.skeleton.bones.index("middle_intermediate")
    )
    found |= {"length": vertices[:, 1].max(), "palm_width": np.ptp(palm[:, 0]), "palm_girth": ConvexHull(palm).area}
    found |= {
        "wrist_girth": ConvexHull(around(parts == ARM, np.array([0, -0.008, 0]), 0)).area,
        "finger_girth": ConvexHull(finger).area,
    }
    return {name: float(found[name]) for name in MEASURES}


def check_measures(measures: Mapping[str, float]) -> None:
    usual = measured(default_hand("right"))
    for name, value in measures.items():
        if name not in MEASURES:
            raise HandtakeError(f"There is no measure called {name!r}. Choose from {', '.join(MEASURES)}.")
        if not _PEOPLE[0] * usual[name] <= value <= _PEOPLE[1] * usual[name]:
            low, high = (1000 * share * usual[name] for share in _PEOPLE)
            raise HandtakeError(f"A hand's {name} cannot be {1000 * value:g} mm. Give from {low:.0f} to {high:.0f} mm.")


def to_measure(body: Body, measures: Mapping[str, float]) -> Body:
    """The hand, changed as little as gives it these measures."""
    check_measures(measures)
    modes = shape_modes(body.skeleton, body.points, body.bones, body.weights)
    point_modes, head_modes, tail_modes = (np.stack(moves, axis=-1) for moves in zip(*modes.values(), strict=True))
    body = replace(body, modes=tuple(modes), point_modes=point_modes, head_modes=head_modes, tail_modes=tail_modes)
    spread, wanted = np.linalg.cholesky(shape_covariance(body.modes)), np.array(list(measures.values()))

    def hand(unknowns: Array) -> Body:
        return body.shaped(spread @ unknowns[1:], np.exp(SIZE_SIGMA * unknowns[0]))

    def misses(unknowns: Array) -> Array:
        now = measured(hand(unknowns))
        return np.array([now[name] for name in measures]) - wanted

    best = least_squares(lambda x: np.append(misses(x) / _TAPE, x), np.zeros(len(spread) + 1), max_nfev=12).x
    if np.abs(misses(best)).max() > _MISSED or np.abs(spread @ best[1:]).max() > _STRANGEST:
        said = ", ".join(f"{name} {1000 * value:g} mm" for name, value in measures.items())
        raise HandtakeError(f"No hand has all of these measures: {said}. Take them again, as the manual shows.")
    return hand(best)
