"""The end of the offline pass for a paper's method, which follows in place of `auto`'s paths and is not smoothed."""

from handtake.tracking.objects.path import ObjectPath
from handtake.tracking.offline.state import OfflineState
from handtake.tracking.state import BodyState, Hypothesis


def follow_by_paper(state: OfflineState) -> None:
    following = state.following
    assert following
    paths: dict[str, ObjectPath] = {}
    for row in range(len(state.frames)):
        state.progress(f"Following by {following.method.name}", row, len(state.frames))
        hands = state.hands(row).items()
        guides = [BodyState(side, pose, confidence=state.lattices[side][row][0].confidence) for side, pose in hands]
        fits, objects = following.step(state.frameset(row), guides, state.objects(row))
        for side, lattice in state.lattices.items():
            lattice[row] = [Hypothesis.of(fits[side])] if side in fits else []
        for body in objects:
            assert body.prop
            paths.setdefault(body.name, ObjectPath(body.prop)).put(row, body)
    state.paths = list(paths.values())


def keep_objects(state: OfflineState) -> None:
    for path in state.paths:
        state.motions[path.prop.name] = path.motion(len(state.frames), state.clip.cameras_at(state.frames))
