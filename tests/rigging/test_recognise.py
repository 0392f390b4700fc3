from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from handtake import HandtakeError
from handtake.model.anatomy import DIGITS
from handtake.model.hand import default_hand
from handtake.rigging.own import own_rig
from handtake.rigging.recognise import NEEDED, recognise

SCHEMES = {  # a wrist, and a digit's bone from its name, its number and the bone's number
    "Mixamo": ("mixamorig:{Side}Hand", "mixamorig:{Side}Hand{Digit}{n}"),
    "Unreal": ("hand_{s}", "{digit}_0{n}_{s}"),
    "Rigify": ("DEF-hand.{S}", "DEF-f_{digit}.0{n}.{S}"),
    "VRoid": ("J_Bip_{S}_Hand", "J_Bip_{S}_{Digit}{n}"),
    "Biped": ("Bip01 {S} Hand", "Bip01 {S} Finger{d}{more}"),
    "no names": ("Bone", "Bone.{d}{n}"),
}


def rig_named(scheme, side):
    """Our own hand, turned and scaled at random. Returns it and the true map."""
    space = np.eye(4)
    space[:3, :3] = 37 * Rotation.random(random_state=1).as_matrix()
    binding, _ = own_rig(default_hand(side), side, space)
    names = [f"Other.{bone}" for bone in range(len(binding.rig.bones))]
    words = {"Side": side.title(), "s": side[0], "S": side[0].upper()}
    names[0] = SCHEMES[scheme][0].format(**words)
    for k, slot in enumerate(NEEDED[1:]):
        digit, n = DIGITS[k // 3].replace("little", "pinky"), k % 3 + 1
        names[binding.bones[slot]] = SCHEMES[scheme][1].format(
            digit=digit, Digit=digit.title(), d=k // 3, n=n, more=n - 1 or "", **words
        )
    return replace(binding.rig, bones=names), {slot: binding.bones[slot] for slot in NEEDED}


@pytest.mark.parametrize("side", ["left", "right"])
@pytest.mark.parametrize("scheme", SCHEMES)
def test_common_names_and_none_give_the_true_map(scheme, side):
    rig, truth = rig_named(scheme, side)
    found = recognise(rig, {})
    assert list(found) == [side] and {slot: found[side][slot] for slot in NEEDED} == truth


def test_a_choice_overrules_and_a_wrong_one_is_named():
    rig, truth = rig_named("Unreal", "left")
    assert recognise(rig, {"ring_distal": "index_03_l"})["left"]["ring_distal"] == truth["index_distal"]
    for chosen, said in (({"ring_distal.L": "Ring"}, "no bone called 'Ring'"), ({"toe": "hand_l"}, "no place called")):
        with pytest.raises(HandtakeError, match=said):
            recognise(rig, chosen)
