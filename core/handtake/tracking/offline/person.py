"""The performer's body, for footage whose hands were tracked without it."""

import numpy as np

from handtake.model.anatomy import MIDDLE_KNUCKLE, SIDES
from handtake.numeric.arrays import Array
from handtake.observe.person import WRISTS, PersonKeypoints
from handtake.take.motion import stretches
from handtake.tracking.config.monocular import CANDIDATES, EVIDENCE, PERSON
from handtake.tracking.offline.state import OfflineState


def follow_person(state: OfflineState) -> None:
    """A few times a second, in the first camera."""
    people = state.fitter.sources.people
    for row, time in enumerate(state.times if people.detector and state.clip.has_color and state.lattices else ()):
        state.progress("Looking for the performer", row, len(state.times))
        if people.is_due(time) and (frameset := state.frameset(row)).has_first:
            people.step(frameset.first)


def drop_strangers(state: OfflineState) -> None:
    """The stretches that are more often at another person's wrist than at the performer's."""
    seen = state.fitter.sources.people.seen
    for lattice in state.lattices.values():
        for run in stretches(lattice):
            votes = 0
            for row in range(run.start, run.stop):
                if (person := seen.get(state.frames[row])) and person.neighbour:
                    palm = state.clip.camera.project(lattice[row][0].joints[[0, MIDDLE_KNUCKLE]])
                    votes += _is_on_an_arm(palm, person.keypoints) - _is_on_an_arm(palm, person.neighbour)
            if votes < 0:
                lattice[run] = [[] for _ in lattice[run]]
    state.lattices = {side: lattice for side, lattice in state.lattices.items() if any(lattice)}


def _is_on_an_arm(palm: Array, person: PersonKeypoints) -> bool:
    near = EVIDENCE.off_arm_hands * CANDIDATES.hand_m * person.pixels_per_metre
    sides = [side for side in range(len(SIDES)) if person.peaks[WRISTS[side]] > PERSON.wrist_peaks[0]]
    return any(np.linalg.norm(palm - person.palm(side), axis=1).mean() < near for side in sides)
