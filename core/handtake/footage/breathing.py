"""Pictures through a lens that breathes as it focuses, as a phone's does, warped to one lens for the whole clip."""

from dataclasses import replace

import cv2
import numpy as np

from handtake.footage.source import Source, Stream
from handtake.geometry.camera import Camera
from handtake.numeric.arrays import Array

_SAME = 0.25  # pixels
_MOST = 0.25  # of the picture; a lens that is further off than this is a damaged entry


def steadied(source: Source, camera: Camera, intrinsics: Array) -> Source:
    """`intrinsics` has fx, fy, cx and cy for each frame, for pictures of the size of `camera`."""
    depth, color = source.depth, source.color
    if color:
        pairs = np.arange(color.count) if source.pairs is None else source.pairs
        of_color = np.full((color.count, 4), np.nan)
        of_color[pairs[pairs >= 0]] = intrinsics[pairs >= 0]
        color = _steadied(color, camera, of_color, cv2.INTER_LINEAR)
    return replace(source, depth=depth and _steadied(depth, camera, intrinsics, cv2.INTER_NEAREST), color=color)


def _steadied(stream: Stream, camera: Camera, intrinsics: Array, interpolation: int) -> Stream:
    def read(index: int) -> Array:
        picture = stream.read(index)
        size = picture.shape[1], picture.shape[0]
        own, wanted = Camera(camera.width, camera.height, *intrinsics[index]).resized(*size), camera.resized(*size)
        x, y = own.fx / wanted.fx, own.fy / wanted.fy
        stored_from_wanted = np.array([[x, 0, own.cx - x * wanted.cx], [0, y, own.cy - y * wanted.cy]])
        corners = np.array([[0, 0, 1], [*size, 1]])
        moved = np.abs(corners @ stored_from_wanted.T - corners[:, :2]).max()
        if not _SAME < moved < _MOST * max(size):
            return picture
        flags = interpolation | cv2.WARP_INVERSE_MAP
        return cv2.warpAffine(picture, stored_from_wanted, size, flags=flags, borderMode=cv2.BORDER_REPLICATE)

    return replace(stream, read=read)
