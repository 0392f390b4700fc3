"""A prop in one depth image: detecting it there, with no pose to start from."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from handtake.detect.segments import Segment, segments
from handtake.footage.clip import Frame
from handtake.geometry.rotation import principal_axes, rotvec_from_matrix, unit
from handtake.model.body import POSITION
from handtake.model.pose import Pose
from handtake.model.prop import Prop
from handtake.numeric.arrays import Array
from handtake.observe.palette import Palette
from handtake.solver.levenberg import solve
from handtake.terms.object_sdf import ObjectSdf
from handtake.tracking.config.objects import DEPTH_DETECTION as SETTINGS
from handtake.tracking.config.objects import DEPTH_OBJECTS, OBJECT_TRACKS
from handtake.tracking.objects.depth_fit import DepthObservation, ObjectTerms, object_terms, outline_of, score_pixels
from handtake.tracking.objects.depth_segmentation import DepthContext
from handtake.tracking.objects.modality import ObjectDetection, ObjectSearch
from handtake.tracking.objects.symmetry import other_faces, own_axes
from handtake.tracking.state import Frameset


@dataclass(frozen=True)
class DepthObjects:
    terms: ObjectTerms = object_terms
    search_intervals_s = DEPTH_OBJECTS.search_intervals_s

    def can_see(self, frameset: Frameset) -> bool:
        return frameset.has_first

    def is_metric(self, frameset: Frameset) -> bool:
        return True

    def observe(
        self, frameset: Frameset, search: ObjectSearch, starts: Sequence[Pose], others: Sequence[Pose], close: bool
    ) -> DepthObservation:
        centre = np.add.reduce([start.x[POSITION] for start in starts]) / len(starts)
        margin = OBJECT_TRACKS.close_m if close else DEPTH_OBJECTS.margin_m
        context = DepthContext.of(frameset.first, search.prop, centre, search.hands, margin)
        return DepthObservation(context, search.palettes.get(0), self.terms)

    def detect(self, frameset: Frameset, search: ObjectSearch) -> list[ObjectDetection]:
        detections = []
        for cloud in _candidates(frameset.first, search):
            detections.append(_best_on(cloud, frameset.first, search))
            if search.ends_at and search.ends_at(detections[-1]):
                break
        kept: list[ObjectDetection] = []
        for detection in sorted(detections, key=lambda detection: -detection.score):
            gaps = (np.linalg.norm(detection.fit.pose.x[POSITION] - other.fit.pose.x[POSITION]) for other in kept)
            if all(gap > search.prop.field.radius for gap in gaps):
                kept.append(detection)
        return kept


def _candidates(frame: Frame, search: ObjectSearch) -> list[Array]:
    """The point clouds of the likeliest segments."""
    prop = search.prop
    palette = search.palettes.get(0)
    least, most = SETTINGS.area_ratios
    found = segments(frame, search.hands, palette, prop.field.radius)
    pieces = [piece for piece in found if least * prop.least_area < piece.area < most * prop.areas.max()]
    if search.click is not None:
        pieces = [piece for piece in pieces if _pixels_off(piece.points, frame, search.click) < SETTINGS.click_px]
    if search.within:
        centre, radius = search.within
        pieces = [piece for piece in pieces if np.linalg.norm(piece.points.mean(0) - centre) < radius]
    kept: list[Segment] = []
    for piece in sorted(pieces, key=lambda piece: _segment_cost(piece, prop)):
        if not any(_is_same(piece, other, prop) for other in kept):
            kept.append(piece)
    clouds = [piece.points for piece in kept[: SETTINGS.max_colored_segments if palette else SETTINGS.max_segments]]
    return clouds if search.click is None else clouds + _around_click(frame, prop, search.click)


def _segment_cost(piece: Segment, prop: Prop) -> float:
    by_area = abs(float(np.log(piece.area / prop.areas.mean())))
    return by_area + SETTINGS.of_hand_cost * piece.of_hand + SETTINGS.partial_cost * (1 - piece.wholeness)


def _is_same(piece: Segment, other: Segment, prop: Prop) -> bool:
    near = np.linalg.norm(piece.points.mean(0) - other.points.mean(0)) < SETTINGS.same_segment_radii * prop.field.radius
    return bool(near and abs(np.log(piece.area / other.area)) < SETTINGS.same_segment_log_area)


def _pixels_off(points: Array, frame: Frame, click: Array) -> float:
    return float(np.linalg.norm(frame.camera.project(points) - click, axis=1).min())


def _around_click(frame: Frame, prop: Prop, click: Array) -> list[Array]:
    """The surface there, for a prop that is no segment of its own."""
    rows, columns = np.nonzero(frame.depth)
    if not len(rows):
        return []
    points = frame.camera.unproject(columns, rows, frame.depth[rows, columns].astype(float))
    spot = points[np.hypot(columns - click[0], rows - click[1]).argmin()]
    cloud = points[np.linalg.norm(points - spot, axis=1) < SETTINGS.click_radii * prop.field.radius]
    return (
        [cloud] if len(cloud) > SETTINGS.points / 4 and _pixels_off(cloud, frame, click) < 3 * SETTINGS.click_px else []
    )


def _best_on(cloud: Array, frame: Frame, search: ObjectSearch) -> ObjectDetection:
    """Unless its colours are known, they are learned from the cloud, and then from each better fit."""
    context = DepthContext.of(frame, search.prop, cloud.mean(0), search.hands)
    first = DepthObservation(context, search.palettes.get(0))
    if not search.palettes and frame.color is not None and context.colors is not None:
        u, v = frame.camera.project(cloud).round().astype(int).T
        first = DepthObservation(context, Palette.of(frame.color[v, u], context.colors.reshape(-1, 3)))
    trials = [
        score_pixels(first.segmented(start, DEPTH_OBJECTS.wide_slack_m), start) for start in _starts(cloud, search.prop)
    ]
    trials.sort(key=lambda trial: trial.error - SETTINGS.visible_bonus * trial.visible)
    detections = []
    for trial in trials[: SETTINGS.tried_starts]:
        observation = first
        pixels, pose = observation.solved(trial.pose, None)
        for rough in () if search.palettes else (True, False):
            for colors in pixels.colors(pose, rough).values():
                observation = DepthObservation(context, Palette.of(*colors))
                pixels, pose = observation.solved(pose, None)
        palettes = {0: observation.palette} if observation.palette else {}
        detections.append(ObjectDetection(score_pixels(pixels, pose), palettes, _detection_score(observation, pose)))
    return max(detections, key=lambda detection: detection.score)


def _detection_score(observation: DepthObservation, pose: Pose) -> float:
    """A thing fills its outline, and ends there. A forearm fills a rod's too, but goes on."""
    pixels = observation.segmented(pose, DEPTH_OBJECTS.wide_slack_m)
    camera = pixels.patch.camera
    projected = camera.project(pose.vertices)
    inside = ((projected >= 0) & (projected < (camera.width, camera.height))).all(1).mean()
    own = pixels.evidence > 0
    legible = min(own.sum() / SETTINGS.legible_px, 1)
    outline = outline_of(pixels)
    outline.match([pose])
    on_edges = outline.met(max(SETTINGS.edge_px * pixels.patch.pitch, SETTINGS.edge_m))
    distinct = 1.0
    if observation.palette and legible:
        distinct -= SETTINGS.camouflage_penalty * np.mean(~pixels.by_color[own])
    return float(distinct * (1 - score_pixels(pixels, pose).error) * inside * np.sqrt(on_edges * legible))


def _starts(cloud: Array, prop: Prop) -> list[Pose]:
    """The prop's own axes laid along the cloud's in every way that looks different, and registered to its points."""
    centre = cloud.mean(0)
    axes = principal_axes(cloud)
    points = cloud[:: len(cloud) // SETTINGS.points + 1]
    surface = prop.field.points[: SETTINGS.front_samples]
    normals = prop.field.normals[: SETTINGS.front_samples]
    starts = []
    for turn in [np.eye(3), *other_faces(prop)]:
        rotation = axes @ own_axes(prop).T @ turn
        front = (surface @ rotation.T)[normals @ rotation.T @ unit(centre) < SETTINGS.facing_cosine].mean(0)
        start = prop.at(centre - front, rotvec_from_matrix(rotation))
        term = ObjectSdf(prop.field, points, len(points), SETTINGS.start_sigma_m, SETTINGS.start_loss_scale_m)
        starts += solve([start], [term], SETTINGS.start_iterations, damping=SETTINGS.start_damping)
    return starts
