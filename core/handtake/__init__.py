"""Markerless hand capture for Blender and Unity.

The names in `__all__` are the public interface. They load when first used, so that importing is quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from handtake.calibrating.printing import write_board
    from handtake.calibrating.run import calibrate
    from handtake.capture.cameras import cameras
    from handtake.capture.recording import record
    from handtake.dataset.run import synthesize
    from handtake.detect.installing import install_models
    from handtake.errors import FootageLost, HandtakeError, HandtakeWarning
    from handtake.fitting.files import rig_scan
    from handtake.fitting.run import fit
    from handtake.footage.opening import open_clip
    from handtake.geometry.camera import Camera, Viewpoint
    from handtake.gestures.recognising import Gestures
    from handtake.retarget.files import Character
    from handtake.streaming.run import stream
    from handtake.take.take import Take
    from handtake.tracking.api.batch import track_all
    from handtake.tracking.api.mend import mend
    from handtake.tracking.api.touch import touch
    from handtake.tracking.api.track import Interrupted, track
    from handtake.tracking.api.tracker import Tracker

__version__ = "0.1.0"
__all__ = [
    "Camera",
    "Character",
    "FootageLost",
    "Gestures",
    "HandtakeError",
    "HandtakeWarning",
    "Interrupted",
    "Take",
    "Tracker",
    "Viewpoint",
    "calibrate",
    "cameras",
    "fit",
    "install_models",
    "mend",
    "open_clip",
    "record",
    "rig_scan",
    "stream",
    "synthesize",
    "touch",
    "track",
    "track_all",
    "write_board",
]

_HOMES = {
    "Camera": "geometry.camera",
    "Character": "retarget.files",
    "FootageLost": "errors",
    "Gestures": "gestures.recognising",
    "HandtakeError": "errors",
    "HandtakeWarning": "errors",
    "Interrupted": "tracking.api.track",
    "Take": "take.take",
    "Tracker": "tracking.api.tracker",
    "Viewpoint": "geometry.camera",
    "calibrate": "calibrating.run",
    "cameras": "capture.cameras",
    "fit": "fitting.run",
    "install_models": "detect.installing",
    "mend": "tracking.api.mend",
    "open_clip": "footage.opening",
    "record": "capture.recording",
    "rig_scan": "fitting.files",
    "stream": "streaming.run",
    "synthesize": "dataset.run",
    "touch": "tracking.api.touch",
    "track": "tracking.api.track",
    "track_all": "tracking.api.batch",
    "write_board": "calibrating.printing",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'handtake' has no attribute {name!r}")
    from handtake.support.runtime import loading

    with loading():
        return getattr(import_module(f"handtake.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
