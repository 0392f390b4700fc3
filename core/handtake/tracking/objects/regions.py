"""A prop in colour images: detecting it there, with no pose to start from."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from itertools import combinations

import cv2
import numpy as np
from scipy.spatial.transform import Rotation

from handtake.detect.regions import Region, regions_of
from handtake.footage.clip import Shot
from handtake.geometry.raster import Raster
from handtake.geometry.rigid import carried
from handtake.geometry.rotation import unit
from handtake.geometry.triangulation import meeting, off_rays
from handtake.model.pose import Pose
from handtake.model.prop import Prop
from handtake.numeric.arrays import Array
from handtake.observe.palette import Palette, chroma, lit
from handtake.tracking.config.objects import REGION_OBJECTS as SETTINGS
from handtake.tracking.objects.modality import ObjectDetection, ObjectSearch
from handtake.tracking.objects.region_fit import RegionObservation
from handtake.tracking.state import Frameset


@dataclass(frozen=True, eq=False)
class _Ray:
    """From a camera through a region of one colour."""

    shot: Shot
    region: Region
    origin: Array
    direction: Array
    chroma: Array

    def area_at(self, place: Array) -> float:
        depth = (place - self.origin) @ self.shot.camera_from_first[2, :3]
        return float(self.region.area * (depth / self.shot.frame.camera.fx) ** 2)

    def is_like(self, other: "_Ray") -> bool:
        return bool(np.linalg.norm(self.chroma - other.chroma) < SETTINGS.same_chroma)

    def shows(self, prop: Prop, place: Array) -> bool:
        least, most = SETTINGS.area_ratios
        sized = least * prop.least_area < self.area_at(place) < most * prop.areas.max()
        return bool(sized and off_rays(place, self.origin, self.direction) < SETTINGS.on_ray_radii * prop.field.radius)


class RegionObjects:
    search_intervals_s = SETTINGS.search_intervals_s

    def can_see(self, frameset: Frameset) -> bool:
        return bool(frameset.shots)

    def is_metric(self, frameset: Frameset) -> bool:
        return len(frameset.shots) > 1

    def observe(
        self, frameset: Frameset, search: ObjectSearch, starts: Sequence[Pose], others: Sequence[Pose], close: bool
    ) -> RegionObservation:
        return RegionObservation(frameset.shots, search.prop, starts, [*search.hands, *others], search.palettes)

    def detect(self, frameset: Frameset, search: ObjectSearch) -> list[ObjectDetection]:
        places = _places([ray for shot in frameset.shots for ray in _rays(shot, search)], search.prop)
        taken: set[_Ray] = set()
        detections: list[ObjectDetection] = []
        for place, rays in sorted(places, key=lambda entry: -sum(1 + ray.region.contrast for ray in entry[1])):
            clicked = search.click is None or any(ray.shot.view == 0 for ray in rays)
            near = not search.within or np.linalg.norm(place - search.within[0]) < search.within[1]
            if clicked and near and len(detections) < SETTINGS.max_places and taken.isdisjoint(rays):
                taken.update(rays)
                detections.append(_best_at(place, rays, frameset.shots, search))
        return sorted(detections, key=lambda detection: -detection.score)


def _rays(shot: Shot, search: ObjectSearch) -> list[_Ray]:
    if shot.frame.color is None:
        return []
    camera = shot.frame.camera
    hands = Raster.empty(camera)
    for hand in search.hands:
        hands.draw(carried(shot.camera_from_first, hand.vertices), hand.body.triangles)
    regions = regions_of(shot.frame.color, hands.face >= 0)
    if search.click is not None and shot.view == 0:
        click = search.click.tolist()
        regions = [region for region in regions if cv2.pointPolygonTest(region.hull, click, True) >= -SETTINGS.click_px]
    if palette := search.palettes.get(shot.view) or next(iter(search.palettes.values()), None):
        regions = [region for region in regions if palette.logits(region.colors, False).mean() > 0]
    turn = shot.camera_from_first[:3, :3]
    origin = -shot.camera_from_first[:3, 3] @ turn
    rays = []
    for region in regions[: SETTINGS.max_regions]:
        direction = unit(camera.unproject(region.centre[0], region.centre[1], np.array(1.0))) @ turn
        rays.append(_Ray(shot, region, origin, direction, chroma(region.colors).mean(0)[:2]))
    return rays


def _places(rays: Sequence[_Ray], prop: Prop) -> list[tuple[Array, list[_Ray]]]:
    """Where each region alone would be of the prop's size, and where regions of one colour and of that size meet."""
    places = []
    for ray in rays:
        distance = np.sqrt(prop.areas.mean() / ray.area_at(ray.origin + ray.direction))
        if SETTINGS.distances_m[0] < distance < SETTINGS.distances_m[1]:
            places.append((ray.origin + distance * ray.direction, [ray]))
    for a, b in combinations(rays, 2):
        if a.shot is not b.shot and a.is_like(b):
            (place,) = meeting(
                np.array([a.origin, b.origin]), np.array([[a.direction], [b.direction]]), np.ones((2, 1))
            )
            if a.shows(prop, place) and b.shows(prop, place):
                inliers = {ray.shot.view: ray for ray in rays[::-1] if ray.is_like(a) and ray.shows(prop, place)}
                places.append((place, list(inliers.values())))
    return places


def _best_at(place: Array, rays: list[_Ray], shots: Sequence[Shot], search: ObjectSearch) -> ObjectDetection:
    prop = search.prop
    palettes = {}
    for ray in rays:
        background = lit(np.asarray(ray.shot.frame.color)[::4, ::4]).reshape(-1, 3)
        palettes[ray.shot.view] = Palette.of(lit(ray.region.colors), background)
    starts = sorted((prop.at(place, turn) for turn in _turns(prop)), key=lambda start: _hull_error(start, rays))
    del starts[SETTINGS.tried_starts :]
    observation = RegionObservation(shots, prop, starts, search.hands, palettes)
    fit = min((observation.fit(start, None) for start in starts), key=lambda fit: fit.error)
    palettes |= {view: Palette.of(*colors) for view, colors in fit.colors().items() if view in palettes}
    observation = RegionObservation(shots, prop, [fit.pose], search.hands, palettes)
    fit = min(observation.fit(fit.pose, None), observation.score(fit.pose), key=lambda fit: fit.error)
    factor = SETTINGS.single_view_factor if len(rays) == 1 < len(shots) else 1.0
    return ObjectDetection(fit, palettes, (1 - fit.error) * min(2 * fit.visible, 1.0) * factor)


def _hull_error(pose: Pose, rays: Sequence[_Ray]) -> float:
    """One less the intersection over union of its convex hull and each region's, summed."""
    total = 0.0
    for ray in rays:
        pixels = ray.shot.frame.camera.project(carried(ray.shot.camera_from_first, pose.vertices))
        hull = cv2.convexHull(pixels.astype(np.float32))
        shared = cv2.intersectConvexConvex(hull, ray.region.hull)[0]
        total += 1 - shared / max(cv2.contourArea(hull) + cv2.contourArea(ray.region.hull) - shared, 1.0)
    return total


@cache
def _turns(prop: Prop) -> Array:
    return np.zeros((1, 3)) if prop.is_ball else Rotation.random(SETTINGS.sampled_turns, 0).as_rotvec()
