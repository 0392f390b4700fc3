"""Natural poses: named ones, random ones, and the Gaussian that sums them up. All come from `rigs/poses.toml`."""

from functools import cache

import numpy as np

from handtake.model.anatomy import FINGERS, rig_data
from handtake.model.skeleton import Skeleton
from handtake.numeric.arrays import Array, solved

_THUMB_ANGLES = [f"thumb_{name}" for name in ("swing", "spread", "roll", "lean", "proximal", "distal")]
_FAN = {"index": 9.0, "middle": 1.5, "ring": -6.0, "little": -14.0}  # degrees of spread in a fully fanned hand


def named_angles(skeleton: Skeleton, name: str) -> Array:
    pose = rig_data("poses.toml")["named"][name]
    return np.radians([float(pose.get(angle, 0)) for angle in skeleton.angles])


def random_angles(skeleton: Skeleton, rng: np.random.Generator, count: int) -> Array:
    """(count, A) poses within the limits. Fingers may overlap."""
    mix = rng.beta(0.35, 1.0, (count, 1))  # mostly a held pose, sometimes on the way to another
    first, second = _held_poses(rng, count), _held_poses(rng, count)
    degrees = np.stack([first[name] + mix[:, 0] * (second[name] - first[name]) for name in skeleton.angles], axis=1)
    return np.clip(np.radians(degrees), *skeleton.limits.T)


@cache
def natural_gaussian(skeleton: Skeleton) -> tuple[Array, Array]:
    """The mean and the precision matrix of natural poses."""
    angles = random_angles(skeleton, np.random.default_rng(0), 4000)
    return angles.mean(0), solved(np.cov(angles.T))


def _held_poses(rng: np.random.Generator, count: int) -> dict[str, Array]:
    def pick(table: str, key: str) -> Array:
        rows = rig_data("poses.toml")[table].values()
        often = np.array([row["often"] for row in rows])
        return np.array([row[key] for row in rows], float)[rng.choice(len(often), count, p=often / often.sum())]

    def noise(degrees: float) -> Array:
        return rng.normal(0, degrees, count)

    together, alone = pick("fingers", "bends"), rng.choice([0.0, 0.35, 0.8], (count, 1), p=[0.35, 0.45, 0.2])
    bends = np.stack([np.where(rng.random((count, 1)) < alone, pick("fingers", "bends"), together) for _ in FINGERS])
    # Tendons tie each knuckle to its neighbours, and the last joint of a finger to the one before it.
    knuckles = np.pad(bends[..., 0], ((1, 1), (0, 0)), mode="edge")
    bends[..., 0] += rng.uniform(0, 0.2, count) * (knuckles[:-2] + knuckles[2:] - 2 * knuckles[1:-1]) + noise(7)
    slope, fan, lean = noise(3), rng.uniform(-1.1, 1.0, count), noise(3)

    pose = {"wrist_bend": noise(24) - 8, "wrist_spread": noise(11) - 4}
    for k, finger in enumerate(FINGERS):
        middle = noise(7) * np.clip(bends[k, :, 1] / 25, 0.5, 1.3)
        pose[f"{finger}_proximal"] = bends[k, :, 0] + noise(6) + slope * (k - 1.5)
        pose[f"{finger}_intermediate"] = bends[k, :, 1] + middle
        pose[f"{finger}_distal"] = bends[k, :, 2] * rng.uniform(0.65, 1.15, count) + 0.5 * middle + noise(4)
        free = np.clip(1 - bends[k, :, 0] / 110, 0.2, 1)
        pose[f"{finger}_spread"] = (fan * _FAN[finger] + lean) * free + noise(3)
    thumb = pick("thumb", "angles") + rng.normal(0, (8, 8, 7, 5, 9, 13), (count, 6))
    pose |= dict(zip(_THUMB_ANGLES, thumb.T, strict=True))
    pose["palm_cup"] = 0.07 * pose["little_proximal"] + 0.15 * pose["thumb_swing"] + noise(3) + 1
    return pose
