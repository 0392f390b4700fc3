"""Build the Blender extension's zips, each with its wheels and MediaPipe's hand models inside.

python addon/build.py [--all] [--python 3.11|3.13] [--platform NAME] [--no-models] [-o FOLDER]
"""

import argparse
import json
import os
import platform
import re
import subprocess
import sys
import tomllib
import zipfile
from collections.abc import Iterator
from pathlib import Path

ROOT = Path(__file__).parents[1]
WHEELS = tomllib.loads((ROOT / "addon" / "wheels.toml").read_text("utf-8"))
PYTHONS = WHEELS["python"]
_TAGS = {
    "linux-x64": [
        "manylinux1_x86_64",
        "manylinux2014_x86_64",
        *(f"manylinux_2_{minor}_x86_64" for minor in range(17, 29)),
    ],
    "windows-x64": ["win_amd64"],
    "macos-arm64": ["macosx_14_0_arm64"],
    "macos-x64": ["macosx_14_0_x86_64"],
}
_MACHINES = {  # as environment markers name them
    "linux-x64": {"sys_platform": "linux", "platform_machine": "x86_64"},
    "windows-x64": {"sys_platform": "win32", "platform_machine": "AMD64"},
    "macos-arm64": {"sys_platform": "darwin", "platform_machine": "arm64"},
    "macos-x64": {"sys_platform": "darwin", "platform_machine": "x86_64"},
}
# The core is a folder and not a wheel, so that it is never on Blender's path, and an upgrade replaces it whole.
_FOLDERS = {"core/handtake": "python/handtake", "addon/handtake_blender": "python/handtake_blender"}
_FOLDERS |= {"rigs": "python/handtake/rigs"}
_FILES = {"addon/LICENSE": "LICENSE", "LICENSE": "python/handtake/LICENSE"}
_MODELS = "python/handtake/detect/models"
_LICENSES = ["SPDX:GPL-3.0-or-later", "SPDX:MIT", "SPDX:CC0-1.0"]  # of the add-on, the core and the rigs
_FETCH = """import pathlib, sys
from handtake import HandtakeError
from handtake.detect.installing import bundle
try:
    bundle(pathlib.Path(sys.argv[1]))
except HandtakeError as error:
    sys.exit(str(error))
"""
_BRIDGE = "[handtake.bridges]\nblender = handtake_blender.export\n"  # as in pyproject.toml
_INIT = 'from .python.handtake_blender import register, unregister\n\n__all__ = ["register", "unregister"]\n'


def this_platform() -> str:
    system = {"win32": "windows", "darwin": "macos"}.get(sys.platform, sys.platform)
    return f"{system}-{'arm64' if platform.machine().lower() in ('arm64', 'aarch64') else 'x64'}"


def build(python: str, target: str, folder: Path, models: list[Path]) -> Path:
    version = re.findall(r'__version__ = "(.+)"', (ROOT / "core/handtake/__init__.py").read_text("utf-8"))[0]
    wheels = [_wheel(pin, python, target) for pin in pins(python, target)]
    added = {"version": version, "platforms": [target], "wheels": [f"./wheels/{wheel.name}" for wheel in wheels]}
    added |= {key: value for key, value in PYTHONS[python].items() if key.startswith("blender")}
    added["license"] = [*_LICENSES, "SPDX:Apache-2.0"] if models else _LICENSES
    manifest = (ROOT / "addon/blender_manifest.toml").read_text("utf-8").partition("\n")[2]
    manifest += "".join(f"{key} = {json.dumps(value)}\n" for key, value in added.items())
    path = folder / f"handtake-{version}-py{python}-{target}.zip"
    folder.mkdir(parents=True, exist_ok=True)
    with zipfile.ZipFile(path.with_suffix(".part"), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("blender_manifest.toml", manifest)
        archive.writestr("__init__.py", _INIT)
        archive.writestr("python/handtake.dist-info/METADATA", f"Name: handtake\nVersion: {version}\n")
        archive.writestr("python/handtake.dist-info/entry_points.txt", _BRIDGE)
        for source, name in _sources():
            archive.write(source, name)
        for model in models:
            archive.write(model, f"{_MODELS}/{model.name}")
        for wheel in wheels:
            archive.write(wheel, f"wheels/{wheel.name}", zipfile.ZIP_STORED)
    return path.with_suffix(".part").replace(path)


def pins(python: str, target: str, every: bool = False) -> list[str]:
    """The zip's packages, or `every` one, at the versions that the tests run with on that Python and platform."""
    environment = _MACHINES[target] | {"python_version": python}
    found = []
    for line in (ROOT / "constraints.txt").read_text("utf-8").splitlines():
        pin, _, marker = line.partition("; ")
        name, pinned, _ = pin.partition("==")
        wanted = pinned and (every or name in WHEELS["packages"])
        if wanted and (not marker or _holds(marker, environment)):
            found.append(pin)
    return found


def _holds(marker: str, environment: dict[str, str]) -> bool:
    """Only ==, !=, `and` and `or`. pip judges markers by the machine that it runs on, and the build needs no more."""
    if " or " in marker:
        return any(_holds(part, environment) for part in marker.split(" or "))
    if " and " in marker:
        return all(_holds(part, environment) for part in marker.split(" and "))
    name, operator, value = marker.split()
    equal = environment[name] == value.strip('"')
    return {"==": equal, "!=": not equal}[operator]


def _sources() -> Iterator[tuple[Path, str]]:
    for source, name in _FOLDERS.items():
        for path in sorted((ROOT / source).rglob("*.*")):
            inside = f"{name}/{path.relative_to(ROOT / source).as_posix()}"
            if not ("__pycache__" in path.parts or path.name.startswith(".") or inside.startswith(f"{_MODELS}/")):
                yield path, inside
    yield ROOT / "rigs/LICENSE", "python/handtake/rigs/LICENSE"
    yield from ((ROOT / source, name) for source, name in _FILES.items())


def _wheel(pin: str, python: str, target: str) -> Path:
    """From the package index that pip is set up for. It is kept in build/ for next time."""
    folder = ROOT / "build" / "wheels" / f"{python}-{target}" / pin.replace("==", "-")
    if not any(folder.glob("*.whl")):
        command = [sys.executable, "-m", "pip", "download", "--quiet", "--no-deps", "--only-binary", ":all:"]
        command += ["--python-version", python, *(f"--platform={tag}" for tag in _TAGS[target])]
        subprocess.run([*command, "--dest", str(folder), pin], check=True)
    return next(folder.glob("*.whl"))


def _models() -> list[Path]:
    """With their licence. The core fetches them and checks their hashes, and they are kept in build/ for next time."""
    folder, environment = ROOT / "build" / "models", os.environ | {"PYTHONPATH": str(ROOT / "core")}
    if subprocess.run([sys.executable, "-P", "-c", _FETCH, folder], env=environment).returncode:
        sys.exit("MediaPipe's hand models could not be had. To build without them, give --no-models.")
    return [*sorted(folder.glob("*.tflite")), folder / "LICENSE", folder / "NOTICE"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--all", action="store_true", help="for every platform, and not only this machine's")
    parser.add_argument("--python", choices=list(PYTHONS), help="for this Python only")
    parser.add_argument("--platform", choices=list(_TAGS), default=this_platform())
    parser.add_argument("--no-models", action="store_true", help="leave out MediaPipe's hand models")
    parser.add_argument("-o", "--output", type=Path, default=ROOT / "dist")
    given = parser.parse_args()
    wanted = [
        (python, target)
        for python in ([given.python] if given.python else PYTHONS)
        for target in PYTHONS[python]["platforms"]
        if given.all or target == given.platform
    ]
    if not wanted:
        parser.error(f"There is no zip for {given.platform} on that Python. See addon/wheels.toml, or use --all.")
    models = [] if given.no_models else _models()
    for python, target in wanted:
        print(build(python, target, given.output, models), flush=True)


if __name__ == "__main__":
    main()
