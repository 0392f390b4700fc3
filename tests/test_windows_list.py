"""`make test-windows` is not part of `make test`, so nothing else would notice that a test of its list has moved."""

import runpy
from pathlib import Path

ROOT = Path(__file__).parents[1]


def test_every_test_that_is_listed_for_windows_is_there():
    for listed in runpy.run_path(str(ROOT / "tests/windows/under_wine.py"))["TESTS"]:
        path, _, name = listed.removeprefix("--deselect=").partition("::")
        assert (ROOT / path).exists(), listed
        assert not name or f"def {name}(" in (ROOT / path).read_text(encoding="utf-8"), listed
