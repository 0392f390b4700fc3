"""`handtake export`."""

from argparse import Namespace
from pathlib import Path

from handtake.cli.guard import keep_if_updated
from handtake.cli.terminal import Terminal
from handtake.cli.writing import check_outputs, write_each
from handtake.errors import HandtakeError
from handtake.observe.level import tilt_and_roll
from handtake.retarget.files import Character
from handtake.take import outputs
from handtake.take.cleanup import Cleanup
from handtake.take.source import footage_of
from handtake.take.take import Take


def export(given: Namespace, terminal: Terminal) -> None:
    take, clip, angles = Take.load(given.take), None, given.level
    check_outputs(given.output, thorough=False)
    character = _character(given, terminal)
    if isinstance(angles, str) or any(path.suffix.lower() == ".mp4" for path in given.output):
        clip = footage_of(take, given.footage)
        angles = tilt_and_roll(clip, angles) if isinstance(angles, str) else angles
    tilt, roll = angles
    cleanup = Cleanup(
        given.smooth, given.frames, given.motion, tilt, roll, given.mirror, given.loop, given.reduce / 1000
    )
    take = cleanup.applied(take if given.start is None else take.placed(given.start, given.fps), terminal)
    take = take if given.fps is None else take.resampled(given.fps)

    def write(path: Path) -> None:
        if character and path.suffix.lower() in outputs.BLENDER_SUFFIXES:
            choices = {"follow": given.follow, "facing": given.facing, "touch": not given.no_touch}
            follow = character.export(take, path, progress=terminal, **choices)
            terminal.result(f"The character follows the take as with --follow {follow}.")
        else:
            outputs.write(take, path, terminal, clip, bare=given.bare, facing=given.facing)

    write_each(given, write, terminal)


def _character(given: Namespace, terminal: Terminal) -> Character | None:
    if given.character is None:
        if given.map or given.save_map or given.bone or given.no_touch or given.follow != "auto":
            raise HandtakeError("--follow, --no-touch and the bone map are for a character. Give --character FILE.")
        return None
    if not any(path.suffix.lower() in outputs.BLENDER_SUFFIXES for path in given.output):
        raise HandtakeError(
            f"No output can hold {given.character}. Give -o with one of {', '.join(outputs.BLENDER_SUFFIXES)}."
        )
    terminal("Reading the character", 0, 1)
    character = Character(given.character, bones=dict(given.bone), preset=given.map)
    if given.save_map:
        keep_if_updated(given.save_map, given, terminal)
        character.save_map(given.save_map)
        terminal.result(f"Wrote {given.save_map}")
    return character
