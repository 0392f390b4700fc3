import os
import shutil
import subprocess
import sys
import zipfile
from graphlib import TopologicalSorter
from pathlib import Path

import grimp
import pytest

import handtake
from handtake.detect.network import WEIGHTS

ROOT = Path(__file__).parents[1]


def test_every_public_name_loads():
    assert [getattr(handtake, name).__name__ for name in handtake.__all__] == handtake.__all__


def test_the_weights_are_under_15_megabytes():
    assert sum(path.stat().st_size for path in WEIGHTS.iterdir()) < 15e6


def test_the_wheel_carries_its_rigs_and_weights(tmp_path):
    subprocess.run([sys.executable, "-m", "build", "--wheel", "--no-isolation", "-o", tmp_path, ROOT], check=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")
    code = "import handtake.model.anatomy as a; print(a.__file__, len(a.digits()))"
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
    printed = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, env=environment, text=True)
    assert printed.startswith(str(tmp_path)) and printed.endswith(" 5\n")
    assert {p.name for p in (tmp_path / "site/handtake/detect/weights").iterdir()} == {
        p.name for p in WEIGHTS.iterdir()
    }
    assert (tmp_path / "site/handtake_blender/export.py").exists()


@pytest.mark.parametrize("skip", ["pytest.importorskip('absent')", "def test_it():\n    pytest.skip('why')"])
def test_a_skip_can_be_made_a_failure(tmp_path, skip):
    (tmp_path / "test_it.py").write_text(f"import pytest\n{skip}\n")
    (tmp_path / "test_other.py").write_text("def test_other():\n    pass\n")
    shutil.copy(ROOT / "tests" / "conftest.py", tmp_path)
    command = [sys.executable, "-m", "pytest", "-q"]
    assert subprocess.run(command, cwd=tmp_path, capture_output=True).returncode == 0
    strict = subprocess.run([*command, "--no-skips"], cwd=tmp_path, capture_output=True, text=True)
    assert strict.returncode != 0 and "No test may be skipped" in strict.stdout


def test_no_modules_import_each_other_in_a_circle():
    graph = grimp.build_graph("handtake", "handtake_blender", exclude_type_checking_imports=True, cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    assert len(list(TopologicalSorter(imports).static_order())) > 300
