"""The entry point that the core writes Blender's formats through."""

import subprocess
import sys
import tempfile
from pathlib import Path

from handtake.errors import HandtakeError
from handtake.take.archive import write_take
from handtake.take.take import Take

LAST_FRAME = 1_048_574  # Blender's own limit


def write(take: Take, path: Path) -> None:
    """Blender runs in a process of its own, so that a caller who has a file open in `bpy` keeps it."""
    if take.times[-1] * take.fps > LAST_FRAME:
        raise HandtakeError(f"{path.name} would go past frame {LAST_FRAME}, Blender's limit. Choose a lower --fps.")
    with tempfile.TemporaryDirectory(prefix="handtake-") as folder:
        source, written = Path(folder, "source.take"), Path(folder, "out" + path.suffix.lower())
        write_take(take, source)
        command = [sys.executable, "-P", "-m", "handtake_blender.writers", str(source), str(written)]
        result = subprocess.run(command, capture_output=True, encoding="utf-8", errors="replace", check=False)
        if result.returncode == 0 and written.exists():
            path.write_bytes(written.read_bytes())
            return
    lines = result.stderr.strip().splitlines() or [f"it ended with status {result.returncode}"]
    if lines[-1].startswith("ImportError"):
        raise HandtakeError(
            f"{path.name} needs Blender's bpy module, which does not load ({lines[-1]}). "
            "On Linux, install the system libraries that the README lists."
        )
    raise RuntimeError("Blender failed:\n" + "\n".join(lines))
