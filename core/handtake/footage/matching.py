"""Finding several cameras' calibration, and which footage is of which of its cameras."""

import warnings
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from handtake.errors import AssumedWarning, HandtakeError, HandtakeWarning
from handtake.footage.calibration import MAX_BYTES, CalibratedView, Calibration, read_calibration
from handtake.footage.layout import CALIBRATIONS, calibration_folders
from handtake.footage.listing import entries_of
from handtake.footage.names import stem_of
from handtake.footage.source import Source
from handtake.support.files import read_bytes

MOST_CAMERAS = 16


def calibration_of(path: Path, cameras: Sequence[Path]) -> Calibration:
    """One under a usual name, or else the only one that places these cameras."""
    for folder in calibration_folders(cameras[0].parent):
        entries = entries_of(folder)
        if usual := [entries[name] for name in CALIBRATIONS if name in entries]:
            return read_calibration(usual[0])
        found = _placing([entry for name, entry in entries.items() if name.endswith(".toml")], cameras)
        if len(found) > 1:
            raise HandtakeError(
                f"{path} has {len(found)} calibrations. Name one, with --calibration or in the panel: "
                f"{', '.join(str(each.path) for each in found)}."
            )
        if found:
            return found[0]
    raise HandtakeError(
        f"{path} holds clips or cameras of its own, and no calibration.toml. If they filmed together, make one "
        f"with handtake calibrate, or give --calibration FILE. If not, give one of them, such as "
        f"{cameras[0]}, or give -o a folder to track them all."
    )


def _placing(files: Sequence[Path], cameras: Sequence[Path]) -> list[Calibration]:
    """Copies of one count once."""
    found: dict[bytes, Calibration] = {}
    for file in files:
        with suppress(HandtakeError):  # a session has other TOML files too
            calibration = read_calibration(file)
            views = [calibration.named_like(stem_of(camera)) for camera in cameras]
            if any(view and view.camera_from_world is not None for view in views):
                found.setdefault(read_bytes(file, MAX_BYTES), calibration)
    return list(found.values())


def matched(path: Path, calibration: Calibration, sources: Sequence[Source]) -> list[tuple[CalibratedView, Source]]:
    """In the calibration's order. Footage with a camera's very name goes before any with a name like it."""
    found: dict[CalibratedView, Source] = {}
    for source in sorted(sources, key=lambda source: calibration.named(stem_of(source.path)) is None):
        view = calibration.named_like(stem_of(source.path))
        if view is None:
            _warn(f"Left out {source.path}: {calibration.path} has no camera of that name.")
        elif found.setdefault(view, source) is not source:
            _warn(f"Left out {source.path}: {found[view].path.name} is of that camera too.")
    views = [view for view in calibration.views if not view.ignored]
    if not found.keys() & views:
        names = ", ".join(view.name for view in views) or "as it does, and have it ignore fewer"
        raise HandtakeError(f"Nothing in {path} is named as a camera of {calibration.path} is. Name them {names}.")
    if absent := [view.name for view in views if view not in found]:
        said = f"{path} has no footage of {', '.join(absent)}, which {calibration.path.name} names. The rest is used."
        warnings.warn(said, AssumedWarning, stacklevel=2)
    placed = [view for view in views if view in found and view.camera_from_world is not None]
    if unplaced := [view.name for view in views if view in found and view not in placed]:
        said = f"{calibration.path} does not say where the camera {', '.join(unplaced)} is."
        if len(placed) < 2:
            raise HandtakeError(f"{said} Make one with handtake calibrate.")
        _warn(f"{said} It is left out.")
    if len(placed) > MOST_CAMERAS:
        raise HandtakeError(f"{path} has {len(placed)} cameras, over the limit of {MOST_CAMERAS}. Move some out.")
    return [(view, found[view]) for view in placed]


def _warn(text: str) -> None:
    warnings.warn(text, HandtakeWarning, stacklevel=3)
