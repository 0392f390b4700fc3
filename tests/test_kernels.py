"""Vectors in kernels, and the cache of what is compiled."""

import os
import subprocess
import sys

import numpy as np
import pytest

from handtake.numeric import caching
from handtake.numeric.arrays import kernel, picked
from handtake.numeric.simd import DOUBLES, any_less, if_less, lesser, load, root, store


@kernel
def mixed(rows, out):
    a, b = load(rows, (0, 1), DOUBLES), load(rows, (1, 0), DOUBLES)
    a += 2 * b
    store(out, (0,), if_less(a, b, root(a * a) / 3.0, 1 - lesser(a, 0.5)))
    return any_less(a, -100.0), any_less(a, b)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_lanes_do_what_numpy_does(rng, dtype):
    rows, out = rng.normal(size=(2, 9)).astype(dtype), np.zeros(9, dtype)
    a, b = rows[0, 1:] + 2 * rows[1, :8], rows[1, :8]
    assert mixed(rows, out) == (False, True)
    assert out == pytest.approx([*np.where(a < b, np.abs(a) / 3, 1 - np.minimum(a, 0.5)), 0], abs=1e-6)


def test_picking_is_indexing(rng):
    picture, mask = rng.random((5, 7, 3))[:, ::2], rng.random((5, 4)) < 0.5
    assert np.array_equal(picked(picture, mask), picture[mask]) and picked(picture[:0], mask[:0]).shape == (0, 3)


def answer(folder, factor, offset=0, **environment):
    """What a kernel gives that calls one in another file, and whether it had to be compiled."""
    head = "from handtake.numeric.arrays import kernel\n"
    (folder / "inner.py").write_text(f"{head}@kernel\ndef times(x):\n    return {factor} * x\n")
    (folder / "constants.py").write_text(f"OFFSET = {offset}\n")
    head += "from constants import OFFSET\n"
    if not (folder / "outer.py").exists():
        (folder / "outer.py").write_text(
            f"{head}from inner import times\n@kernel\ndef run(x):\n    return times(x) + OFFSET\n"
        )
    code = "from outer import run; print(run(1), len(run.stats.cache_misses))"
    usual = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    return subprocess.check_output(
        [sys.executable, "-B", "-c", code], cwd=folder, env=usual | environment, text=True
    ).split()


def test_a_kernel_is_compiled_again_only_when_what_it_uses_has_changed(tmp_path):
    assert [answer(tmp_path, factor) for factor in (2, 2, 3)] == [["2", "1"], ["2", "0"], ["3", "1"]]
    assert answer(tmp_path, 3, offset=10) == ["13", "1"]


@pytest.mark.skipif(sys.platform != "linux", reason="the user's cache is moved in Linux's way")
def test_it_is_compiled_once_even_if_neither_the_package_nor_the_home_can_be_written(tmp_path):
    (tmp_path / "__pycache__").touch()
    places = {"XDG_CACHE_HOME": str(tmp_path / "__pycache__"), "TMPDIR": str(tmp_path)}
    assert [answer(tmp_path, 2, **places) for _ in range(2)] == [["2", "1"], ["2", "0"]]


@pytest.mark.skipif(os.name != "posix", reason="it needs POSIX permissions")
def test_a_temporary_folder_that_others_can_write_is_not_used(tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    caching._private_folder().chmod(0o777)
    with pytest.raises(PermissionError):
        caching._private_folder()


def test_two_processes_that_compile_at_once_keep_their_variants_apart(tmp_path, monkeypatch):
    monkeypatch.setattr(caching.config, "CACHE_DIR", str(tmp_path))
    first, second = (caching.cache_for(mixed.py_func)._cache_file for _ in range(2))
    first.save(("floats", "here"), "for floats")
    index = first._load_index()
    second.flush()  # it read the index before the first had written
    second.save(("doubles", "here"), "for doubles")
    first._save_index(index)
    assert first.load(("floats", "here")) == "for floats"


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_damaged_cache_is_a_miss_and_is_written_anew(tmp_path, suffix):
    answer(tmp_path, 2)
    for damage in (lambda data: data[: len(data) // 2], lambda data: data[:-900] + bytes(600) + data[-300:]):
        for path in tmp_path.rglob(f"*.{suffix}"):
            path.write_bytes(damage(path.read_bytes()))
        assert [answer(tmp_path, 2) for _ in range(2)] == [["2", "1"], ["2", "0"]]


def test_a_numba_whose_cache_has_changed_is_used_without_one(monkeypatch):
    monkeypatch.setattr(caching._NumbaCache, "__init__", lambda self, function: None)
    assert kernel(lambda x: x + 1)(1) == 2
