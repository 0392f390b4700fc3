"""Which of a rig's bones is which of a hand's: by name, and failing that by the shape of the hierarchy."""

import re
from collections.abc import Mapping, Sequence
from typing import TypeAlias

import numpy as np

from handtake.geometry.rotation import cross, unit
from handtake.model.anatomy import DIGITS, FINGERS, JOINTS, SIDES, digits, rig_data
from handtake.rigging.rig import Rig

BoneMap: TypeAlias = dict[str, int]
"""From our name for a bone to its number in a rig."""

NEEDED = tuple(joint for joint in JOINTS if not joint.endswith("_tip"))
SLOTS = ("wrist", *(bone for digit in digits().values() for bone in digit.bones))
_IN_PALM = 0.65  # a finger's first bone is a metacarpal if it starts this much nearer the wrist than its second


def recognise(rig: Rig, chosen: Mapping[str, str]) -> dict[str, BoneMap]:
    """A map for each hand, perhaps with holes.

    `chosen` overrules it. Its keys are as in "index_proximal.R", with the side left out if there is one hand.
    An empty value unmaps a bone.
    """
    maps = _by_name(rig)
    for side, found in _by_shape(rig).items():
        if not any(set(found.values()) & set(other.values()) for other in maps.values()):
            maps.setdefault(side, found)
    for key, name in chosen.items():
        slot, _, letter = key.lower().partition(".")
        sides = [side for side in SIDES if side[0] == letter] if letter else list(maps)
        if slot not in SLOTS or len(sides) != 1:
            raise rig.unfit(f"has no place called {key!r}", f"Use one of {', '.join(SLOTS)}, with .L or .R after it")
        if name and name not in rig.bones:
            raise rig.unfit(f"has no bone called {name!r}, for {key}", "Check its spelling and its capitals")
        bones = maps.setdefault(sides[0], {})
        bones.pop(slot, None)
        bones |= {slot: rig.bones.index(name)} if name else {}
    return {side: maps[side] for side in SIDES if maps.get(side)}


def _words(name: str) -> list[str]:
    return [word.lower() for word in re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+", name.rpartition(":")[2])]


def _kind(words: Sequence[str], table: Mapping[str, Sequence[str]]) -> str:
    return next((kind for kind, names in table.items() if set(names) & set(words)), "")


def _by_name(rig: Rig) -> dict[str, BoneMap]:
    names, words = rig_data("names.toml"), [_words(name) for name in rig.bones]
    hands: dict[str, dict[str, list[int]]] = {}
    for bone, own in enumerate(words):
        digit = _kind(own, names["digits"])
        if not digit and (counted := re.search(r"\bbip.*\bfinger ([0-4])", " ".join(own))):
            digit = DIGITS[int(counted[1])]
        if digit and rig.deforms[bone] and not set(own) & {*names["ends"], *names["helpers"]}:
            hands.setdefault(_kind(own, names["sides"]), {}).setdefault(digit, []).append(bone)
    maps: dict[str, BoneMap] = {}
    for side, chains in sorted(hands.items(), reverse=True):
        shared = rig.lineage[[bone for chain in chains.values() for bone in chain]].all(0)
        named = [b for b, own in enumerate(words) if set(own) & set(names["wrist"]) and not _kind(own, names["digits"])]
        named = [b for b in named if _kind(words[b], names["sides"]) in (side, "") and (shared[b] or rig.deforms[b])]
        wrists = [bone for bone in named if shared[bone]][::-1] or named or np.flatnonzero(shared)[::-1].tolist()
        if len(chains) >= 3 and wrists:
            bones = _numbered(rig, wrists[0], chains)
            maps.setdefault(side or _side(rig, bones), bones)
    return maps


def _by_shape(rig: Rig) -> dict[str, BoneMap]:
    """A hand is a bone below which the skin's bones part into five chains of three or more."""
    skinned = np.flatnonzero(rig.deforms)
    leaves = [bone for bone in skinned if rig.lineage[skinned, bone].sum() == 1]
    forks = rig.lineage[leaves].sum(0)
    chains = [[int(bone) for bone in skinned if rig.lineage[leaf, bone] and forks[bone] == 1] for leaf in leaves]
    chains = [chain for chain in chains if len(chain) >= 3]
    below = rig.lineage[[chain[0] for chain in chains]]
    maps: dict[str, BoneMap] = {}
    for wrist in np.flatnonzero(below.sum(0) == len(DIGITS)):
        if not (below[:, rig.parents == wrist].sum(0) == len(DIGITS)).any():
            own = [chain for chain, under in zip(chains, below[:, wrist], strict=True) if under]
            ends = rig.heads[[chain[-1] for chain in own]]
            gaps = np.linalg.norm(ends[:, None] - ends, axis=-1)
            thumb = int(np.sort(gaps)[:, 1].argmax())
            fingers = [k for k in range(len(own)) if k != thumb]
            knuckles = rig.heads[[_numbered(rig, wrist, {"index": own[k]})["index_proximal"] for k in fingers]]
            across = np.linalg.svd(knuckles - knuckles.mean(0))[2][0]
            across *= np.sign(across @ (knuckles.mean(0) - rig.heads[own[thumb][1]]))
            order = [thumb, *(fingers[k] for k in np.argsort(knuckles @ across))]
            bones = _numbered(rig, int(wrist), {digit: own[k] for digit, k in zip(DIGITS, order, strict=True)})
            side = _kind(_words(rig.bones[wrist]), rig_data("names.toml")["sides"]) or _side(rig, bones)
            maps[side if side not in maps else SIDES[1 - SIDES.index(side)]] = bones
    return maps


def _numbered(rig: Rig, wrist: int, chains: Mapping[str, Sequence[int]]) -> BoneMap:
    bones, reach = {"wrist": wrist}, np.linalg.norm(rig.heads - rig.heads[wrist], axis=1)
    for digit, unsorted in chains.items():
        chain = sorted(unsorted, key=lambda bone: (rig.lineage[bone, list(unsorted)].sum(), reach[bone]))
        in_palm = digit == "thumb" or (len(chain) > 3 and reach[chain[0]] < _IN_PALM * reach[chain[1]])
        bones |= dict(zip(digits()[digit].bones[not in_palm :], chain, strict=False))
    return bones


def _side(rig: Rig, bones: BoneMap) -> str:
    """The thumb stands out on the palm's side of a hand, and the fingers curl toward it."""
    if not set(NEEDED) <= set(bones):
        return "right"
    place = {name: rig.heads[bone] - rig.heads[bones["wrist"]] for name, bone in bones.items()}
    back = unit(cross(place["little_proximal"], place["index_proximal"]))  # if it is a right hand
    ends = [place[name] for name in ("thumb_proximal", "thumb_distal", *(f"{finger}_distal" for finger in FINGERS))]
    return "right" if np.average(ends, axis=0, weights=[4, 4, 1, 1, 1, 1]) @ back < 0 else "left"
