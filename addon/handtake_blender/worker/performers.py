"""More that the worker can be asked to do: personal hands, characters, gestures and streams."""

from typing import Any

import handtake
from handtake.errors import HandtakeError
from handtake.fitting import scan as scanning
from handtake.gestures.recognising import Gestures
from handtake.retarget import presets
from handtake.retarget.character import PLACES, Limb, limbs_of, map_of
from handtake.retarget.run import Choices, matched
from handtake.rigging.own import bone_name
from handtake.rigging.rig import Rig
from handtake.take.take import Take

from . import characters, hands
from .baking import baked, bound_rigs, cleanup_of, opened_clip, opened_take, taught
from .reporter import Reporter


def fit(say: Reporter, footage: Any, frames: list[Any], options: dict[str, Any], both: bool, units: float) -> Any:
    say.plan(Tracking=2, Going=2, Choosing=0.5, Fitting=4, Painting=1)
    hand = handtake.fit(footage and opened_clip(say, **footage), frames=slice(*frames), progress=say, **options)
    return {own.side: hands.build_of(own, units) for own in (hand, hand.mirrored())[: 1 + both]}, str(hand)


def place_joints(say: Reporter, scan: Any, side: str | None) -> Any:
    say.plan(Looking=1, Fitting=3)
    return scanning.place_joints(scan.name, scan.vertices, scan.triangles, side, say)


def weigh(say: Reporter, scan: Any) -> Any:
    say("Weighting", 0, 1)
    return hands.weighed(scan)


def character(say: Reporter, take: bytes, scene: Any, rig: Any, chosen: dict[str, str]) -> Any:
    """What Blender must find out about it, and at what times."""
    cleaned, limbs = _matched(say, take, scene, rig, chosen)
    return characters.questions(limbs)[rig.name], cleaned.times


def retarget(
    say: Reporter, take: bytes, scene: Any, rig: Any, chosen: dict[str, str], answer: Any, choices: dict[str, Any]
) -> Any:
    say.plan(Retargeting=1)
    return characters.layer(*_matched(say, take, scene, rig, chosen), {rig.name: answer}, Choices(**choices), say)


def character_map(say: Reporter, rig: Any, chosen: dict[str, str]) -> tuple[dict[str, str], str]:
    """Every place with its bone, and what is wrong, if anything. A map that will not do is kept, to be mended."""
    try:
        return map_of(limbs_of(Rig(**vars(rig)), chosen)), ""
    except HandtakeError as error:
        return chosen or {bone_name(place, side): "" for side in ("left", "right") for place in PLACES}, str(error)


def read_map(say: Reporter, path: str) -> dict[str, str]:
    return presets.read_map(path)


def write_map(say: Reporter, bones: dict[str, str], path: str) -> bool:
    presets.write_map(bones, path)
    return True


def stand_in(say: Reporter, take: bytes, scene: Any, facing: float | None) -> Any:
    return characters.stand_in(cleanup_of(scene).applied(opened_take(say, take), say), facing)


def gestures(say: Reporter, take: bytes, path: str, scene: Any, change: str = "", **lesson: Any) -> Any:
    opened = opened_take(say, take)
    known = taught(path) or Gestures.of(opened)
    if change == "teach":
        known = known.teach(
            lesson["name"], opened, slice(max(lesson["frames"][0], 0), lesson["frames"][1]), lesson["hand"]
        )
    elif change:
        known = known.forget(lesson["name"])
    if change:
        known.save(path)
    return baked(say, known.marked(opened), scene, bound_rigs(scene), new=True)


def stream(say: Reporter, options: dict[str, Any], take: bytes = b"", scene: Any = None, gestures: str = "") -> int:
    cleaned = cleanup_of(scene).applied(opened_take(say, take), say) if take else None
    say.plan(Streaming=1)
    say.send("keepable", True)  # so that stopping lets go of the camera, and of any gesture
    return handtake.stream(cleaned, gestures=taught(gestures), progress=say, **options)


def _matched(say: Reporter, take: bytes, scene: Any, rig: Any, chosen: dict[str, str]) -> tuple[Take, dict[str, Limb]]:
    return matched(cleanup_of(scene).applied(opened_take(say, take), say), limbs_of(Rig(**vars(rig)), chosen))
