"""Finding a prop in one frame, with no pose to start from."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from handtake.arrays import Array
from handtake.detect.segments import Segment, segments
from handtake.footage.clip import Frame
from handtake.geometry.rotation import principal_axes, rotvec_from_matrix, unit
from handtake.model.pose import Pose
from handtake.model.prop import Prop
from handtake.observe.nearness import on_arm
from handtake.observe.palette import Palette
from handtake.solver.levenberg import solve
from handtake.terms.shell import PropSurface
from handtake.tracking.props.fitting import PropFit, fit_prop, judged_prop, outline_of
from handtake.tracking.props.sight import WIDE, Sight, Surroundings
from handtake.tracking.props.turns import other_sides, own_axes

_MOST_SEGMENTS, _MOST_KNOWN = 8, 3  # that are tried: before its colours are known, and after
_TRIED_TURNS, _POINTS = 3, 80
_AREAS = (0.2, 2.5)  # of a segment: times the prop's smallest silhouette, and times its largest
_ALIKE_COST = 0.25  # of the merit, for being of the same colours as its surroundings
_WORN = 0.3  # of the merit, that is left to what lies in a forearm
_SOFTNESS = 0.005  # metres
_ON_EDGE, _NEAR_CLICK, _LEGIBLE = 1.6, 4.0, 300  # pixels. A smaller silhouette could be anything's


@dataclass(frozen=True, eq=False)
class Finding:
    fit: PropFit
    palette: Palette | None
    merit: float  # from 0 to 1


def find_prop(
    frame: Frame,
    prop: Prop,
    hands: Sequence[Pose],
    palette: Palette | None = None,
    click: Array | None = None,
    within: tuple[Array, float] | None = None,
    will_do: Callable[[Finding], bool] | None = None,
) -> list[Finding]:
    """Each place where it could be, the best first. With a `click`, only those that are at that pixel.

    `within` is a place, and the metres from it beyond which nothing is tried. The search ends at one that `will_do`.
    """
    pieces = [piece for piece in segments(frame, hands, palette, prop.field.radius) if _may_be(piece, prop)]
    if click is not None:
        pieces = [piece for piece in pieces if _pixels_off(piece.points, frame, click) < _NEAR_CLICK]
    if within is not None:
        pieces = [piece for piece in pieces if np.linalg.norm(piece.points.mean(0) - within[0]) < within[1]]
    tried: list[Segment] = []
    for piece in sorted(pieces, key=lambda piece: _unlikeness(piece, prop)):
        if len(tried) < (_MOST_KNOWN if palette else _MOST_SEGMENTS) and not any(
            _same(piece, other, prop) for other in tried
        ):
            tried.append(piece)
    clouds = [piece.points for piece in tried] + ([] if click is None else _around_click(frame, prop, click))
    findings: list[Finding] = []
    each: list[Finding] = []
    for cloud in clouds:
        each.append(_best_on(cloud, frame, prop, hands, palette))
        if will_do and will_do(each[-1]):
            break
    for finding in sorted(each, key=lambda finding: -finding.merit):
        if all(np.linalg.norm(finding.fit.pose.x[:3] - f.fit.pose.x[:3]) > prop.field.radius for f in findings):
            findings.append(finding)
    return findings


def _may_be(piece: Segment, prop: Prop) -> bool:
    return bool(_AREAS[0] * prop.least_area < piece.area < _AREAS[1] * prop.areas.max())


def _unlikeness(piece: Segment, prop: Prop) -> float:
    return abs(float(np.log(piece.area / prop.areas.mean()))) + 2 * piece.of_hand + 4 * (1 - piece.wholeness)


def _same(piece: Segment, other: Segment, prop: Prop) -> bool:
    apart = np.linalg.norm(piece.points.mean(0) - other.points.mean(0))
    return bool(apart < prop.field.radius / 5 and abs(np.log(piece.area / other.area)) < 0.25)


def _pixels_off(points: Array, frame: Frame, click: Array) -> float:
    return float(np.linalg.norm(frame.camera.project(points) - click, axis=1).min())


def _around_click(frame: Frame, prop: Prop, click: Array) -> list[Array]:
    """The surface there, for a prop that is no segment of its own."""
    rows, columns = np.nonzero(frame.depth)
    if not len(rows):
        return []
    points = frame.camera.unproject(columns, rows, frame.depth[rows, columns].astype(float))
    spot = points[np.hypot(columns - click[0], rows - click[1]).argmin()]
    cloud = points[np.linalg.norm(points - spot, axis=1) < 0.7 * prop.field.radius]
    return [cloud] if len(cloud) > _POINTS / 4 and _pixels_off(cloud, frame, click) < 3 * _NEAR_CLICK else []


def _best_on(piece: Array, frame: Frame, prop: Prop, hands: Sequence[Pose], known: Palette | None) -> Finding:
    around, palette = Surroundings.of(frame, prop, piece.mean(0), hands), known
    if known is None and frame.color is not None and around.colors is not None:
        u, v = frame.camera.project(piece).round().astype(int).T
        palette = Palette.of(frame.color[v, u], around.colors.reshape(-1, 3), around.colors[:0, 0])
    starts = _starts(piece, prop)
    trials = [judged_prop(Sight.of(around, prop, start, palette, WIDE), start) for start in starts]
    findings = []
    for trial in sorted(trials, key=lambda trial: trial.misfit - 0.3 * trial.shown)[:_TRIED_TURNS]:
        fit, own = fit_prop(around, prop, trial.pose, palette, None), palette
        for rough in (True, False) if known is None else ():
            if colors := fit.sight.colors(fit.pose, rough):
                own = Palette.of(*colors)
                fit = fit_prop(around, prop, fit.pose, own, None)
        worn = any(on_arm(fit.pose.joints, hand, 0.0)[0] for hand in hands)  # a cuff is round too
        findings.append(Finding(fit, own, _merit(fit, own) * (_WORN if worn else 1)))
    return max(findings, key=lambda finding: finding.merit)


def _merit(fit: PropFit, palette: Palette | None) -> float:
    """A thing fills its outline, and ends there. A forearm fills a rod's too, but goes on."""
    sight = Sight.of(fit.sight.around, fit.sight.prop, fit.pose, palette, WIDE)
    outline = outline_of(sight)
    outline.match([fit.pose])
    pixels, camera = sight.patch.camera.project(fit.pose.vertices), sight.patch.camera
    inside = ((pixels >= 0) & (pixels < (camera.width, camera.height))).all(1).mean()
    legible = min((sight.evidence > 0).sum() / _LEGIBLE, 1)
    met = outline.met(max(_ON_EDGE * sight.patch.pitch, 0.0035))
    distinct = 1.0 if palette is None else 1 - _ALIKE_COST * np.mean(~sight.clear[sight.evidence > 0] if legible else 1)
    return float(distinct * (1 - judged_prop(sight, fit.pose).misfit) * inside * np.sqrt(met * legible))


def _starts(piece: Array, prop: Prop) -> list[Pose]:
    """The prop's own axes laid along the segment's in every way that looks different, and drawn onto its points."""
    middle, ray = piece.mean(0), unit(piece.mean(0))
    axes = principal_axes(piece)
    points, starts = piece[:: len(piece) // _POINTS + 1], []
    for turn in [np.eye(3), *other_sides(prop)]:
        rotation = axes @ own_axes(prop).T @ turn
        front = (prop.field.points[:500] @ rotation.T)[prop.field.normals[:500] @ rotation.T @ ray < -0.3].mean(0)
        start = prop.at(middle - front, rotvec_from_matrix(rotation))
        starts.append(
            solve([start], [PropSurface(prop.field, points, len(points), 0.001, _SOFTNESS)], 4, damping=0.1)[0]
        )
    return starts
