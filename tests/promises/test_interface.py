"""Whatever a release offered is still there. `releases/` is only ever added to."""

import json
import runpy
from copy import deepcopy
from pathlib import Path
from types import SimpleNamespace

import pytest

interface = SimpleNamespace(**runpy.run_path(Path(__file__).with_name("interface.py")))
RELEASES = {path.stem: json.loads(path.read_text("utf-8")) for path in Path(__file__).parent.glob("releases/*.json")}


@pytest.mark.parametrize("release", RELEASES)
def test_every_public_name_takes_the_calls_that_it_did(release):
    assert interface.breaks(RELEASES[release]["python"], interface.python_interface()) == []


@pytest.mark.parametrize("release", RELEASES)
def test_every_command_takes_the_flags_that_it_did(release):
    assert interface.breaks(RELEASES[release]["commands"], interface.command_interface()) == []


@pytest.mark.parametrize("release", RELEASES)
def test_every_operator_and_setting_is_as_it_was(scene, release):
    assert interface.breaks(RELEASES[release]["blender"], interface.blender_interface()) == []


@pytest.mark.parametrize(
    ("part", "name", "change", "is_break"),
    [
        ("python", "track", lambda facts: facts["parameters"].pop("live"), True),
        ("python", "track", lambda facts: facts["parameters"].update(live="KEYWORD_ONLY=True"), True),
        ("python", "track", lambda facts: facts["parameters"].update(person="KEYWORD_ONLY"), True),
        ("python", "track", lambda facts: facts["parameters"].update(person="KEYWORD_ONLY=None"), False),
        ("python", "mend", lambda facts: facts["parameters"].update(take=facts["parameters"].pop("take")), True),
        ("python", "Interrupted", lambda facts: facts["bases"].remove("KeyboardInterrupt"), True),
        ("commands", "track --hands", lambda facts: facts["choices"].remove("both"), True),
        ("commands", "track --hands", lambda facts: facts["choices"].append("none"), False),
        ("commands", "track", lambda facts: facts["required"].append("--lens"), True),
        ("blender", "Scene.handtake.method", lambda facts: facts["items"].pop(), True),
        ("blender", "Scene.handtake.countdown", lambda facts: facts.update(range=[0, 60]), True),
    ],
)
def test_a_break_is_told_from_an_addition(part, name, change, is_break):
    released = RELEASES["0597280"][part]
    now = deepcopy(released)
    change(now[name])
    assert bool(interface.breaks(released, now)) == is_break
    del now[name]
    assert interface.breaks(released, now) == [f"{name} is gone"]
