import csv
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import minimize

import handtake
from characters import take_of
from handtake import Gestures, HandtakeError, Take
from handtake.cli.main import main
from handtake.errors import HandtakeWarning
from handtake.gestures.catalogue import NAMES
from handtake.gestures.svm import Svm
from helpers import hand, needs_shared
from signs import angles_of, by_retargeting

SAMPLES = Path(__file__).parents[1] / "samples"
CLAW = {
    f"{f}_{part}": bend
    for f in ("index", "middle", "ring", "little")
    for part, bend in (("intermediate", 70), ("distal", 45))
}


def spans(take):
    return [(g.hand, g.name, round(g.start * take.fps), round(g.end * take.fps)) for g in take.gestures]


def performance():
    return take_of(
        right=[hand("open")] * 6 + [hand("point")] + [hand("open")] * 5 + [hand(**CLAW)] * 6 + [hand("fist")] * 6
    )


def test_the_machine_finds_the_duals_optimum(rng):
    points = rng.normal(0, 1, (40, 2))
    signs = np.where(np.hypot(*points.T) + rng.normal(0, 0.2, 40) < 1.1, 1.0, -1.0)
    gram = 1 + np.exp(-((points[:, None] - points) ** 2).sum(-1) / 2)
    quadratic = signs * gram * signs[:, None]
    dual = {"fun": lambda a: a @ quadratic @ a / 2 - a.sum(), "jac": lambda a: quadratic @ a - 1}
    best = minimize(**dual, x0=np.zeros(40), bounds=[(0, 3)] * 40, tol=1e-12).x
    machine = Svm.trained(points, (signs < 0).astype(int), 2, 3.0)
    assert np.allclose(machine.scores(points)[:, 0], gram @ (best * signs), atol=0.05) and len(machine.vectors) < 40


def test_all_33_gestures_and_none_are_told():
    assert len(set(NAMES)) == 34 and {"TIMRL", "MRL", "fist", "Vulcan", "none"} < set(NAMES)
    assert Gestures().told(np.array([angles_of(name) for name in NAMES])).tolist() == list(NAMES)
    assert Gestures().told(np.array([hand("pinch").angles, hand("point").angles])).tolist() == ["MRL", "I"]


def test_a_flicker_is_no_gesture_and_ends_none():
    assert spans(Gestures().marked(performance())) == [("right", "TIMRL", 0, 11), ("right", "fist", 18, 23)]


def test_tracking_marks_them_and_they_go_through_clean_up_and_the_file(take, tmp_path):
    assert [gesture.name for gesture in take.gestures] == ["TIMRL", "fist"]
    marked = Gestures().marked(performance()).cleaned(frames=slice(3, 22), mirror=True)
    marked.save(tmp_path / "a.take")
    assert spans(Take.load(tmp_path / "a.take")) == [("left", "TIMRL", 3, 11), ("left", "fist", 18, 21)]
    assert spans(Take.load(SAMPLES / "version-3.take")) == [
        ("right", "TIMRL", 0, 11),
        ("right", "claw", 12, 17),
        ("right", "fist", 18, 23),
    ]
    assert Take.load(SAMPLES / "version-2.take").gestures == ()


def test_a_gesture_is_learned_from_three_frames_and_takes_no_other(rng):
    known = Gestures().teach(" claw ", performance(), slice(13, 16))
    again = hand(**CLAW).angles + rng.normal(0, np.radians(5), (50, 25))
    assert np.mean(known.told(again) == "claw") > 0.95
    assert known.told(np.array([angles_of(name) for name in NAMES])).tolist() == list(NAMES)
    assert set(Gestures.load(SAMPLES / "version-1-gestures.json").told(again[:5])) == {"claw"}
    assert Gestures.of(known.marked(performance())).names[-1] == "claw" and not known.forget("CLAW").taught


def test_what_cannot_be_taught_is_refused(tmp_path):
    take = performance()
    both = replace(take, bodies=take.bodies | take.cleaned(mirror=True).bodies)
    for name, own, frames, cause in (
        ("", take, None, "called"),
        ("a", take, slice(90, 99), "no hand"),
        ("a", both, None, "both"),
    ):
        with pytest.raises(HandtakeError, match=cause):
            Gestures().teach(name, own, frames)
    with pytest.warns(HandtakeWarning, match="changes its pose"):
        Gestures().teach("a", take)
    sample = (SAMPLES / "version-1-gestures.json").read_text()
    for text, cause in (
        ("{}", "not a file of"),
        (sample.replace("[[", "[[1], ["), "not a file of"),
        (sample.replace('"version": 1', '"version": 2'), "newer"),
    ):
        (tmp_path / "g.json").write_text(text)
        with pytest.raises(HandtakeError, match=cause):
            Gestures.load(tmp_path / "g.json")


def test_the_command_teaches_lists_and_writes(tmp_path, capsys):
    performance().save(take := tmp_path / "prise é.take")
    own, table = tmp_path / "mine.json", tmp_path / "out.csv"
    assert (
        main(
            [
                "gestures",
                str(take),
                "--teach",
                "=griffe é",
                "--frames",
                "13:16",
                "--gestures",
                str(own),
                "-o",
                str(table),
                "-o",
                str(take),
            ]
        )
        == 0
    )
    assert "frames 12-17: right =griffe é" in capsys.readouterr().out
    rows = list(csv.DictReader(table.read_text("utf-8").splitlines()))
    assert [rows[k]["gesture"] for k in (0, 14, 20)] == ["TIMRL", "'=griffe é", "fist"]
    assert handtake.Take.load(take).gesture_names("right")[14] == "=griffe é"
    assert (
        main(["gestures", str(take), "--teach", "x"]) == 2
        and main(["gestures", "--forget", "x", "--gestures", str(own)]) == 2
    )


@needs_shared
def test_tracked_renders_of_another_hand_are_told():
    pytest.importorskip("bpy")
    pairs = by_retargeting("ultraleap-left.fbx", "time-of-flight", names=NAMES[::3])
    assert np.mean([shown == found for shown, found in pairs]) >= 0.95
