"""A hidden thumb stays as it was last, and is next, seen.

The pose network guesses a hidden finger well from its neighbours. But a thumb moves on its own, so time says more.
"""

from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from handtake.model.hand import PALM_PART, point_parts
from handtake.model.pose import Pose
from handtake.model.visibility import CLEARANCE, shown
from handtake.tracking.config.offline import THUMBS
from handtake.tracking.config.rules import RULES
from handtake.tracking.modalities.starts import with_angles
from handtake.tracking.offline.state import OfflineState


def hold_hidden_thumbs(state: OfflineState) -> None:
    for side, path in state.lattices.items() if state.fitter.method.led_by_depth and RULES.hold_hidden_thumb else ():
        rows = np.flatnonzero([bool(row) for row in path])
        body = state.fitter.performers[side].model.body
        visible = np.array([_visible(state, side, row, state.pose(side, path[row][0])) for row in rows])
        sure = np.array([path[row][0].confidence for row in rows]) > THUMBS.sure_confidence
        seen = sure & (visible > THUMBS.visible_shares[1])
        if seen.sum() < THUMBS.min_seen_frames:
            continue
        times = state.times[rows]
        angles = np.array([path[row][0].x[body.angles] for row in rows])
        held = angles.copy()
        for own in np.flatnonzero(np.char.startswith(body.skeleton.angles, "thumb")):
            held[:, own] = np.interp(times, times[seen], angles[seen, own])
        away = KDTree(times[seen, None]).query(times[:, None])[0]
        shares = np.where(sure, np.interp(visible, THUMBS.visible_shares, (1, 0)), 1.0)
        shares *= np.exp(-((away / THUMBS.memory_s) ** 2))
        for k in np.flatnonzero(shares):
            best = path[rows[k]][0]
            pose = with_angles(state.pose(side, best), angles[k] + shares[k] * (held[k] - angles[k]))
            would_show = sure[k] and _visible(state, side, rows[k], pose) > THUMBS.visible_shares[1]
            if not would_show:
                path[rows[k]] = [replace(best, x=pose.x, joints=pose.joints.copy())]


def _visible(state: OfflineState, side: str, row: int, pose: Pose) -> float:
    """The share of the thumb that no hand or prop hides."""
    others = [other for name, other in state.hands(row).items() if name != side]
    others += [body.pose for body in state.objects(row)]
    thumb = point_parts(pose.body)[pose.body.balls] == PALM_PART + 1
    return float(shown(pose, others, CLEARANCE)[thumb].mean())
