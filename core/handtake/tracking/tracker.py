"""Tracking one frame at a time."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from handtake.arguments import public
from handtake.arrays import Array
from handtake.errors import HandtakeError
from handtake.footage.clip import FARTHEST, Frame
from handtake.footage.registration import readings
from handtake.geometry.camera import Camera
from handtake.gestures.recognising import Gestures
from handtake.model.anatomy import SIDES
from handtake.model.declared import Shape, declared_props
from handtake.progress import silent
from handtake.take.take import MAX_FRAMES, MOST_FPS, Take
from handtake.tracking.loop import SIZES, Loop
from handtake.tracking.methods import method_named
from handtake.tracking.props.choosing import checked_clicks
from handtake.tracking.props.lookout import Lookout
from handtake.tracking.record import Record
from handtake.tracking.rehearsal import rehearse
from handtake.tracking.settling import settled
from handtake.tracking.touching import contacts_of, touches_of

HANDS = {"auto": SIDES, "both": SIDES, "left": ("left",), "right": ("right",)}
_rehearse_once = cache(rehearse)
_MILLIMETRES = (100, 10_000)  # readings that are too far to be metres, and too near to mean no reading


@dataclass(frozen=True, eq=False)
class Hand:
    joints: Array  # (21, 3) in metres, in the camera's frame
    confidence: float  # from 0 to 1
    size: float  # 1 is an average hand


class Tracker:
    """Follows hands through frames as they arrive, using only the past."""

    @public
    def __init__(
        self,
        camera: Camera,
        *,
        hands: str = "auto",
        method: str = "auto",
        fps: float = 30.0,
        size: float = 1.0,
        props: Mapping[str, Shape] | None = None,
        clicks: Mapping[str, tuple[int, float, float]] | None = None,
    ) -> None:
        """`size` is only where the search for the hand's size starts. `props` and `clicks` are as in `track`.

        The kernels for hands are loaded, or the first time compiled, here and not in the first frames.
        """
        if not (min(camera.width, camera.height, camera.fx, camera.fy) > 0 and np.isfinite(camera.lens).all()):
            raise HandtakeError(f"{camera} cannot be a lens. Give its size, focal lengths and centre in pixels.")
        if not 0 < fps <= MOST_FPS:
            raise HandtakeError(f"fps is {fps}. Give the number of frames a second, such as 30, up to {MOST_FPS}.")
        if not SIZES[0] <= size <= SIZES[1]:
            raise HandtakeError(f"size is {size}. Choose from {SIZES[0]} to {SIZES[1]}, where 1 is an average hand.")
        self._camera, self._fps = camera, float(fps)
        self._props = {prop.name: prop for prop in declared_props(props or {})}
        clicked = checked_clicks(clicks or {}, self._props, camera, range(MAX_FRAMES))
        lookout = Lookout(list(self._props.values()), clicked, method_named(method).prop_terms)
        self._loop = Loop(method_named(method), sides_named(hands), size, lookout=lookout)
        self._record = Record()
        _rehearse_once(method)
        self._settings = {"method": method, "hands": hands, "live": True}

    def step(self, depth: Array, color: Array | None = None, time: float | None = None) -> dict[str, Hand]:
        """The hands in one frame, by side.

        `depth` is in metres, with 0 or NaN for no reading. `color` is blue, green and red bytes, registered to it.
        `time` is in seconds: by default, one frame after the last.
        """
        frame = self._frame(np.asarray(depth), None if color is None else np.asarray(color), time)
        followers = self._loop.step(frame)
        self._record.add(frame.index, frame.time, followers, self._loop.props)
        fits = [follower.fit for follower in followers if follower.confirmed and follower.fit.side in self._loop.sides]
        return {fit.side: Hand(fit.pose.joints.copy(), fit.confidence, fit.pose.size) for fit in fits}

    @property
    def props(self) -> dict[str, Array]:
        """(4, 4) camera_from_prop of each prop that is in the last frame."""
        return {member.name: member.pose.world_from_bone[0] for member in self._loop.props}

    def take(self) -> Take:
        """Every frame so far."""
        record = self._record
        if not record.frames:
            raise HandtakeError("The tracker has seen no frame, so there is no take. Call step() first.")
        times, bodies = np.array(record.times) - record.times[0], record.live(self._loop.sides)
        if self._loop.method.whole_take and len(bodies) > 1:
            bodies = settled(self._loop.method.omitted, bodies, self._props, times, True, silent)
        take = Take(np.array(record.frames), times, self._fps, self._camera, bodies, settings=dict(self._settings))
        return Gestures().marked(replace(take, contacts=contacts_of(touches_of(bodies, self._props, times), times)))

    def _frame(self, depth: Array, color: Array | None, time: float | None) -> Frame:
        shape, times = (self._camera.height, self._camera.width), self._record.times
        if depth.shape != shape:
            raise HandtakeError(f"depth has the shape {depth.shape}, but the camera's is {shape}. Make them agree.")
        if depth.dtype.kind != "f":
            raise HandtakeError(f"depth holds {depth.dtype}. Give metres as floats: for millimetres, depth / 1000.")
        if color is not None and (color.shape != (*shape, 3) or color.dtype != np.uint8):
            raise HandtakeError(f"color is {color.dtype} {color.shape}. Give uint8 {(*shape, 3)}, registered to depth.")
        if time is None:
            time = times[-1] + 1 / self._fps if times else 0.0
        if not np.isfinite(time) or (times and time <= times[-1]):
            raise HandtakeError(f"time is {time}, which is not after the last frame's. Give frames in order.")
        metres = readings(depth, 1.0)
        if not metres.any() and ((depth > _MILLIMETRES[0]) & (depth < _MILLIMETRES[1])).any():
            raise HandtakeError(
                f"depth has no reading under {FARTHEST:g} m. If it is in millimetres, give depth / 1000."
            )
        kept = None if color is None else color.copy()  # another core may read it after the caller has used it again
        return Frame(len(times), float(time), self._camera, metres, lambda: kept)


def sides_named(hands: str) -> tuple[str, ...]:
    if hands not in HANDS:
        raise HandtakeError(f"hands cannot be {hands!r}. Choose from {', '.join(HANDS)}.")
    return HANDS[hands]
