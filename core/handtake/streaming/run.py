"""Streaming a take at its own speed, or a camera's hands as they are tracked."""

import itertools
import math
import os
import time
from collections import deque
from collections.abc import Mapping
from contextlib import closing, suppress
from typing import Any

import numpy as np

from handtake.capture.recording import record
from handtake.capture.watching import watch_webcam
from handtake.capture.webcams import webcams_in
from handtake.errors import HandtakeError
from handtake.footage import video
from handtake.footage.clip import Frame
from handtake.gestures.recognising import HELD, Gestures
from handtake.model.anatomy import SIDES
from handtake.model.hand import default_hand
from handtake.model.pose import Pose, transforms_of
from handtake.numeric.arrays import Array
from handtake.retarget.arms import STAGE_FROM_UPRIGHT
from handtake.retarget.standin import StandIn
from handtake.streaming.vmc import PORT, Sender
from handtake.support.arguments import public
from handtake.support.progress import Progress, silent
from handtake.take.take import Take

_NAP = 0.1  # seconds, at most, between looks at whether to stop


@public
def stream(
    take: Take | str | os.PathLike[str] | None = None,
    *,
    to: str = f"127.0.0.1:{PORT}",
    follow: str = "arm",
    facing: float | None = None,
    loop: bool = False,
    seconds: float | None = None,
    camera: Any = None,
    mode: str | None = None,
    gestures: Gestures | None = None,
    progress: Progress = silent,
) -> int:
    """Send a take over VMC or, without one, what a RealSense or one webcam sees. Returns the count of frames sent.

    It ends with the take, after `seconds`, or at Ctrl-C.
    """
    if not (seconds is None or 0 < seconds < math.inf):
        raise HandtakeError("Give a length of more than 0 seconds.")
    if take is not None and (camera is not None or mode):
        raise HandtakeError("A take and a camera cannot both be streamed. Leave out one of them.")
    if isinstance(take, str | os.PathLike) and os.fspath(take).lower().endswith((*video.SUFFIXES, ".db3", ".bag")):
        raise HandtakeError(f"{take} is footage, not a take. Track it first, or play it as a camera, with --camera.")
    with closing(Sender(to, follow)) as sender, suppress(KeyboardInterrupt):
        if take is None:
            live = _Live(sender, gestures or Gestures(), facing)
            if webcams := webcams_in(camera):
                watch_webcam(webcams, mode, seconds, progress, live)
            else:
                record(None, camera=camera, mode=mode, seconds=seconds, progress=progress, watch=live)
        else:
            take = take if isinstance(take, Take) else Take.load(take)
            if gestures or not take.gestures:
                take = (gestures or Gestures.of(take)).marked(take)
            _play(take, sender, facing, loop, seconds or math.inf, progress)
    return sender.sent


def _play(take: Take, sender: Sender, facing: float | None, loop: bool, seconds: float, progress: Progress) -> None:
    """A frame that is late is left out, so that the rest are on time."""
    if not take.hands:
        raise HandtakeError("The take holds no hand to stream. Track a clip that shows one.")
    body, names = StandIn({s: m.body for s, m in take.hands.items()}), {s: take.gesture_names(s) for s in take.hands}
    hands = {side: motion.filled(take.times).transforms for side, motion in take.hands.items()}
    stance = body.place(hands, STAGE_FROM_UPRIGHT @ take.upright_from_world[:3, :3], facing)
    times, began = take.times - take.times[0], time.perf_counter()
    for turn, row in ((turn, row) for turn in (itertools.count() if loop else [0]) for row in range(len(times))):
        if (due := turn * (times[-1] + 1 / take.fps) + times[row]) >= seconds:
            break
        while True:
            progress("Streaming", row, 0 if loop else len(times))
            if (left := began + due - time.perf_counter()) <= 0:
                break
            time.sleep(min(left, _NAP))
        if -left < _NAP or row == len(times) - 1:
            props = {name: stance @ m.transforms[row, 0] for name, m in take.props.items() if m.present[row]}
            posed = {side: stance @ moves[row] for side, moves in hands.items()}
            sender.send(due, body, posed, props, {side: own[row] for side, own in names.items()})


class _Live:
    """Call it with each frame and its hands. The body stands where the first of them put it."""

    def __init__(self, sender: Sender, gestures: Gestures, facing: float | None) -> None:
        self._sender, self._gestures, self._facing, self._began = sender, gestures, facing, time.perf_counter()
        self._body = StandIn({side: (ours := default_hand(side)).shaped(np.zeros(len(ours.modes))) for side in SIDES})
        self._stance: Array | None = None
        self._told: dict[str, deque[tuple[float, str]]] = {side: deque(maxlen=30) for side in SIDES}
        self._shown: dict[str, str] = {}

    def __call__(self, frame: Frame, hands: Mapping[str, Pose]) -> None:
        moves = {
            s: transforms_of(self._body.bodies[s], np.append(p.x[: p.body.size], 0)[None]) for s, p in hands.items()
        }
        if self._stance is None and moves:
            self._stance = self._body.place(moves, STAGE_FROM_UPRIGHT, self._facing)
        self._shown = {side: name for side, pose in hands.items() if (name := self._held(side, pose, frame.time))}
        posed = {side: self._stance @ own[0] for side, own in moves.items() if self._stance is not None}
        self._sender.send(time.perf_counter() - self._began, self._body, posed, {}, self._shown)

    def _held(self, side: str, pose: Pose, now: float) -> str | None:
        """A gesture takes over once it has been shown for a moment."""
        told = self._told[side]
        told.append((now, self._gestures.told(pose.angles[None])[0]))
        steady = list(itertools.takewhile(lambda each: each[1] == told[-1][1], reversed(told)))
        return told[-1][1] if now - steady[-1][0] >= HELD / 2 else self._shown.get(side)
