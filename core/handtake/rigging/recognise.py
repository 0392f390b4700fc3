"""Which of a rig's bones is which of a hand's: by name, and failing that by the shape of the hierarchy."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TypeAlias

import numpy as np
from scipy.spatial.distance import pdist

from handtake.geometry.rotation import align, cross, unit
from handtake.model.anatomy import DIGITS, FINGERS, JOINTS, SIDES, digits, other_side, rig_data
from handtake.rigging.hierarchy import parents_by_skin
from handtake.rigging.rig import Rig

BoneMap: TypeAlias = dict[str, int]
"""From our name for a bone to its number in a rig."""

NEEDED = tuple(joint for joint in JOINTS if not joint.endswith("_tip"))
SLOTS = ("wrist", *(bone for digit in digits().values() for bone in digit.bones))
_IN_PALM = 0.65  # a finger's first bone is a metacarpal if it starts this much nearer the wrist than its second
_FEWEST_DIGITS = 3  # but for a mitten whose thumb and wrist are named
_MIRRORED = 0.1  # of a hand's size, by which a distance between two joints may differ in the other hand
_UNLIKE, _A_HOLE = 0.4, 0.3  # of a palm's spread, by which another misses it; and what missing every bone adds to that


def recognise(rig: Rig, chosen: Mapping[str, str], slots: Sequence[str] = SLOTS) -> dict[str, BoneMap]:
    """A map for each hand, perhaps with holes.

    `chosen` overrules it. Its keys are as in "index_proximal.R", with the side left out if there is one hand.
    An empty value unmaps a bone. `slots` are the places that it may name.
    """
    maps = _by_name(rig)
    for side, found in _by_shape(rig).items():
        if not maps or _is_second_hand(rig, found, list(maps.values())):
            maps.setdefault(side, found)
    for key, name in chosen.items():
        slot, _, letter = key.lower().partition(".")
        sides = [side for side in SIDES if side[0] == letter] if letter else list(maps)
        if slot not in slots or len(sides) != 1:
            raise rig.unfit(f"has no place called {key!r}", f"Use one of {', '.join(slots)}, with .L or .R after it")
        if name and name not in rig.bones:
            raise rig.unfit(f"has no bone called {name!r}, for {key}", "Check its spelling and its capitals")
        bones = maps.setdefault(sides[0], {})
        bones.pop(slot, None)
        bones |= {slot: rig.bones.index(name)} if name else {}
    return {side: maps[side] for side in SIDES if maps.get(side)}


def _is_second_hand(rig: Rig, found: BoneMap, others: Sequence[BoneMap]) -> bool:
    """It is whole, or as like the first hand as a mirror image is. A foot is neither."""
    if any(set(found.values()) & set(other.values()) for other in others):
        return False
    if set(NEEDED) <= set(found):
        return True
    places = [place for place in found if place in others[0]]
    ours, theirs = (pdist(rig.heads[[bones[place] for place in places]]) for bones in (found, others[0]))
    return len(places) == len(others[0]) and np.abs(ours - theirs).max() < _MIRRORED * theirs.max()


def words_of(name: str) -> list[str]:
    name = unicodedata.normalize("NFKC", name)
    for foreign, word in rig_data("names.toml")["translations"].items() if not name.isascii() else ():
        name = name.replace(foreign, f" {word} ")
    return [word.lower() for word in re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+", name.rpartition(":")[2])]


def kind_of(words: Sequence[str], table: Mapping[str, Sequence[str]]) -> str:
    return next((kind for kind, names in table.items() if set(names) & set(words)), "")


def _by_name(rig: Rig) -> dict[str, BoneMap]:
    names, words = rig_data("names.toml"), [words_of(name) for name in rig.bones]
    digit_of = [_digit(own) for own in words]
    named_wrists = [b for b, own in enumerate(words) if set(own) & set(names["wrist"]) and not digit_of[b]]
    hands: dict[tuple[str, int], dict[str, list[int]]] = {}  # two hands may be named for one side
    for bone, own in enumerate(words):
        if digit_of[bone] and not set(own) & {*names["ends"], *names["helpers"]}:
            above = [wrist for wrist in named_wrists if rig.lineage[bone, wrist] and rig.deforms[wrist]]
            key = kind_of(own, names["sides"]), min(above, default=-1)
            hands.setdefault(key, {}).setdefault(digit_of[bone], []).append(bone)
    found = []
    for (side, _), unsifted in sorted(hands.items(), reverse=True):
        chains = {digit: chain for digit, bones in unsifted.items() if (chain := _of_the_skin(rig, bones))}
        shared = rig.lineage[[bone for chain in chains.values() for bone in chain]].all(0)
        named = [b for b in named_wrists if kind_of(words[b], names["sides"]) in (side, "")]
        named = [b for b in named if shared[b] or rig.deforms[b]]
        wrists = [bone for bone in named if shared[bone]][::-1] or named or np.flatnonzero(shared)[::-1].tolist()
        mitten = len(chains) == 2 and "thumb" in chains and bool(named)
        if wrists and (len(chains) >= _FEWEST_DIGITS or mitten):
            found.append((side, _numbered(rig, wrists[0], chains)))
    maps: dict[str, BoneMap] = {}
    for side, bones in found:
        trusted = side and [other for other, _ in found].count(side) == 1
        maps.setdefault(side if trusted else _side(rig, bones), bones)
    return maps


def _digit(words: Sequence[str]) -> str:
    counted = re.search(r"\bbip.*\bfinger ([0-4])", " ".join(words))
    return kind_of(words, rig_data("names.toml")["digits"]) or (DIGITS[int(counted[1])] if counted else "")


def _of_the_skin(rig: Rig, bones: list[int]) -> list[int]:
    """Those of a digit's bones that move skin or carry one that does. If none does, those that are meant to."""
    skinned = [bone for bone in bones if rig.deforms[bone]]
    meant = [bone for bone in bones if rig.deforms[bone] or (rig.deformers is not None and rig.deformers[bone])]
    return [bone for bone in meant if not skinned or rig.lineage[skinned, bone].any()]


def _by_shape(rig: Rig) -> dict[str, BoneMap]:
    """A hand is a bone below which the skin's bones part into three to five chains that lie as digits do."""
    flat = (rig.parents[rig.deforms] < 0).all()
    tree = replace(rig, parents=parents_by_skin(rig)) if flat and rig.skin_weights.any() else rig
    skinned = np.flatnonzero(rig.deforms)
    leaves = [bone for bone in skinned if tree.lineage[skinned, bone].sum() == 1]
    forks = tree.lineage[leaves].sum(0)
    chains = [[int(bone) for bone in skinned if tree.lineage[leaf, bone] and forks[bone] == 1] for leaf in leaves]
    chains = [chain for chain in chains if len(chain) >= 2]
    below, found = tree.lineage[[chain[0] for chain in chains]], []
    for wrist in np.flatnonzero((below.sum(0) >= _FEWEST_DIGITS) & (below.sum(0) <= len(DIGITS))).tolist():
        if not (below[:, tree.parents == wrist].sum(0) == below[:, wrist].sum()).any():
            own = [chain for chain, under in zip(chains, below[:, wrist], strict=True) if under]
            wrist = int(np.flatnonzero(tree.lineage[wrist] & (tree.parents < 0))[0]) if flat else wrist
            readings = (_as_hand(tree, wrist, own, thumb) for thumb in range(len(own)))
            found.append(min(readings, key=lambda reading: reading[0]))
    maps: dict[str, BoneMap] = {}
    for _, bones in sorted((each for each in found if each[0] < _UNLIKE), key=lambda each: each[0]):
        if len(maps) < len(SIDES) and not any(set(bones.values()) & set(other.values()) for other in maps.values()):
            side = kind_of(words_of(rig.bones[bones["wrist"]]), rig_data("names.toml")["sides"]) or _side(rig, bones)
            maps[side if side not in maps else other_side(side)] = bones
    return maps


def _as_hand(rig: Rig, wrist: int, chains: Sequence[Sequence[int]], thumb: int) -> tuple[float, BoneMap]:
    """How unlike a hand the chains are with this one as the thumb, and their map."""
    fingers = [_numbered(rig, wrist, {"index": chain}) for k, chain in enumerate(chains) if k != thumb]
    knuckles = rig.heads[[finger["index_proximal"] for finger in fingers]]
    across = np.linalg.svd(knuckles - knuckles.mean(0))[2][0]
    across *= np.sign(across @ (knuckles.mean(0) - rig.heads[chains[thumb][1]]))
    others = [chain for k, chain in enumerate(chains) if k != thumb]
    names = ("thumb", "index", "ring") if len(others) == 2 else DIGITS
    base = int(rig.parents[chains[thumb][0]])  # where a hierarchy was guessed, fingers may hang from the thumb's
    ordered = [
        [base] * (len(chains[thumb]) < 3 and base != wrist) + list(chains[thumb]),
        *(others[k] for k in np.argsort(knuckles @ across)),
    ]
    bones = _numbered(rig, wrist, dict(zip(names, ordered, strict=False)))
    # Only a palm is compared, as fingers may rest in any pose.
    ours = {name: digit.joints[k] for digit in digits().values() for k, name in enumerate(digit.bones)}
    palm = [name for name in bones if name.endswith("proximal") or name == "thumb_metacarpal"]
    theirs, wanted = rig.heads[[wrist, *(bones[name] for name in palm)]], np.array([np.zeros(3), *map(ours.get, palm)])
    theirs, wanted = (unit((points - points.mean(0)).ravel()).reshape(-1, 3) for points in (theirs, wanted))
    miss = min(np.linalg.norm(seen @ align(seen, wanted)[0].T - wanted) for seen in (theirs, -theirs))  # either side
    return float(miss + _A_HOLE * np.mean([name not in bones for name in NEEDED])), bones


def _numbered(rig: Rig, wrist: int, chains: Mapping[str, Sequence[int]]) -> BoneMap:
    bones, reach = {"wrist": wrist}, np.linalg.norm(rig.heads - rig.heads[wrist], axis=1)
    for digit, unsorted in chains.items():
        chain = sorted(unsorted, key=lambda bone: (rig.lineage[bone, list(unsorted)].sum(), reach[bone]))
        if rig.lineage[chain[-1], chain].sum() > 1:  # without the corrective bones that hang beside it
            chain = [bone for bone in chain if rig.lineage[chain[-1], bone]]
        in_palm = len(chain) > 2 and (
            digit == "thumb" or (len(chain) > 3 and reach[chain[0]] < _IN_PALM * reach[chain[1]])
        )
        bones |= dict(zip(digits()[digit].bones[not in_palm :], chain, strict=False))
    return bones


def _side(rig: Rig, bones: BoneMap) -> str:
    """The thumb stands out on the palm's side of a hand, and the fingers curl toward it."""
    place = {name: rig.heads[bone] - rig.heads[bones["wrist"]] for name, bone in bones.items()}
    knuckles = [place[name] for finger in FINGERS if (name := f"{finger}_proximal") in place]
    if len(knuckles) < 2:
        return "right"
    back = unit(cross(knuckles[-1], knuckles[0]))  # if it is a right hand
    weights = {"thumb_proximal": 4, "thumb_distal": 4} | {f"{finger}_distal": 1 for finger in FINGERS}
    return (
        "right" if sum(weight * place[name] @ back for name, weight in weights.items() if name in place) < 0 else "left"
    )
