"""A term's Gauss-Newton matrix, J' J, with J from finite differences of its whitened residuals."""

from functools import partial

import numpy as np
import pytest

from handtake.solver.system import System, evaluate, moved
from handtake.terms.alignment import Alignment
from handtake.terms.limits import Limits
from handtake.terms.similarity import Similarity, projected

STEP = 3e-8


def gauss_newton_matrix(scene, term, free):
    """For the parameters whose numbers are `free`. The term has been matched."""
    kinds = {Alignment: _of_densities, Limits: _of_limits, Similarity: _of_ellipses}
    residuals = kinds.get(type(term), _of_declared)(scene, term)
    moves = np.eye(sum(len(pose.x) for pose in scene))[free] * STEP
    jacobian = np.array([residuals(moved(scene, move)) - residuals(moved(scene, -move)) for move in moves]) / (2 * STEP)
    return jacobian @ jacobian.T


def _declared(scene, term):
    """Each block of residuals that a term gives to the system, and a function that whitens it."""
    blocks = []

    def add_residuals(system, residuals, weights, loss_scale, rows):
        if len(residuals):
            residuals = np.reshape(residuals, (len(residuals), -1))
            slopes = weights / (1 + (residuals**2).sum(1) / loss_scale**2)  # of Cauchy's loss
            blocks.append((residuals, partial(np.multiply, np.sqrt(slopes)[:, None])))

    def add_quadratic(system, body, where, offset, precision):
        values, vectors = np.linalg.eigh(precision)
        blocks.append((offset, (vectors * np.sqrt(values.clip(0))).T.dot))

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(System, "add_residuals", add_residuals)
        patch.setattr(System, "add_quadratic", add_quadratic)
        evaluate(scene, [term])
    return blocks


def _of_declared(scene, term):
    whiteners = [whiten for _, whiten in _declared(scene, term)]

    def residuals(other):
        blocks = zip(whiteners, _declared(other, term), strict=True)
        return np.concatenate([whiten(block).ravel() for whiten, (block, _) in blocks])

    return residuals


def _of_limits(scene, term):
    def residuals(other):
        pose = other[term.body]
        return (pose.angles - pose.angles.clip(*pose.body.skeleton.limits.T)) / term.sigma

    return residuals


def _of_densities(scene, term):
    """The body's density at each point of a grid, by which its integral is summed."""
    balls = scene[term.body].body.balls
    centres = scene[term.body].markers[balls]
    pitch = 1.1 * term.sigmas.min()
    margin = 4 * term.sigmas.max()
    axes = [np.arange(own.min() - margin, own.max() + margin, pitch) for own in centres.T]

    def residuals(other):
        offsets = (axis - own[:, None] for axis, own in zip(axes, other[term.body].markers[balls].T, strict=True))
        x, y, z = (np.exp(-((offset / term.sigmas[:, None]) ** 2) / 2) for offset in offsets)
        density = (x * term.shown[:, None]).T @ (y[:, :, None] * z[:, None]).reshape(len(x), -1)
        return density.ravel() * np.sqrt(2 * pitch**3 / term.unit)

    return residuals


def _of_ellipses(scene, term):
    """Each overlap of two Gaussians counts with its size, times the Fisher information of their convolution."""
    ((k, gaussians),) = term.hands.items()
    window = term.window
    turn = window.camera_from_first[:3, :3]
    variances = (term.blobs.sigmas / window.camera.fx) ** 2

    def convolved(other):
        means, covariances = gaussians.posed(other[k])
        ellipses, _ = projected(window.seen(means), turn @ covariances @ turn.T, term.exact)
        return ellipses[:, :2], ellipses[:, [2, 3, 3, 4]].reshape(-1, 1, 2, 2) + variances[:, None, None] * np.eye(2)

    means, spreads = convolved(scene)
    camera = window.camera
    offsets = means[:, None] - (term.blobs.centres - (camera.cx, camera.cy)) / (camera.fx, camera.fy)
    whiten = np.linalg.inv(np.linalg.cholesky(spreads))
    own = np.linalg.det(spreads[:, :1] - variances[0] * np.eye(2))
    overlaps = term.likeness * 2 * np.pi * variances * np.sqrt(own / np.linalg.det(spreads))
    overlaps *= np.exp(-((whiten @ offsets[..., None]) ** 2).sum((2, 3)) / 2)
    overlaps *= overlaps.sum(0) < np.pi * variances  # the occlusion clamp
    roots = np.sqrt(overlaps * (camera.fx * window.pitch) ** 2 / term.unit)[..., None, None]

    def residuals(other):
        means, spreads = convolved(other)
        shapes = whiten @ spreads @ whiten.swapaxes(2, 3) / np.sqrt(2)
        return (roots * np.concatenate([whiten @ means[:, None, :, None], shapes], axis=3)).ravel()

    return residuals
