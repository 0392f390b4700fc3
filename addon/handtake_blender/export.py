"""The entry point through which the core writes Blender's formats, reads rigs, and renders with Cycles.

Blender runs in a process of its own, so that a caller who has a file open in `bpy` keeps it.
"""

import subprocess
import tempfile
import threading
import warnings
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import TYPE_CHECKING, Concatenate, ParamSpec, TypeVar

import numpy as np

from handtake.errors import HandtakeError, HandtakeWarning
from handtake.fitting.hand import PersonalHand
from handtake.fitting.scan import place_joints
from handtake.retarget.character import Limb
from handtake.retarget.choices import Choices
from handtake.retarget.run import matched
from handtake.rigging.rig import Rig
from handtake.support.progress import Progress
from handtake.take.take import Take

from . import processes, serialization
from .errors import LAST_FRAME
from .messages import Timing
from .studio import Studio
from .worker import characters, hands
from .worker.staging import staging

if TYPE_CHECKING:
    from . import headless
else:
    headless = serialization.Names()

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")
_TICK = 0.1  # seconds between looks at whether to stop
_THREAD = threading.local()


def write(take: Take, path: Path, progress: Progress, bare: bool = False, facing: float | None = None) -> None:
    frames = (take.times[[0, -1]] + take.settings.get("shift", 0.0)) * take.fps
    if frames[0] < -0.5 or frames[1] > LAST_FRAME:
        raise HandtakeError(
            f"{path.name} would not be within Blender's frames, 0 to {LAST_FRAME}. Choose another --fps or --start."
        )
    suffix = path.suffix.lower()
    take = take.on_frames(take.fps, -round(take.settings.get("shift", 0.0) * take.fps) / take.fps)
    staged = staging(take, bvh=suffix == ".bvh", straight=suffix == ".glb")
    tick = partial(progress, f"Writing {suffix}", 0, 1)
    if suffix == ".fbx" and not bare:
        path.write_bytes(_ask(headless.write_stand_in, tick, staging=staged, body=characters.stand_in(take, facing)))
    else:
        path.write_bytes(_ask(headless.write, tick, staging=staged, suffix=suffix))


def write_character(
    take: Take, character: Path, limbs: Mapping[str, Limb], choices: Choices, path: Path, progress: Progress
) -> str:
    take, limbs = matched(take, limbs)
    placed = take.settings.get("shift"), take.settings.get("start_frame"), take.settings.get("start_time", 0.0)
    timing = Timing(take.fps, take.times[0], take.times[-1], *placed)
    file = str(character.absolute())
    tick = partial(progress, "Posing the character", 0, 1)
    answers = _ask(headless.ask, tick, path=file, timing=timing, questions=characters.questions(limbs))
    layer = characters.layer(take, limbs, answers, choices, progress)
    tick = partial(progress, f"Writing {path.suffix}", 0, 1)
    data, notes = _ask(
        headless.write_character, tick, path=file, timing=timing, layer=layer, suffix=path.suffix.lower()
    )
    path.write_bytes(data)
    for note in notes:
        warnings.warn(note, HandtakeWarning, stacklevel=2)
    return layer.follow


def write_hands(personal: Sequence[PersonalHand], path: Path) -> None:
    builds = {hand.side: hands.build_of(hand) for hand in personal}
    path.write_bytes(_ask(headless.write_hands, None, builds=builds, suffix=path.suffix.lower()))


def write_scan(source: Path, side: str | None, path: Path, progress: Progress) -> str:
    tick = partial(progress, "Reading the scan", 0, 1)
    scan, placed = _ask(headless.read_scan, tick, path=str(source.absolute()), side=side), None
    if not scan.joints:
        placed = place_joints(scan.name, scan.vertices, scan.triangles, side, progress)
        rig = placed.build.rig
        tails = rig.heads + rig.rest[:, :3, 1] * placed.build.lengths[:, None]
        scan.joints = dict(zip(rig.bones, np.stack([rig.heads, tails], axis=1), strict=True))
    progress("Weighting", 0, 1)
    weights = hands.weighed(scan)
    path.write_bytes(
        _ask(
            headless.write_scan,
            None,
            path=scan.name,
            side=side,
            placed=placed,
            weights=weights,
            suffix=path.suffix.lower(),
        )
    )
    return weights.side


def read_rigs(path: Path) -> list[Rig]:
    return [Rig(**vars(rig)) for rig in _ask(headless.read, None, path=str(path.absolute()))]


def studio() -> Studio:
    """This thread's."""
    return vars(_THREAD).setdefault("studio", Studio())


@cache
def check() -> None:
    """Raises if `bpy` is installed but does not load."""
    _ask(headless.check, None)


def _ask(
    task: Callable[Concatenate[Path, _Arguments], _Result],
    tick: Callable[[], None] | None,
    *unnamed: _Arguments.args,
    **arguments: _Arguments.kwargs,
) -> _Result:
    """`tick` is called while Blender works, and may raise to stop it. Blender leaves when its standard input closes."""
    # The log goes by itself when it is closed. In the folder, Windows would not let an orphaned Blender remove it.
    scratch = tempfile.TemporaryDirectory(prefix="handtake-", ignore_cleanup_errors=True)
    with scratch as name, tempfile.TemporaryFile() as log:
        folder = Path(name)
        (folder / "request").write_bytes(serialization.pack({"task": task, "arguments": arguments}))
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.DEVNULL}
        with processes.start("headless", folder, stderr=log, **pipes) as process:
            try:
                while process.returncode is None:
                    if tick:
                        tick()
                    with suppress(subprocess.TimeoutExpired):
                        process.wait(_TICK)
            finally:
                process.kill()
                process.wait()
        if process.returncode:
            log.seek(0)
            raise processes.failure(log.read(), process.returncode)
        problem, result = serialization.unpack((folder / "result").read_bytes())
    if problem:
        raise HandtakeError(problem)
    return result
