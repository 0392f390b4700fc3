"""Feed a tracker one frame at a time, as a program with its own camera would.

python examples/frame_by_frame.py CLIP OUT.take
"""

import sys

import handtake

if len(sys.argv) != 3:
    sys.exit(__doc__)
clip = handtake.open_clip(sys.argv[1])
tracker = handtake.Tracker(clip.camera, fps=clip.fps)
for frame in clip:
    for side, hand in tracker.step(frame.depth, frame.color, frame.time).items():
        print(f"{frame.time:.2f} s: {side} wrist at {hand.joints[0].round(3)}, confidence {hand.confidence:.2f}")
tracker.take().save(sys.argv[2])
