"""Track a clip, print how near each thumb came to its index finger, and write a CSV.

python examples/track_a_clip.py CLIP OUT.csv
"""

import sys

import numpy as np

import handtake

if len(sys.argv) != 3:
    sys.exit(__doc__)
take = handtake.track(sys.argv[1])
for side, motion in take.bodies.items():
    thumb, index = (motion.joints[:, motion.joint_names.index(name)] for name in ("thumb_tip", "index_tip"))
    gaps = np.linalg.norm(thumb - index, axis=1)  # NaN in frames without this hand
    print(f"{side}: {np.nanmin(gaps) * 1000:.0f} mm at {take.times[np.nanargmin(gaps)]:.2f} s")
take.save(sys.argv[2])
