"""What only Windows can show. `make test-windows` runs these."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import handtake
from handtake.support import runtime
from handtake.support.files import replacing


def test_the_runtime_libraries_are_found_where_they_are_installed():
    assert runtime._missing.__wrapped__() == []


def test_a_library_beside_blender_is_used_and_one_that_is_nowhere_is_named(tmp_path, monkeypatch):
    (tmp_path / "blender.crt").mkdir()
    shutil.copy(Path(sys.executable).with_name("python3.dll"), tmp_path / "blender.crt" / "only-beside.dll")
    monkeypatch.setenv("HANDTAKE_BLENDER", str(tmp_path / "blender.exe"))
    monkeypatch.setattr(runtime, "LIBRARIES", ("only-beside.dll", "nowhere.dll"))
    assert runtime._missing.__wrapped__() == ["nowhere.dll"]


def test_a_file_that_another_program_holds_open_is_refused_and_kept(tmp_path):
    (path := tmp_path / "open.csv").write_text("old")
    with path.open(), pytest.raises(handtake.HandtakeError, match="cannot be written"), replacing(path) as draft:
        draft.write_text("new")
    assert path.read_text() == "old" and list(tmp_path.iterdir()) == [path]


def test_a_path_that_the_consoles_code_page_lacks_is_printed(take, tmp_path):
    take.save(path := tmp_path / "手 é.take")
    done = subprocess.run(
        [sys.executable, "-m", "handtake", "info", path], env=os.environ | {"PYTHONUTF8": "0"}, capture_output=True
    )
    assert done.returncode == 0 and b"right hand" in done.stdout
