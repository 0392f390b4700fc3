"""Finding cameras, choosing a RealSense's mode, and saying why there is none."""

import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from handtake.capture import webcams
from handtake.errors import HandtakeError

USB_DEVICES = Path("/sys/bus/usb/devices")
_COLOR_FORMATS = ("bgr8", "rgb8", "yuyv", "bgra8", "rgba8", "uyvy")  # the best first
# 848 by 480 is where a D400's depth is best. A larger picture cannot see a hand as near.
_BEST_PIXELS, _BEST_FPS = 848 * 480, 30
_REFUSALS = ("permission denied", "access is denied", "rs2_usb_status_access", "failed to set power state")
_PLAIN = "For a webcam, give its number: --camera 0."
_DROPPED = (
    "The SDK has not opened an L515, SR300 or SR305 since 2.55.1: record those with RealSense Viewer 2.54, and open "
    "its .bag here."
)
_PERMISSION = (
    "This user has no permission to open the RealSense camera. On Linux, install librealsense's udev rules "
    "(99-realsense-libusb.rules), join the group video, and plug it in again. On Windows, let desktop apps use the "
    "camera in the privacy settings."
)


@dataclass(frozen=True)
class CameraInfo:
    name: str
    serial: str  # or a webcam's number
    usb: str  # such as "3.2"
    modes: tuple[str, ...]  # of depth if it has that, such as "848x480@30"; the first is the default
    depth: bool = True


def sdk() -> Any:
    try:
        import pyrealsense2
    except ImportError as error:
        if "libusb" in str(error):
            raise HandtakeError(
                "RealSense's SDK needs the library libusb, which is missing. Install it: sudo apt install libusb-1.0-0"
            ) from error
        mend = (
            "macOS has none, so record with RealSense Viewer and open its file here."
            if sys.platform == "darwin"
            else "Run pip install pyrealsense2, or record with RealSense Viewer and open its file here."
        )
        raise HandtakeError(f"Recording needs pyrealsense2, which does not load ({error}). {mend} {_PLAIN}") from error
    return pyrealsense2


@contextmanager
def explained(name: object = "The RealSense camera") -> Iterator[None]:
    """The SDK has one exception for everything."""
    try:
        yield
    except RuntimeError as error:
        said = " ".join(str(error).split())
        if any(words in said.lower() for words in _REFUSALS):
            raise HandtakeError(f"{_PERMISSION} The SDK says: {said}") from error
        if "busy" in said.lower() or "in use" in said.lower():
            raise HandtakeError(f"{name} is in use. Close RealSense Viewer, or whatever else has it.") from error
        mend = (
            "Check the file."
            if isinstance(name, Path)
            else "Plug it in again, to a USB 3 port, or choose a lower mode."
        )
        raise HandtakeError(f"{name} cannot be started ({said}). {mend}") from error


def cameras(camera: Any = None) -> list[CameraInfo]:
    """The RealSenses and then the webcams that are plugged in, or only `camera`, which is as `record` takes it."""
    if chosen := webcams.webcams_in(camera):
        return [_webcam(which, "A video" if isinstance(which, Path) else "Webcam") for which in chosen.values()]
    plain = []
    for number, name in {} if camera else webcams.plugged_in().items():
        with suppress(HandtakeError):
            plain.append(_webcam(number, name))
    with suppress(HandtakeError if plain else ()):  # type: ignore[arg-type]  # webcams need no SDK
        return [*_realsenses(camera), *plain]
    return plain


def _webcam(which: int | Path, name: str) -> CameraInfo:
    return CameraInfo(name, str(which), "", webcams.modes_of(which), depth=False)


def _realsenses(camera: Any) -> list[CameraInfo]:
    with explained():
        return [
            CameraInfo(name_of(device), _said(device, "serial_number"), _said(device, "usb_type_descriptor"), modes)
            for device in ([device_for(camera)] if camera else _devices())
            if (modes := tuple(dict.fromkeys(mode_of(profile) for _, profile in _depth_modes(device))))
        ]


def device_for(camera: Any) -> Any:
    """By its serial number; the first; a recording that is played as a camera; or a device of the SDK's."""
    rs, camera = sdk(), next(iter(camera), None) if isinstance(camera, list | tuple) else camera
    if isinstance(camera, rs.device):
        return camera
    if camera and Path(camera).suffix.lower() in (".db3", ".bag"):
        if not Path(camera).is_file():
            raise HandtakeError(f"{camera} does not exist. Check the path.")
        with explained(Path(camera)):
            return rs.context().load_device(str(Path(camera).absolute()))
    if camera and (Path(camera).suffix or len(Path(camera).parts) > 1):
        raise HandtakeError(f"{camera} cannot be played as a camera. Give a .db3, a .bag, a video or a number.")
    with explained():
        found = {_said(device, "serial_number"): device for device in _devices() if _depth_modes(device)}
    if not found:
        raise no_camera()
    if camera and str(camera) not in found:
        raise HandtakeError(f"No RealSense has the serial number {camera!r}. These are plugged in: {', '.join(found)}.")
    return found[str(camera)] if camera else next(iter(found.values()))


def no_camera(or_webcam: bool = False) -> HandtakeError:
    """On Linux, the SDK passes over a camera that it may not open, and the system still lists it."""
    for product in USB_DEVICES.glob("*/product"):
        with suppress(OSError):
            name = product.read_bytes().lower()
            if b"realsense" in name and re.search(rb"515|sr30[05]", name):
                return HandtakeError(f"The RealSense that is plugged in is too old. {_DROPPED}")
            if b"realsense" in name:
                return HandtakeError(_PERMISSION)
    mend = "No RealSense camera was found. Plug one in, to a USB 3 port, with a cable that carries data. "
    mend += f"{_DROPPED} "
    return HandtakeError(mend + ("No webcam answers either." if or_webcam else _PLAIN))


def chosen_streams(device: Any, mode: str | None, color: bool) -> list[tuple[Any, Any]]:
    """The sensor and the profile of depth, and then of colour at the same rate if there is any."""
    depths = _depth_modes(device)
    wanted = re.sub(r"\s", "", mode or "").lower()
    fitting = [pair for pair in depths if wanted in ("", mode_of(pair[1]), mode_of(pair[1]).partition("@")[0])]
    if not fitting:
        modes = ", ".join(dict.fromkeys(mode_of(profile) for _, profile in depths))
        mend = f"Choose from {modes}." if modes else "Choose a depth camera."
        raise HandtakeError(f"{name_of(device)} has no depth mode{f' {mode!r}' * bool(mode)}. {mend}")
    depth = fitting[0][1]

    def unfit(pair: tuple[Any, Any]) -> tuple[float, ...]:
        profile = pair[1]
        rate, pixels = abs(profile.fps() - depth.fps()), abs(_pixels(profile) - max(_pixels(depth), _BEST_PIXELS))
        return rate, pixels, _COLOR_FORMATS.index(profile.format().name)

    return [fitting[0], *sorted(_profiles(device, "color", _COLOR_FORMATS), key=unfit)[: int(color)]]


def name_of(device: Any) -> str:
    return _said(device, "name") or "The RealSense camera"


def mode_of(profile: Any) -> str:
    return f"{profile.width()}x{profile.height()}@{profile.fps()}"


def _devices() -> list[Any]:
    return list(sdk().context().query_devices())


def _depth_modes(device: Any) -> list[tuple[Any, Any]]:
    """The best first. A hand needs frames more than pixels."""

    def unfit(pair: tuple[Any, Any]) -> tuple[float, ...]:
        fps = pair[1].fps()
        return max(_BEST_FPS - fps, 0), abs(_pixels(pair[1]) - _BEST_PIXELS), abs(fps - _BEST_FPS)

    return sorted(_profiles(device, "depth", ("z16",)), key=unfit)


def _profiles(device: Any, stream: str, formats: tuple[str, ...]) -> list[tuple[Any, Any]]:
    return [
        (sensor, profile.as_video_stream_profile())
        for sensor in device.query_sensors()
        for profile in sensor.get_stream_profiles()
        if profile.stream_type().name == stream and profile.format().name in formats
    ]


def _pixels(profile: Any) -> int:
    return profile.width() * profile.height()


def _said(device: Any, what: str) -> str:
    key = getattr(sdk().camera_info, what)
    return device.get_info(key) if device.supports(key) else ""
