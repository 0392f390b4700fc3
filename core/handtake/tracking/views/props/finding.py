"""Finding a prop in colour pictures, with no pose to start from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import combinations

import cv2
import numpy as np
from scipy.spatial.transform import Rotation

from handtake.arrays import Array
from handtake.detect.regions import Region, regions_of
from handtake.footage.clip import Shot
from handtake.geometry.raster import Raster
from handtake.geometry.rotation import unit
from handtake.geometry.triangulation import meeting, off_rays
from handtake.model.pose import Pose
from handtake.model.prop import Prop
from handtake.observe.palette import Palette, chroma
from handtake.solver.elsewhere import in_frame
from handtake.tracking.views.props.fitting import ColorFit, fitted, glimpses_of, judged

_MOST_REGIONS, _MOST_PLACES, _TRIED_TURNS, _TURNS = 25, 4, 3, 240
_AREAS = (0.3, 1.5)  # of a region: times the prop's smallest silhouette, and times its largest
_ON_RAY, _SAME_TINT = 0.6, 0.35  # radii of the prop, and a distance in chroma
_NEAR_CLICK = 6.0  # pixels
_DISTANCES = (0.15, 2.5)  # metres
_UNCONFIRMED = 0.75  # of the merit, that is left to what only one of several cameras sees


@dataclass(frozen=True, eq=False)
class ColorFinding:
    fit: ColorFit
    palettes: dict[int, Palette]
    merit: float  # from 0 to 1


@dataclass(frozen=True, eq=False)
class _Ray:
    shot: Shot
    region: Region
    origin: Array
    way: Array
    tint: Array

    def area_at(self, place: Array) -> float:
        return float(
            self.region.area
            * ((place - self.origin) @ self.shot.camera_from_first[2, :3] / self.shot.frame.camera.fx) ** 2
        )


def find_in_color(
    shots: Sequence[Shot], prop: Prop, hands: Sequence[Pose], known: Mapping[int, Palette], click: Array | None = None
) -> list[ColorFinding]:
    """Each place where it could be, the best first. A `click` is a pixel of the first camera."""
    rays = [ray for shot in shots for ray in _rays(shot, hands, known, click)]
    places: list[tuple[Array, list[_Ray]]] = []
    for place, voters in sorted(
        _places(rays, prop), key=lambda entry: -sum(1 + ray.region.contrast for ray in entry[1])
    ):
        clicked = click is None or any(ray.shot.view == 0 for ray in voters)
        if clicked and len(places) < _MOST_PLACES and not any({*voters} & {*others} for _, others in places):
            places.append((place, voters))
    return sorted((_best_at(*entry, shots, prop, hands) for entry in places), key=lambda finding: -finding.merit)


def _rays(shot: Shot, hands: Sequence[Pose], known: Mapping[int, Palette], click: Array | None) -> list[_Ray]:
    if (picture := shot.frame.color) is None:
        return []
    raster, turn, rays = Raster.empty(shot.frame.camera), shot.camera_from_first[:3, :3], []
    for hand in hands:
        raster.draw(in_frame(hand, shot.camera_from_first).vertices, hand.body.triangles)
    palette = known.get(shot.view) or next(iter(known.values()), None)
    for region in regions_of(picture, raster.face >= 0):
        missed = (
            click is not None
            and shot.view == 0
            and cv2.pointPolygonTest(region.hull, click.tolist(), True) < -_NEAR_CLICK
        )
        if not missed and (palette is None or palette.odds(region.colors, False).mean() > 0):
            way = unit(shot.frame.camera.unproject(region.centre[0], region.centre[1], np.array(1.0))) @ turn
            rays.append(
                _Ray(shot, region, -shot.camera_from_first[:3, 3] @ turn, way, chroma(region.colors).mean(0)[:2])
            )
    return rays[:_MOST_REGIONS]


def _places(rays: Sequence[_Ray], prop: Prop) -> list[tuple[Array, list[_Ray]]]:
    """Where regions of one tint and of the prop's size meet, and where each alone would be of that size."""

    def fits(ray: _Ray, place: Array) -> bool:
        sized = _AREAS[0] * prop.least_area < ray.area_at(place) < _AREAS[1] * prop.areas.max()
        return bool(sized and off_rays(place, ray.origin, ray.way) < _ON_RAY * prop.field.radius)

    places = []
    for ray in rays:
        distance = np.sqrt(prop.areas.mean() / ray.area_at(ray.origin + ray.way))
        places += [(ray.origin + distance * ray.way, [ray])] * bool(_DISTANCES[0] < distance < _DISTANCES[1])
    for a, b in combinations(rays, 2):
        if a.shot is not b.shot and np.linalg.norm(a.tint - b.tint) < _SAME_TINT:
            (place,) = meeting(np.array([a.origin, b.origin]), np.array([[a.way], [b.way]]), np.ones((2, 1)))
            if fits(a, place) and fits(b, place):
                alike = (
                    ray for ray in rays[::-1] if np.linalg.norm(ray.tint - a.tint) < _SAME_TINT and fits(ray, place)
                )
                places.append((place, list({ray.shot.view: ray for ray in alike}.values())))
    return places


def _best_at(
    place: Array, voters: list[_Ray], shots: Sequence[Shot], prop: Prop, hands: Sequence[Pose]
) -> ColorFinding:
    palettes = {}
    for ray in voters:
        whole = np.maximum(np.asarray(ray.shot.frame.color)[::4, ::4], 8).reshape(-1, 3)
        palettes[ray.shot.view] = Palette.of(np.maximum(ray.region.colors, 8), whole, whole[:0])
    starts = sorted((prop.at(place, turn) for turn in _turns(prop)), key=lambda start: _unlikeness(start, voters))
    glimpses = glimpses_of(shots, starts[:_TRIED_TURNS], hands, palettes)
    fit = min((fitted(glimpses, prop, start, None) for start in starts[:_TRIED_TURNS]), key=lambda fit: fit.misfit)
    learned = {each.window.view: each.learned(fit.pose, None) for each in glimpses}
    palettes |= {view: palette for view, palette in learned.items() if palette and view in palettes}
    glimpses = glimpses_of(shots, [fit.pose], hands, palettes)
    fit = min(fitted(glimpses, prop, fit.pose, None), judged(glimpses, prop, fit.pose), key=lambda fit: fit.misfit)
    alone = _UNCONFIRMED if len(voters) == 1 < len(shots) else 1.0
    return ColorFinding(fit, palettes, (1 - fit.misfit) * min(2 * fit.shown, 1.0) * alone)


def _unlikeness(pose: Pose, voters: Sequence[_Ray]) -> float:
    """How little its hull and each region's overlap."""
    total = 0.0
    for ray in voters:
        move = ray.shot.camera_from_first
        hull = cv2.convexHull(
            ray.shot.frame.camera.project(pose.vertices @ move[:3, :3].T + move[:3, 3]).astype(np.float32)
        )
        shared = cv2.intersectConvexConvex(hull, ray.region.hull)[0]
        total += 1 - shared / max(cv2.contourArea(hull) + cv2.contourArea(ray.region.hull) - shared, 1.0)
    return total


@cache
def _turns(prop: Prop) -> Array:
    return np.zeros((1, 3)) if prop.is_ball else Rotation.random(_TURNS, 0).as_rotvec()
