"""A place on a timeline, as people write it."""

import re

from handtake.errors import HandtakeError

_TIMECODE = re.compile(r"(\d{1,2}):([0-5]?\d):([0-5]?\d)([:;.+])(\d{1,3})")


def frame_at(text: str, fps: float) -> int:
    """A frame's number, or SMPTE timecode, where 00:00:00:00 is frame 0. A semicolon before the frames drops some."""
    text, nominal = text.strip(), max(1, round(fps))
    if re.fullmatch(r"-?\d{1,9}", text):
        return int(text)
    match = _TIMECODE.fullmatch(text)
    if not match or int(match[5]) >= nominal:
        raise HandtakeError(
            f"{text!r} is not a frame or a timecode at {fps:g} a second. Write one such as 120 or 01:00:04:00."
        )
    minutes = int(match[1]) * 60 + int(match[2])
    # At 29.97, two numbers are skipped at the start of every minute but each tenth.
    dropped = nominal // 15 * (minutes - minutes // 10) if match[4] == ";" and abs(fps - nominal) > 0.01 else 0
    return (minutes * 60 + int(match[3])) * nominal + int(match[5]) - dropped
