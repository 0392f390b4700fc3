"""Run the tests of files, processes, readers and the Windows zip in Windows' own Python, under Wine.

python tests/windows/under_wine.py [PYTEST ARGUMENTS]

It needs `wine` and `micromamba`, and keeps about 2 GB in build/windows.
"""

import hashlib
import os
import runpy
import shutil
import subprocess
import sys
import threading
import tomllib
from pathlib import Path

ROOT = Path(__file__).parents[2]
HOME = ROOT / "build" / "windows"
PYTHON = HOME / "python" / "python.exe"  # it has only what Blender has
PACKAGES = HOME / "packages"  # and the tests add these
TESTS = [
    "tests/windows",
    "tests/footage",
    "tests/take",
    "tests/promises/test_stored_samples.py",
    "tests/test_files.py",
    "tests/test_kernels.py",
    "tests/test_running.py",
    "tests/cli/test_inputs_are_spared.py",
    "tests/cli/test_nothing_is_lost.py",
    "tests/tracking/api/test_batch.py",
    "tests/dataset/test_jobs.py",
    "--deselect=tests/dataset/test_jobs.py::test_a_cluster_that_loses_a_worker_gives_the_same_files",  # Dask hangs here
    "tests/blender/test_extension.py::test_a_bare_blender_installs_it_tracks_exports_and_upgrades",
]
WINE = os.environ | {"WINEPREFIX": str(HOME / "prefix"), "WINEDEBUG": "-all"}
WINE["WINEDLLOVERRIDES"] = "mscoree,mshtml=;winedbg.exe=d;ucrtbase=n,b"  # Wine's own ucrtbase is too little for NumPy


def main(arguments):
    if absent := [tool for tool in ("wine", "micromamba") if not shutil.which(tool)]:
        return f"This needs {' and '.join(absent)}. Install that, and try again."
    set_up()
    build = [sys.executable, ROOT / "addon/build.py", "--python", "3.11", "--platform", "windows-x64", "-o", HOME]
    archive = subprocess.check_output(build, text=True).splitlines()[-1]
    places = {"PYTHONPATH": ";".join(map(on_windows, [ROOT / "core", ROOT / "addon", PACKAGES]))}
    places |= {"HANDTAKE_TEST_ZIP": on_windows(archive), "HANDTAKE_TEST_BARE_PYTHON": on_windows(PYTHON)}
    places["NUMBA_CACHE_DIR"] = on_windows(HOME / "kernels")
    return wine(PYTHON, "-m", "pytest", "-p", "no:cacheprovider", *(arguments or TESTS), **places)


def set_up():
    """Again whenever the versions change."""
    texts = [(ROOT / name).read_text("utf-8") for name in ("constraints.txt", "pyproject.toml")]
    stamp = HOME / hashlib.sha256("".join(texts).encode()).hexdigest()[:16]
    if stamp.exists():
        return
    shutil.rmtree(HOME, ignore_errors=True)
    HOME.mkdir(parents=True)
    conda = ["micromamba", "create", "--yes", "--quiet", "--channel", "conda-forge", "--platform", "win-64"]
    subprocess.run([*conda, "--prefix", PYTHON.parent, "python=3.11"], check=True)
    wine("winecfg", "-v", "win10")
    pins = runpy.run_path(ROOT / "addon" / "build.py")["pins"]("3.11", "windows-x64", every=True)
    (HOME / "constraints.txt").write_text("\n".join(pins))
    needed = tomllib.loads(texts[1])["project"]["dependencies"]
    install(PYTHON.parent / "Lib" / "site-packages", "bpy")
    install(PACKAGES, *(name.partition(";")[0] for name in needed), "pytest", "colorama", "ufbx")
    install(PACKAGES, "--no-deps", ROOT)  # for its entry point: the sources come first on the path
    for name in ("handtake", "handtake_blender"):
        shutil.rmtree(PACKAGES / name)
    stamp.touch()


def install(folder, *names):
    wheels = ["--platform", "win_amd64", "--python-version", "3.11", "--only-binary=:all:", "--no-compile"]
    pip = [sys.executable, "-m", "pip", "install", "--quiet", "--constraint", HOME / "constraints.txt"]
    subprocess.run([*pip, *wheels, "--target", folder, *names], check=True)


def wine(*command, **environment):
    """Through a pipe, since Python under Wine does not start with a plain file as its output.

    Wine's own services may keep that pipe open, so it is the process that is waited for.
    """
    streams = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    with subprocess.Popen(["wine", *command], cwd=ROOT, env=WINE | environment, **streams) as process:
        echo = threading.Thread(target=copy_out, args=[os.dup(process.stdout.fileno())], daemon=True)
        echo.start()
        process.wait()
        echo.join(timeout=5)
    return process.returncode


def copy_out(pipe):
    while printed := os.read(pipe, 1 << 16):
        os.write(1, printed)
    os.close(pipe)


def on_windows(path):
    return "Z:" + str(path).replace("/", "\\")


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
