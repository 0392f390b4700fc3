"""Films of a board by made-up cameras, and videos of anything."""

from fractions import Fraction

import av
import cv2
import numpy as np
from scipy.spatial.transform import Rotation

from handtake.geometry.rigid import rigid

SIZE = 640, 480
FOCALS, BENDS = (620.0, 540.0, 700.0), (-0.15, 0.05, 0.0)


def turned(*vector):
    return Rotation.from_rotvec(vector).as_matrix()


# camera_from_world, for cameras that all look at a point 0.55 m in front of the first
PLACES = [
    rigid(np.eye(3), np.array([0, 0, 0.55])) @ rigid(turned(*turn), np.zeros(3))
    for turn in ((0, 0, 0), (0, 0.5, 0.1), (0.3, -0.4, 0))
]
PLACES = [place @ np.linalg.inv(PLACES[0]) for place in PLACES]


def world_from_board(time):
    """It never repeats itself."""
    sway = np.sin(time * np.array([2.1, 1.3, 0.7, 1.7, 2.9, 1.1]) + np.arange(6))
    return rigid(turned(*sway[:3] * (0.5, 0.4, 0.4)), sway[3:] * (0.08, 0.05, 0.06) + (0, 0, 0.55))


def drawn(columns, rows, dictionary=cv2.aruco.DICT_4X4_50, legacy=False, fill=0.75):
    """By OpenCV: 64 pixels to a square, with a white margin."""
    board = cv2.aruco.CharucoBoard((columns, rows), 1, fill, cv2.aruco.getPredefinedDictionary(dictionary))
    board.setLegacyPattern(legacy)
    return np.pad(board.generateImage((columns * 64, rows * 64)), 32, constant_values=255)


def filmed(sheet, pixel, camera, times):
    """`pixel` is the metres in one of the sheet's. From behind it shows through, mirrored."""
    matrix = np.array([[FOCALS[camera], 0, 319.5], [0, FOCALS[camera], 239.5], [0, 0, 1]])
    grid = np.indices(SIZE[::-1], np.float32)[::-1].reshape(2, -1).T
    rays = cv2.undistortPoints(grid[:, None], matrix, np.array([BENDS[camera], 0, 0, 0])).reshape(*SIZE[::-1], 2)
    middle, sheet = (np.array(sheet.shape[::-1]) - 1) / 2, cv2.GaussianBlur(sheet, (0, 0), 0.0005 / pixel)
    from_sheet = np.array([[pixel, 0, -middle[0] * pixel], [0, pixel, -middle[1] * pixel], [0, 0, 0], [0, 0, 1]])
    for time in times:
        plane = (PLACES[camera] @ world_from_board(time))[:3] @ from_sheet
        where = cv2.perspectiveTransform(rays, np.linalg.inv(plane))
        yield cv2.remap(sheet // 4 * 3 + 30, where, None, cv2.INTER_LINEAR, borderValue=110)


def write_pictures(folder, pictures):
    folder.mkdir(parents=True)
    for number, picture in enumerate(pictures):
        (folder / f"{number}.png").write_bytes(cv2.imencode(".png", picture)[1].tobytes())


def write_video(path, pictures, fps=30, sound=None, timecode=None):
    """`sound` has 16,000 samples a second."""
    path.parent.mkdir(parents=True, exist_ok=True)
    pictures = list(pictures)
    with av.open(str(path), "w") as file:
        stream = file.add_stream(
            "mpeg4", rate=Fraction(fps).limit_denominator(1001), options={"qmin": "2", "qmax": "3"}
        )
        stream.height, stream.width = pictures[0].shape[:2]
        if timecode:
            stream.metadata["timecode"] = timecode
        if sound is not None:
            track = file.add_stream("aac", rate=16_000, layout="mono")
            frame = av.AudioFrame.from_ndarray(sound[None].astype(np.float32), "fltp", "mono")
            frame.sample_rate, frame.pts = 16_000, 0
            file.mux([*track.encode(frame), *track.encode(None)])
        for picture in pictures:
            file.mux(stream.encode(av.VideoFrame.from_ndarray(picture, "gray" if picture.ndim == 2 else "bgr24")))
        file.mux(stream.encode(None))
    return path
