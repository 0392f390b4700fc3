import numpy as np
import pytest

from handtake.geometry.camera import Camera
from handtake.observe.patch import Patch
from handtake.observe.quadtree import quadtree
from handtake.terms.alignment import _overlap


def test_flat_parts_merge_up_to_64_pixels_and_a_step_in_depth_does_not():
    depth = np.full((8, 16), 0.5, np.float32)
    depth[:, 12:] = 0.56
    patch = Patch(Camera(16, 8, 500, 500, 3.5, 3.5), (slice(8), slice(16)), depth, np.zeros((8, 16), np.uint8), 0.001)
    chances = np.tile(np.float32([0.25, 0.75]), (8, 16, 1))
    mixture = quadtree(patch, depth > 0, chances)
    assert np.sort(mixture.sigmas) == pytest.approx([0.002, 0.002, 0.00224, 0.00224, 0.004])
    assert mixture.centres[mixture.sigmas.argmax()] == pytest.approx((0, 0, 0.508))
    assert (mixture.labels == 1).all() and mixture.probabilities == pytest.approx(0.75)


def test_the_overlap_of_two_gaussians_is_their_products_integral():
    grid = np.stack(np.meshgrid(*[np.arange(-0.05, 0.05, 0.001)] * 3), axis=-1)
    a, b, one = np.zeros((1, 3)), np.array([[0.006, -0.004, 0.003]]), np.ones(1)
    product = np.exp(-((grid - a) ** 2).sum(-1) / (2 * 0.008**2) - ((grid - b) ** 2).sum(-1) / (2 * 0.005**2))
    assert _overlap(a, 0.008 * one, one, b, 0.005 * one, one)[0] == pytest.approx(product.sum() * 1e-9)
