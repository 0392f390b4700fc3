"""The time and memory that `handtake info` takes on small files that are made to take much.

python benchmarks/small_files.py
"""

import runpy
import subprocess
import sys
import tempfile
from pathlib import Path

from reference import header, row

_TESTS = Path(__file__).parents[1] / "tests"
# A child's peak memory starts at its parent's, so a small process stands between.
_MEASURE = """import resource, subprocess, sys, time
began = time.perf_counter()
status = subprocess.call(sys.argv[1:], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
print(status, time.perf_counter() - began, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024)"""


def info(path: Path) -> tuple[int, float, float]:
    """Its status, seconds and megabytes, on Linux."""
    command = [sys.executable, "-c", _MEASURE, sys.executable, "-m", "handtake", "info", str(path)]
    status, seconds, megabytes = subprocess.check_output(command).split()
    return int(status), float(seconds), float(megabytes)


def main(folder: Path) -> None:
    sys.path.append(str(_TESTS))
    usual = info(_TESTS / "samples" / "version-3.take")[1]
    header("File", "Status", "Seconds", "Times a small take's", "MB")
    for name, write in runpy.run_path(str(_TESTS / "hostile.py"))["WRITERS"].items():
        write(folder / name)
        status, seconds, megabytes = info(folder / name)
        row(name, str(status), f"{seconds:.1f}", f"{seconds / usual:.1f}", f"{megabytes:.0f}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
