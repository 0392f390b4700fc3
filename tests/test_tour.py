"""The examples in the tour of the code work as they stand."""

import re
from pathlib import Path

import numpy as np

from handtake import Tracker
from handtake.footage.options import Options
from handtake.footage.stored import StoredClip
from handtake.solver.levenberg import solve
from handtake.support.progress import silent
from helpers import hand
from multi_view import CAMERA

DOCS = Path(__file__).parents[1] / "docs"


def defined(name):
    names = {"__name__": __name__}
    for block in re.findall(r"```python\n(.*?)```", (DOCS / "code.md").read_text("utf-8"), re.DOTALL):
        exec(block, names)
    return names[name]


def test_its_term_pulls_the_wrist():
    place = np.array([0.02, 0.1, 0.5])
    assert np.allclose(solve([hand()], [defined("Anchor")(place, 0.01)], 8)[0].joints[0], place, atol=1e-4)


def test_its_detector_is_tracked_by():
    joints = hand().joints
    tracker = Tracker(CAMERA, detectors=[defined("FiledDetector")(joints[None])])
    seen = tracker.step(None, np.zeros((CAMERA.height, CAMERA.width, 3), np.uint8))["right"].joints
    assert np.abs(CAMERA.project(seen) - CAMERA.project(joints)).mean() < 2


def test_every_file_that_the_manual_names_is_there():
    root = DOCS.parent
    files = [
        path.as_posix()
        for top in ("core", "addon", "tests", "benchmarks", "training")
        for path in (root / top).rglob("*.py")
    ]
    examples = {"terms/anchor.py", "footage/stack.py", "detect/filed.py"}
    for page in [root / "README.md", *DOCS.glob("*.md")]:
        for name in set(re.findall(r"`([a-z_/]+\.py)`", page.read_text("utf-8"))) - examples:
            assert any(file.endswith(f"/{name}") for file in files) or (root / name).exists(), (page.name, name)


def test_its_reader_gives_metres(tmp_path):
    with (tmp_path / "depth.stack").open("wb") as file:
        np.save(file, np.full((3, 24, 32), 500, np.uint16))
    options = Options(lens=(30.0,), fps=30)
    clip = StoredClip(options.applied(defined("read")(tmp_path / "depth.stack", silent)), options)
    assert len(clip) == 3 and np.allclose(clip.frame(2).depth, 0.5)


def test_every_link_in_the_manual_leads_somewhere():
    def anchors(page):
        titles = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.MULTILINE)
        return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles}

    for page in [DOCS.parent / "README.md", *DOCS.glob("*.md")]:
        for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
            target = page.parent / file if file else page
            assert target.exists() and (not anchor or anchor in anchors(target)), (page.name, file, anchor)
