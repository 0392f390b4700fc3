"""Joints that jump for a frame and come back. The smoother leaves them, as it does any sudden motion."""

from dataclasses import replace

import numpy as np

from handtake.numeric.arrays import Array
from handtake.take.motion import Motion
from handtake.tracking.config.offline import BRIDGES


def without_spikes(motion: Motion, times: Array) -> Motion:
    """An angle that is far beyond both of its neighbours, on the same side, is put between them.

    Not if both neighbours lead up to it, as they do in a quick tap.
    """
    parameters = motion.parameters.copy()
    angles = parameters[:, motion.body.angles]
    quick = (times[2:] - times[:-2] < 2 * BRIDGES.spike_s)[:, None]
    steps = np.diff(angles, axis=0, prepend=angles[:1], append=angles[-1:])
    for _ in range(2):  # the larger of two neighbours goes first, as it may be what makes the other look like one
        back = angles[1:-1] - angles[:-2]
        ahead = angles[1:-1] - angles[2:]
        heights = np.where(quick & (back * ahead > 0), np.minimum(np.abs(back), np.abs(ahead)), 0.0)
        run_up = np.minimum(np.sign(back) * steps[:-3], -np.sign(back) * steps[3:])
        alone = (heights > BRIDGES.spike_rad) & ~(run_up > BRIDGES.run_up_heights * heights)
        sizes = np.pad(np.where(alone, np.abs(back + ahead), 0.0), ((1, 1), (0, 0)))
        spikes = (sizes[1:-1] > sizes[:-2]) & (sizes[1:-1] >= sizes[2:])
        angles[1:-1][spikes] -= (back + ahead)[spikes] / 2
    return replace(motion, parameters=parameters)
