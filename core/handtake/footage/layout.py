"""Where the footage and the calibration lie in a folder: ours, or a session of another tool. Nothing is opened."""

import os
from collections import defaultdict
from contextlib import suppress
from pathlib import Path

from handtake.errors import HandtakeError
from handtake.footage import pictures, stray, video
from handtake.footage.clocks import TABLES
from handtake.footage.folder import COLOR_NAMES, DEPTH_NAMES, LENS_FILES
from handtake.footage.listing import entries_of
from handtake.footage.names import camera_id, folded, recording_name, stem_of

RECORDINGS = (*video.SUFFIXES, ".db3", ".bag", ".r3d")
CALIBRATIONS = ("calibration.toml", "camera_array.toml", "extri.yml")
_VIDEO_FOLDERS = ("videos-raw", "synchronized_videos", "videos")  # Anipose's, FreeMoCap's and Pose2Sim's
_RECORDINGS_FOLDER = "recordings"  # Caliscope's, with a folder for each
_CALIBRATION_FOLDER = "calibration"
_DESCRIPTIONS = (*TABLES, *LENS_FILES, *stray.FILES, "metadata.json")


def clips_in(folder: Path) -> list[Path]:
    """The recordings and clips in a folder that is not a clip itself."""
    entries = entries_of(folder)
    if _is_one_camera(entries) or sum(entry.suffix.lower() in pictures.SUFFIXES for entry in entries.values()) > 1:
        return []
    inner = {entry: entries_of(entry) for entry in _folders(entries)}
    clips = [e for e in entries.values() if e.suffix.lower() in RECORDINGS or _is_one_camera(inner.get(e, {}))]
    bare = [entry for entry, names in inner.items() if any(name.endswith(pictures.SUFFIXES) for name in names)]
    several = len(bare) > 1 or any(name.endswith(".toml") for name in entries)  # one alone may be a video's thumbnails
    return [entry for entry in entries.values() if entry in clips or (several and entry in bare)]


def recordings_of(folder: Path) -> dict[str, list[Path]]:
    """The footage of each camera, by the name of each recording. One that has no name is under ""."""
    if trials := trial_folders(folder):
        return {folded(trial.name): clips_in((_session_folders(trial) or [trial])[0]) for trial in trials}
    places = _session_folders(folder) or [folder]
    clips, by_name = clips_in(places[0]), defaultdict(list)
    for clip in clips:
        by_name[recording_name(clip)].append(clip)
    named = {name: own for name, own in by_name.items() if len(own) > 1}
    cameras = [camera_id(stem_of(clip)) for own in named.values() for clip in own]
    if len(named) > 1 and len(set(cameras)) < len(cameras):
        return named
    in_own_folder = places[0].parent.name.lower() == _RECORDINGS_FOLDER
    return {folded(places[0].name) if in_own_folder else next(iter(named), ""): clips} if clips else {}


def trial_folders(folder: Path) -> list[Path]:
    """Those of a session that has several, each a clip: Caliscope's recordings, or the trials of Pose2Sim's batch."""
    places = _session_folders(folder)
    if not places and _child(folder, _CALIBRATION_FOLDER) and not clips_in(folder):
        return [entry for entry in _folders(entries_of(folder)) if _session_folders(entry)]
    return places if len(places) > 1 else []


def board_folder(root: Path) -> Path:
    """Where a session keeps its footage of the board, or else `root`."""
    inside = _child(root, _CALIBRATION_FOLDER)
    places = [_child(inside, "extrinsic"), inside] if inside else []
    return next((place for place in places if place and clips_in(place)), root)


def cameras_in(folder: Path, recording: str | None = None) -> list[Path]:
    """The footage of each camera, or nothing if the folder is one camera's own."""
    recordings = recordings_of(folder) if os.path.isdir(folder) else {}  # noqa: PTH112, as it never raises
    names = ", ".join(filter(None, recordings))
    if recording is None and len(recordings) < 2:
        return next(iter(recordings.values()), [])
    if (chosen := folded(recording or "")) in recordings:
        return recordings[chosen]
    if recording is None:
        raise HandtakeError(f"{folder} holds several recordings. Name one, with --recording or in the panel: {names}.")
    remedy = f"Name one of {names}" if names else "Leave out --recording"
    raise HandtakeError(f"{folder} has no recording called {recording!r}. {remedy}.")


def is_one_clip(folder: Path) -> bool:
    """Whether its cameras are laid out as having filmed together."""
    if entries_of(folder).keys() & {*CALIBRATIONS}:
        return True
    return any(_has_calibration(place) for place in _session_folders(folder))


def calibration_folders(folder: Path) -> list[Path]:
    """Where the calibration of the cameras in `folder` may lie, the nearest first."""
    folder = Path(os.path.abspath(folder))  # noqa: PTH100, as a link must stay a link
    if folder.name.lower() in _VIDEO_FOLDERS:
        root = folder.parent
    elif folder.parent.name.lower() == _RECORDINGS_FOLDER:
        root = folder.parent.parent
    else:
        return [folder]
    inside = _child(root, _CALIBRATION_FOLDER)
    shared = _child(root.parent, _CALIBRATION_FOLDER)  # by Pose2Sim's trials
    return [place for place in (folder, root, inside, shared) if place]


def footage_files(path: Path) -> list[Path]:
    """What footage is read from, that an output could be named as. It never raises."""
    files = [path]
    with suppress(HandtakeError, OSError, ValueError):
        folders = [path.absolute().parent]
        if path.is_dir():
            cameras = [*clips_in(path), *(clip for own in recordings_of(path).values() for clip in own)]
            files += cameras
            folders = [path, *_session_folders(path), *filter(Path.is_dir, cameras), *folders]
        for folder in folders:
            entries = entries_of(folder)
            names = (*_DESCRIPTIONS, stray.VIDEO) if stray.is_scan(entries) else _DESCRIPTIONS
            files += [entries[name] for name in names if name in entries]
    return files


def _session_folders(root: Path) -> list[Path]:
    """The folders in which another tool keeps its cameras' videos."""
    entries = entries_of(root)
    if _is_one_camera(entries):
        return []
    inside = {entry.name.lower(): entry for entry in _folders(entries)}
    places = [inside[name] for name in _VIDEO_FOLDERS if name in inside][:1]
    if not places and _RECORDINGS_FOLDER in inside:
        places = _folders(entries_of(inside[_RECORDINGS_FOLDER]))
    places = [place for place in places if clips_in(place)]
    if places and (own := clips_in(root)):  # such as a render, beside a session's own folders
        return places if len(own) == 1 and _has_calibration(places[0]) else []
    return places


def _has_calibration(folder: Path) -> bool:
    return any(name.endswith(".toml") for place in calibration_folders(folder) for name in entries_of(place))


def _is_one_camera(entries: dict[str, Path]) -> bool:
    return bool(entries.keys() & {*DEPTH_NAMES, *COLOR_NAMES}) or stray.is_scan(entries)


def _folders(entries: dict[str, Path]) -> list[Path]:
    return [entry for entry in entries.values() if entry.is_dir() and os.access(entry, os.R_OK)]


def _child(folder: Path, name: str) -> Path | None:
    entry = entries_of(folder).get(name) if os.access(folder, os.R_OK) else None
    return entry if entry and entry.is_dir() else None
