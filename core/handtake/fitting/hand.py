"""One person's hand."""

import os
from dataclasses import dataclass, replace
from pathlib import Path

from handtake.errors import HandtakeError
from handtake.fitting.tape import measured
from handtake.model.anatomy import SIDES, other_side
from handtake.model.body import Body
from handtake.numeric.arrays import Array
from handtake.support.files import replacing
from handtake.take.outputs import blender, check_output

SUFFIXES = (".blend", ".fbx", ".glb")


@dataclass(frozen=True, eq=False)
class PersonalHand:
    side: str
    body: Body  # at rest, at its true size
    texture: Array | None = None  # (H, W, 3) blue, green and red bytes, if the footage has colour
    missing: tuple[str, ...] = ()  # the poses that the footage lacks

    @property
    def measures(self) -> dict[str, float]:
        """Metres, by the names that `fit` takes."""
        return measured(self.body)

    def mirrored(self) -> "PersonalHand":
        return replace(self, side=other_side(self.side), body=self.body.mirrored())

    def save(self, path: str | os.PathLike[str], both: bool = False) -> None:
        """As an armature and a skinned mesh, in a .blend, .fbx or .glb. `both` adds its mirror image."""
        check_hand_file(path := Path(path))
        with replacing(path) as draft:
            blender(path).write_hands([self, self.mirrored()][: 1 + both], draft)

    def __str__(self) -> str:
        sizes = ", ".join(f"{name} {1000 * value:.0f}" for name, value in self.measures.items())
        lacks = [f"  For a better fit, also film {pose}." for pose in self.missing]
        return "\n".join(
            [f"A {self.side} hand{', with its skin' * (self.texture is not None)}. In mm: {sizes}.", *lacks]
        )


def check_side(hand: str | None) -> None:
    if hand not in (None, *SIDES):
        raise HandtakeError(f"hand cannot be {hand!r}. Choose left or right.")


def check_hand_file(path: Path) -> None:
    if path.suffix.lower() not in SUFFIXES:
        raise HandtakeError(f"{path} cannot hold a hand. End it with one of {', '.join(SUFFIXES)}.")
    check_output(path)
