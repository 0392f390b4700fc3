"""A hand's skin as a picture, gathered from the frames that show each part of it squarely."""

from collections.abc import Sequence

import cv2
import numpy as np
from scipy import sparse
from scipy.ndimage import map_coordinates
from scipy.sparse.linalg import spsolve

from handtake.fitting.samples import Sample
from handtake.geometry.camera import Camera
from handtake.geometry.mesh import neighbour_mean
from handtake.geometry.raster import Raster
from handtake.geometry.rotation import unit
from handtake.model.body import Body
from handtake.numeric.arrays import Array
from handtake.support.progress import Progress

PIXELS = 768
_SQUARELY, _LEAST_COSINE = 6, 0.35  # the power of the cosine by which a view counts, and the least that does
_HIDDEN, _OFF, _MARGIN = 0.004, 0.012, 0.002  # metres: behind the skin; from the depth; and inside the outline
_FAINT = 0.02  # the summed weight at which a texel is half its own colour, and half its surroundings'
_GAMMA, _HUE, _SHADE = 2.2, 0.33, 1.3  # and how far skin strays from its usual colour, in logarithms


def texture_of(body: Body, samples: Sequence[Sample], progress: Progress) -> Array | None:
    """(PIXELS, PIXELS, 3) blue, green and red bytes, or None if no sample shows the hand in colour."""
    covered, corners, shares = _texels(body)
    to_texels = sparse.csr_matrix(
        (shares.ravel(), corners.ravel(), np.arange(0, shares.size + 1, 3)), (len(shares), len(body.normals))
    )
    sums, weights = np.zeros((len(shares), 3)), np.zeros(len(shares))
    for done, sample in enumerate(samples):
        progress("Painting", done, len(samples))
        if sample.frame.color is not None:
            seen, colors, trust = _seen(sample, to_texels @ sample.pose.vertices, unit(to_texels @ sample.pose.normals))
            sums[seen] += trust[:, None] * colors
            weights[seen] += trust
    if not weights.any():
        return None
    # What no frame showed takes the colour of the skin around it.
    rough, known = sparse.eye(len(body.normals)) - neighbour_mean(body.quads, len(body.normals)), to_texels.T @ weights
    around = spsolve(sparse.csc_matrix(sparse.diags(known) + rough), to_texels.T @ sums)
    colors = (sums + _FAINT * (to_texels @ around)) / (weights + _FAINT)[:, None]
    picture = np.zeros((PIXELS, PIXELS, 3), np.uint8)
    picture[covered] = 255 * colors.clip(0, 1) ** (1 / _GAMMA) + 0.5
    nearest = cv2.distanceTransformWithLabels(
        (~covered).astype(np.uint8), cv2.DIST_L2, 3, labelType=cv2.DIST_LABEL_PIXEL
    )[1]
    return picture[covered][nearest - 1]


def _texels(body: Body) -> tuple[Array, Array, Array]:
    """Which texels are on the skin, and for each of those, its triangle's vertices and their shares."""
    corners, uvs = body.quads[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3), body.uvs[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 2)
    flat = np.column_stack([uvs[:, 0], 1 - uvs[:, 1], np.ones(len(uvs))])
    own = np.arange(len(uvs), dtype=np.int32).reshape(-1, 3)
    both = np.vstack([own, own[:, ::-1]])
    raster = Raster.empty(Camera(PIXELS, PIXELS, PIXELS, PIXELS, -0.5, -0.5)).draw(flat, both)
    covered = raster.face >= 0
    shares = raster.interpolate(flat, both, np.tile(np.eye(3), (len(own), 1)))[covered]
    return covered, corners[raster.face[covered] % len(own)], shares.astype(float)


def _seen(sample: Sample, points: Array, normals: Array) -> tuple[Array, Array, Array]:
    """The texels that a frame shows, their linear colours as if they faced its light, and how much each counts."""
    frame, camera = sample.frame, sample.frame.camera
    assert frame.color is not None
    raster, cosines = Raster.empty(camera), -(unit(points) * normals).sum(1)
    for pose in (sample.pose, *sample.others):
        raster.draw(pose.vertices, pose.body.triangles)
    margin = np.ones((2 * max(round(_MARGIN * camera.fx / points[:, 2].mean()), 1) + 1,) * 2, np.uint8)
    drawn = np.minimum(raster.depth, 99)
    nearest, farthest, pixels = cv2.erode(drawn, margin), cv2.dilate(drawn, margin), camera.project(points)
    seen = np.flatnonzero(
        (cosines > _LEAST_COSINE) & (pixels >= 0).all(1) & (pixels < (camera.width - 1, camera.height - 1)).all(1)
    )
    (u, v), z = pixels[seen].round().astype(int).T, points[seen, 2]
    read = frame.depth[v, u]
    good = (z < drawn[v, u] + _HIDDEN) & (farthest[v, u] - nearest[v, u] < 2 * _OFF) & frame.color[v, u].any(1)
    seen = seen[good & ((np.abs(read - z) < _OFF) | (sample.patch is None))]
    if len(seen) < len(points) // 200:
        return seen[:0], np.zeros((0, 3)), np.zeros(0)
    channels = [
        map_coordinates(channel, pixels[seen, ::-1].T, float, order=1) for channel in frame.color.transpose(2, 0, 1)
    ]
    colors = (np.maximum(np.column_stack(channels), 1) / 255) ** _GAMMA
    terms = np.column_stack([np.ones(len(seen)), normals[seen]])
    skin = _skin_like(colors)
    light = terms @ np.linalg.lstsq(terms * skin[:, None], colors.mean(1) * skin, rcond=None)[0]
    usual = np.percentile(light, 75)
    return seen, colors * (usual / np.maximum(light, usual / 2 + 1e-9))[:, None], skin * cosines[seen] ** _SQUARELY


def _skin_like(colors: Array) -> Array:
    """From 0 to 1. Most of what is seen is skin, and the rest is a sleeve, a thing in the hand, or a deep shadow."""
    logs = np.log(colors) - np.median(np.log(colors), axis=0)
    hue = np.linalg.norm(logs - logs.mean(1, keepdims=True), axis=1)
    return np.exp(-((hue / _HUE) ** 4) - (logs.mean(1) / _SHADE) ** 4) + 1e-12
