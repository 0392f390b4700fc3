"""The most that footage may be. Each is checked from a header, before anything of that size is allocated."""

from pathlib import Path

from handtake.errors import HandtakeError

LONGEST_SIDE, MAX_PIXELS = 16_384, 8192 * 8192
MAX_FRAMES = 500_000
MAX_PIECE_BYTES = 512 << 20  # of one picture's file, or of one member, chunk or message of a recording, unpacked
MAX_LIST_BYTES = 128 << 20  # of a text that has a line for each frame


def unpacked_limit(path: Path, most: int = MAX_PIECE_BYTES) -> int:
    """A small file cannot ask for much memory. Even a blank picture of 4K fits."""
    return min(max(100 * path.stat().st_size, 64 << 20), most)


def text_limit(path: Path) -> int:
    """Of a JSON text in an archive, which takes twenty times its size once it is parsed."""
    return min(max(8 * path.stat().st_size, 4 << 20), MAX_LIST_BYTES)


def check_size(name: object, width: int, height: int) -> None:
    if min(width, height) < 1:
        raise HandtakeError(f"{name} gives a picture of {width} by {height}, so it is damaged. Copy it again.")
    if max(width, height) > LONGEST_SIDE or width * height > MAX_PIXELS:
        raise HandtakeError(
            f"{name} gives a picture of {width} by {height}, over the limit of 8192 by 8192. Scale the footage down."
        )


def check_bytes(name: object, count: int, limit: int = MAX_PIECE_BYTES) -> None:
    if count > limit:
        raise HandtakeError(
            f"{name} would take {count >> 20} MB, over the limit of {limit >> 20} MB. Is it damaged, or the wrong file?"
        )


def check_frames(name: object, count: int) -> None:
    if count > MAX_FRAMES:
        raise HandtakeError(f"{name} has over {MAX_FRAMES} frames, the limit. Split it into shorter clips.")
