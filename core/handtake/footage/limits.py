"""The most that footage may be. Each is checked from a header, before anything of that size is allocated."""

from handtake.errors import HandtakeError

LONGEST_SIDE, MAX_PIXELS = 16_384, 8192 * 8192
MAX_FRAMES = 500_000
MAX_PIECE_BYTES = 512 << 20  # of one picture's file, or of one member, chunk or message of a recording, unpacked
MAX_LIST_BYTES = 128 << 20  # of a text that has a line for each frame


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
