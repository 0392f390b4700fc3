"""MediaPipe Hands, as it comes, on each picture of a folder. It prints each one's landmarks in pixels, as JSON.

PYTHON benchmarks/peer_stills.py FOLDER, where PYTHON has mediapipe==0.10.21
"""

import json
import sys
from pathlib import Path

import cv2
import mediapipe


def main(folder: Path) -> None:
    hands, found = mediapipe.solutions.hands.Hands(static_image_mode=True, max_num_hands=1), []
    for path in sorted(folder.iterdir()):
        picture = cv2.cvtColor(cv2.imread(str(path)), cv2.COLOR_BGR2RGB)
        (height, width), seen = picture.shape[:2], hands.process(picture).multi_hand_landmarks
        found.append(seen and [(point.x * width - 0.5, point.y * height - 0.5) for point in seen[0].landmark])
    print(json.dumps(found))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
