"""Make the README's animation: the demo's depth on the left, and the hand that was tracked in it on the right.

python examples/animation.py handtake-demo/demo.take demo.gif
"""

import sys
from collections.abc import Iterator
from fractions import Fraction

import av
import cv2
import numpy as np

import handtake
from handtake.footage.clip import Frame
from handtake.geometry.raster import Raster
from handtake.geometry.rotation import matrix_from_rotvec
from handtake.model.anatomy import JOINT_PARENTS
from handtake.numeric.arrays import Array
from handtake.take.overlay import DIGIT_COLORS, ground

STEP, ZOOM = 2, 1.4  # every so many frames, so many times as large
PART = np.s_[90:430, 195:545]
WALL = 0.8  # metres: its noise would make the file three times as large
SKIN, BACKGROUND = np.array([150, 185, 235]), 38  # blue, green, red


def pictures(take: handtake.Take) -> Iterator[Array]:
    clip, hand = handtake.open_clip(take.source), take.bodies["right"]
    camera = clip.camera.resized(round(ZOOM * clip.camera.width), round(ZOOM * clip.camera.height))
    middle = np.nanmean(hand.joints, axis=(0, 1))
    for row, frame in list(enumerate(clip))[::STEP]:
        pose, depth = hand.pose(row), Frame(row, 0.0, frame.camera, frame.depth * (frame.depth < WALL))
        left = cv2.resize(ground(depth), (camera.width, camera.height))
        pixels = camera.project(pose.joints).round().astype(int).tolist()
        for joint, parent in enumerate(JOINT_PARENTS[1:], start=1):
            cv2.line(left, pixels[parent], pixels[joint], DIGIT_COLORS[(joint - 1) // 4], 2, cv2.LINE_AA)
        turn = matrix_from_rotvec(np.array([0, 0.8 * np.sin(2 * np.pi * row / len(clip)), 0]))
        vertices, triangles = (pose.vertices - middle) @ turn.T + middle, pose.body.triangles
        lit = 0.3 + 0.7 * np.maximum(pose.normals @ turn.T @ (-0.35, -0.45, -0.82), 0)
        render = Raster.empty(camera).draw(vertices, triangles)
        right = np.where(
            render.face[..., None] < 0, BACKGROUND, render.interpolate(vertices, triangles, np.outer(lit, SKIN))
        )
        yield np.hstack([left[PART], cv2.GaussianBlur(right.astype(np.uint8), (0, 0), 0.6)[PART]])


def write_gif(frames: list[Array], fps: int, path: str) -> None:
    graph, (height, width) = av.filter.Graph(), frames[0].shape[:2]
    source = graph.add_buffer(width=width, height=height, format="bgr24", time_base=Fraction(1, fps))  # type: ignore[arg-type]
    split, palette, paint = graph.add("split"), graph.add("palettegen", "64"), graph.add("paletteuse", "dither=none")
    source.link_to(split)
    split.link_to(paint, 0, 0)
    split.link_to(palette, 1)
    palette.link_to(paint, 0, 1)
    paint.link_to(graph.add("buffersink"))
    graph.configure()
    for number, picture in enumerate(frames):
        frame = av.VideoFrame.from_ndarray(picture, format="bgr24")
        frame.pts = number
        graph.push(frame)
    graph.push(None)
    with av.open(path, "w", format="gif") as container:
        stream = container.add_stream("gif", fps, width=width, height=height, pix_fmt="pal8")
        for _ in frames:
            container.mux(stream.encode(graph.vpull()))
        container.mux(stream.encode())


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    take = handtake.Take.load(sys.argv[1])
    write_gif(list(pictures(take)), round(take.fps / STEP), sys.argv[2])
