"""Hands that touch, and props: on Godot's hands, on real footage, and with each term left out.

python benchmarks/together.py [rendered] [real] [terms]
"""

import sys
import warnings
from dataclasses import replace
from unittest.mock import patch

import numpy as np
from trimesh import creation

import handtake
from acts import ACTS, BOX, Act, act
from handtake.geometry.raster import Raster
from handtake.model.anatomy import TIPS
from handtake.numeric.arrays import Array
from handtake.synth.sensor import SENSORS
from handtake.terms.cones import ConeCollisions
from handtake.terms.fingertips import Fingertips
from handtake.terms.grip import Grip
from handtake.terms.hand_collision import HandCollisions
from handtake.terms.labels import Labels
from handtake.terms.landmarks import Landmarks
from handtake.terms.object_collision import ObjectCollisions
from handtake.terms.occlusion import Occlusion
from handtake.terms.touch import Touch
from handtake.tracking.methods.registry import METHODS
from penetration import deepest
from reference import FOOTAGE, header, row, score, scorer, truth_file

PROPS = {"ball": "sphere:0.0285", "bar": "cylinder:0.014,0.14", "blocks/cam3": "box:0.06,0.028,0.02"}
STILL = slice(0, 43)  # the frames of blocks/cam3 before the block is seen to move
_COLLISIONS = HandCollisions, ObjectCollisions
LEFT_OUT: dict[str, dict[str, tuple[type, ...]]] = {
    "auto": {"collisions": _COLLISIONS, "guessed joints": (Landmarks,), "contact": (Grip,), "occlusion": (Occlusion,)},
    "mesh": {"collisions": (*_COLLISIONS, ConeCollisions), "fingertips": (Fingertips,)},
    "mixture": {"labels": (Labels,), "contact": (Touch,), "occlusion": (Occlusion,)},
}
_SKIN_DEEP = 0.012  # metres: a fingertip's joint that is no further behind the surface is in sight


def tracked(scene: Act, method: str = "auto", omitted: tuple[type, ...] = (), live: bool = False) -> handtake.Take:
    props = {"box": "box:" + ",".join(map(str, BOX))} if len(scene.corners) else {}
    lacking = replace(METHODS[method], omitted=omitted)
    if rival := lacking.rival:
        lacking = replace(lacking, rival=replace(rival, proposal=replace(rival.proposal, omitted=omitted)))
    with patch.dict(METHODS, {method: lacking}):
        return handtake.track(scene.reel, method=method, props=props, live=live)


def figures(scene: Act, take: handtake.Take) -> dict[str, float]:
    """In millimetres, but for `found`. `seen` is the error of the fingertips that are in sight, as in Sridhar 2016."""
    absent = np.full((len(scene.reel), 21, 3), np.nan)
    joints = np.array([take.bodies[side].joints if side in take.bodies else absent for side in scene.joints])
    errors = np.linalg.norm(joints - list(scene.joints.values()), axis=-1)[..., TIPS] * 1000
    found = {"found": float(np.isfinite(errors).mean((1, 2)).min())}
    found |= {"seen": float(np.nanmean(errors[_in_sight(scene)])), "all": float(np.nanmean(errors))}
    if len(take.bodies) == 2:
        first, second = take.bodies.values()
        depths = [
            deepest(*((motion.pose(r).vertices, motion.body.triangles) for motion in (first, second)))
            for r in np.flatnonzero(first.present & second.present).tolist()
        ]
        found["deep"] = float(np.percentile(depths, 99, method="higher")) * 1000
    if "box" in take.bodies:
        moves = take.bodies["box"].transforms[:, 0]
        corners = creation.box(BOX).vertices @ moves[:, :3, :3].transpose(0, 2, 1) + moves[:, None, :3, 3]
        found["corners"] = 1000 * np.nanmean(
            np.linalg.norm(corners[:, :, None] - scene.corners[:, None], axis=-1).min(1)
        )
        found |= _grip(take, (joints[0] - scene.joints["right"])[:, TIPS], moves)
    return found


def _in_sight(scene: Act) -> Array:
    """(hands, F, 5), from the true meshes."""
    camera, tips, sight = scene.reel.camera, np.array(list(scene.joints.values()))[:, :, TIPS], []
    for index in range(len(scene.reel)):
        raster = Raster.empty(camera)
        for skins in scene.skins.values():
            raster.draw(*skins[index])
        if len(scene.corners):
            raster.draw(scene.corners[index], np.array(creation.box(BOX).faces, np.int32))
        u, v = np.moveaxis(camera.project(tips[:, index]).round().astype(int), -1, 0)
        sight.append(
            raster.depth[v.clip(0, camera.height - 1), u.clip(0, camera.width - 1)] > tips[:, index, :, 2] - _SKIN_DEEP
        )
    return np.stack(sight, axis=1)


def _grip(take: handtake.Take, misses: Array, moves: Array) -> dict[str, float]:
    """Over the second half, when the box is held: how far the skin of the thumb and the two nearest fingers is from
    its surface, and how far their tips slide over it in a frame, beyond what the real ones do."""
    hand, held = take.bodies["right"], np.arange(len(misses) // 2, len(misses))
    held = held[hand.present[held] & take.bodies["box"].present[held]]
    bones, gaps = np.array(hand.body.skeleton.bones)[hand.body.bones[hand.body.skin, 0]], []
    for r in held.tolist():
        beyond = np.abs((hand.pose(r).vertices - moves[r, :3, 3]) @ moves[r, :3, :3]) - BOX / 2
        signed = np.linalg.norm(np.maximum(beyond, 0), axis=1) + np.minimum(beyond.max(1), 0)
        gaps.append([abs(signed[np.char.startswith(bones, digit)].min()) for digit in ("thumb", "index", "middle")])
    on_box = misses[held, :3] @ moves[held, :3, :3]
    return {
        "gap": float(np.mean(gaps)) * 1000,
        "slip": float(np.linalg.norm(np.diff(on_box, axis=0), axis=-1).mean()) * 1000,
    }


def real(clip: str, method: str = "auto", live: bool = False, frames: slice | None = None) -> dict[str, float]:
    take = handtake.track(FOOTAGE / clip, method=method, live=live, frames=frames, props={"prop": PROPS[clip]})
    found, tool = dict(score(take, clip)["right"]), scorer()
    centres = take.bodies["prop"].joints * 1000 if take.props else np.full((len(take.frames), 1, 3), np.nan)
    found["prop"] = float(np.isfinite(centres).mean())
    if clip == "ball":
        found["origin_mm"] = tool.against_labels(centres, tool.load(truth_file(clip))["ball"][take.frames]).get(
            "origin_mm", np.nan
        )
    if clip == "blocks/cam3" and take.props:
        found["still"] = np.nanmax(np.linalg.norm(centres[STILL] - np.nanmedian(centres[STILL], axis=0), axis=-1))
        palms = take.bodies["right"].joints[STILL.stop :, TIPS[:3]].mean(1) * 1000
        found["carried"] = np.nanmean(np.linalg.norm(centres[STILL.stop :, 0] - palms, axis=1))
    return found


def main(tables: list[str]) -> None:
    warnings.simplefilter("ignore")
    if "rendered" in tables:
        header("Act", "Sensor", "`found`", "Fingertips in sight", "All fingertips", "Box corners", "Penetration")
        for name, sensor in ((name, sensor) for name in ACTS for sensor in SENSORS):
            found = figures(scene := act(name, sensor), tracked(scene))
            row(name, sensor, *(found.get(key, "") for key in ("found", "seen", "all", "corners", "deep")))
    if "real" in tables:
        header(
            "Clip",
            "Method",
            "Hand `found`",
            "`outside`",
            "`joints_mm`",
            "Prop `found`",
            "`origin_mm`",
            "Still, mm",
            "From the fingertips, mm",
        )
        for clip in PROPS:
            for label, method, live in (
                ("`auto`", "auto", False),
                ("`--live`", "auto", True),
                ("`mixture`", "mixture", False),
            ):
                found = real(clip, method, live)
                row(
                    clip,
                    label,
                    *(
                        found.get(key, "")
                        for key in ("found", "outside", "joints_mm", "prop", "origin_mm", "still", "carried")
                    ),
                )
    if "terms" in tables:
        scenes = [act(name, frames=slice(None, None, 2)) for name in ACTS]
        header(
            "Method",
            "Without",
            "`found`",
            *(name.capitalize() for name in ACTS),
            "Box corners",
            "Penetration",
            "Gap",
            "Slip",
        )
        for method, choices in LEFT_OUT.items():
            for label, omitted in {"": (), **choices}.items():
                each = [figures(scene, tracked(scene, method, omitted)) for scene in scenes]
                worst = min(f["found"] for f in each), max(f.get("deep", 0.0) for f in each)
                box = [each[-1].get(key, "") for key in ("corners", "gap", "slip")]
                row(f"`{method}`", label, worst[0], *(f["all"] for f in each), box[0], worst[1], *box[1:])


if __name__ == "__main__":
    main(sys.argv[1:] or ["rendered", "real", "terms"])
