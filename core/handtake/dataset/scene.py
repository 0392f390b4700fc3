"""One scene, which is a still or a sequence: its act, its look and its surroundings, and each moment as meshes."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from handtake.arrays import Array
from handtake.dataset.acts import MadeUp, Moment, Replayed
from handtake.dataset.recipe import CLEAN, KINDS
from handtake.dataset.stock import Stock
from handtake.geometry.mesh import is_closed
from handtake.geometry.rigid import carried
from handtake.geometry.rotation import frame_along, unit
from handtake.model.anatomy import SIDES
from handtake.model.body import Body
from handtake.model.hand import ARM, PALM_PART, face_parts
from handtake.model.markings import PLACE, markings
from handtake.model.prop import Prop
from handtake.synth import scenery
from handtake.synth.limbs import Forearm, sleeve_from
from handtake.synth.look import Look, usual_color
from handtake.synth.sensor import SENSORS
from handtake.synth.solids import lathe, placed

SLEEVE, PROP = 8, 9  # part labels, after the hand's
FIRST_ARM, FIRST_PROP = 3, 5  # instances, after the left hand, 1, and the right
_WRIST = 0.018  # metres of the forearm that count as hand, so that the wrist's joint is inside it
_UPPER_ARM = lathe(np.array([-0.05, -0.03, 0.0, 0.1, 0.25, 0.55]), np.array([0.02, 0.05, 0.064, 0.068, 0.072, 0.08]))
_ABOVE, _MOMENTS = 0.1, 24  # metres from a table up to any camera; and how many moments it is kept clear of


@dataclass(frozen=True, eq=False)
class Piece:
    """A mesh on the stage. Its labels are one for all of its faces, or one for each."""

    kind: str  # "skin", "sleeve", "cloth", "prop" or "furniture"
    vertices: Array
    triangles: Array
    instance: Array | int = 0
    part: Array | int = 0
    color: Array | None = None  # linear blue, green and red
    own: Array | None = None  # its vertices at rest, which its pattern is fixed to
    two_sided: bool = False


class Scene:
    """It depends only on the recipe and on its number."""

    def __init__(self, stock: Stock, number: int) -> None:
        self.stock, self.number, recipe = stock, number, stock.recipe
        rng, given, shares = self.rng(0), recipe.hands, [getattr(recipe.poses, kind) for kind in KINDS]
        look, cloth, polish = (
            Look.random(rng, rng.uniform(*given.tone)),
            usual_color(rng),
            rng.random(3) ** (3, 3, 1) * 0.65,
        )
        self.look = replace(
            look,
            skin=replace(look.skin, polish=tuple(polish) if rng.random() < given.polish else None),
            sleeve=tuple(cloth) if rng.random() < given.sleeves else None,
            exposure=look.exposure * rng.uniform(*recipe.scene.light),
        )
        self.sensor_name = recipe.render.sensors[rng.integers(len(recipe.render.sensors))]
        self._cloth, self._colors, rng = cloth, 0.03 + 0.7 * rng.random((8, 3)) ** 2, self.rng(1)
        cuff = None if self.look.sleeve is None else look.cuff
        self.act = Replayed(stock, rng) if rng.random() * sum(shares) < shares[-1] else MadeUp(stock, number, rng, cuff)
        self.first = self.act.at(0.0)
        self._furnish(rng)
        self.sensor = None if self.sensor_name == CLEAN else SENSORS[self.sensor_name].varied(rng)
        self.projector = int(rng.choice([-1, 1]))

    def rng(self, *purpose: int) -> np.random.Generator:
        return np.random.default_rng([self.stock.recipe.seed, self.number, 2, *purpose])

    def at(self, row: int) -> Moment:
        return self.act.at(row / self.stock.recipe.sequence.fps) if row else self.first

    def pieces(self, moment: Moment) -> list[Piece]:
        """The hands' skins come first."""
        skins, others = [], list(self._furniture)
        for side, pose in moment.hands.items():
            arm, number, parts = Forearm.of(pose), SIDES.index(side), _parts(pose.body)
            skins.append(
                Piece("skin", arm.skin, pose.body.triangles, np.where(parts == ARM, FIRST_ARM, 1) + number, parts)
            )
            upper = frame_along(
                unit(arm.axes[:, 1]) + self._shoulder + 0.6 * unit(arm.elbow * (1, 1, 0)), arm.axes[:, 2]
            )
            worn = [("cloth", _UPPER_ARM, arm.elbow, upper * np.linalg.norm(arm.axes[:, 1]))]
            worn += [] if self.look.sleeve is None else [("sleeve", sleeve_from(self.look.cuff), arm.wrist, arm.axes)]
            others += [
                Piece(kind, *placed(own, *place), FIRST_ARM + number, SLEEVE, self._cloth, own[0])
                for kind, own, *place in worn
            ]
        for prop, place in moment.props.items():
            body, number = prop.original, self.stock.prop_numbers[prop]
            own, color = body.points[body.skin], self._colors[number % len(self._colors)]
            others.append(
                Piece(
                    "prop",
                    carried(place, own),
                    body.triangles,
                    FIRST_PROP - 1 + number,
                    PROP,
                    color,
                    own,
                    _two_sided(prop),
                )
            )
        return skins + others

    def _furnish(self, rng: np.random.Generator) -> None:
        """Which way is `up`, perhaps a table below the hands, and a wall behind them for each camera."""
        recipe, views, on_table = self.stock.recipe, self.stock.views.all, rng.random() < self.stock.recipe.scene.table
        pitch = rng.uniform(0.5, 1.3) if on_table else rng.normal(0.1, 0.25)
        self.up = unit(np.array([rng.normal(0, 0.12), -np.cos(pitch), -np.sin(pitch)]))
        self._shoulder, self._furniture, self.walls = self.up * 0.6 * on_table, list[Piece](), np.zeros((0, 4))
        if recipe.scene.blend:
            return
        rows = (
            np.unique(np.linspace(0, recipe.sequence.length - 1, _MOMENTS).round())
            if recipe.sequence.length > 1
            else [0]
        )
        cameras, busy = (
            np.array([view.place for view in views]),
            np.vstack([_reached(self.at(int(row))) for row in rows]),
        )
        margin, middle = 0.07 + 0.08 * (len(rows) > 1), busy[0]
        ways = unit(np.array([view.camera_from_stage[2, :3] for view in views]) + rng.normal(0, 0.2, (len(views), 3)))
        furthest = (np.vstack([busy, cameras]) @ ways.T).max(0)
        self.walls = np.column_stack([ways, furthest + margin + rng.uniform(0.1, 2, len(views))])
        height = (busy @ self.up).min() - margin - rng.exponential(0.04)
        if on_table and (cameras @ self.up).min() > height + _ABOVE:
            self.walls[:, 3] += 0.8
            top, *things = scenery.table(middle + self.up * (height - middle @ self.up), self.up, rng)
            taken = np.vstack([busy, cameras])
            clear = [
                t
                for t in things
                if np.linalg.norm(taken - t[0].mean(0), axis=1).min() > margin + np.ptp(t[0], axis=0).max()
            ]
            self._furniture = [
                Piece("furniture", *solid, color=usual_color(rng), own=solid[0]) for solid in (top, *clear)
            ]


def _reached(moment: Moment) -> Array:
    """Points that span the hands, their forearms and their props. The first is a wrist, if there is one."""
    arms = [np.vstack([p.joints, np.linspace(p.joints[0], Forearm.of(p).elbow, 5)]) for p in moment.hands.values()]
    return np.vstack(
        [*arms, *(carried(place, prop.field.points[:40]) for prop, place in moment.props.items()), np.zeros((0, 3))]
    )


@cache
def _parts(body: Body) -> Array:
    on_hand = markings(body)[body.triangles, PLACE + 1].mean(1) > -_WRIST
    return np.where(on_hand, np.maximum(face_parts(body), PALM_PART), ARM).astype(np.uint8)


@cache
def _two_sided(prop: Prop) -> bool:
    return not is_closed(prop.original.points[prop.original.skin], prop.original.triangles)
