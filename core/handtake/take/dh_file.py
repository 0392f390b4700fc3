"""The .dh file: the Denavit-Hartenberg table of each hand, as TOML, in millimetres and degrees."""

from pathlib import Path
from typing import Any

import numpy as np

from handtake.errors import HandtakeError
from handtake.footage.storage import parse_toml
from handtake.model.anatomy import DIGITS, SIDES
from handtake.model.dh import Row, rows_of
from handtake.support.files import parsing, read_text
from handtake.take.data import TakeData

SUFFIX = ".dh"
FORMAT = "handtake dh"
VERSION = 1
MAX_ROWS = 32  # of a digit
_MAX_NUMBER = 1000
_PREAMBLE = f"""# A row is Rz(theta + gain * angle) Tz(d) Tx(a) Rx(alpha), in millimetres and degrees.
# A digit goes from the wrist to its tip. At the wrist, y is toward the fingers and z out of the back of the hand.
format = "{FORMAT}"
version = {VERSION}
"""


def write_dh(take: TakeData, path: Path) -> None:
    lines = [_PREAMBLE]
    for side, motion in take.hands.items():
        body = motion.body
        body = body.shaped(np.zeros(len(body.modes)), float(np.exp(np.nanmedian(motion.parameters[:, body.size]))))
        lines.append(f"[{side}]")
        for digit in DIGITS:
            lines += [f"{digit} = [", *map(_line, rows_of(body, digit)), "]"]
        lines.append("")
    path.write_text("\n".join(lines), encoding="utf-8", newline="\n")


def _line(row: Row) -> str:
    numbers = {"d": row.d * 1000, "theta": np.degrees(row.theta), "a": row.a * 1000, "alpha": np.degrees(row.alpha)}
    cells = [f"{name} = {round(number, 3) + 0.0:8.3f}" for name, number in numbers.items()]
    if row.angle:
        cells.append(f'angle = "{row.angle}"')
    if row.gain != 1:
        cells.append(f"gain = {row.gain:g}")
    return f"  {{ {', '.join(cells)} }},"


def read_dh(path: Path) -> dict[str, dict[str, list[Row]]]:
    """The rows, by side and digit."""
    text = read_text(path)
    with parsing(path, "a hand's DH table", "Write one from a take, with handtake export -o hand.dh, and edit that."):
        data = parse_toml(text)
        if data.pop("format") != FORMAT:
            raise ValueError(f'its format is not "{FORMAT}"')
        if data.pop("version") > VERSION:
            raise HandtakeError(f"{path} is from a newer handtake. Install that one to read it.")
        if not data or data.keys() - SIDES:
            raise ValueError("it should have [left], [right] or both, and nothing else")
        return {side: {digit: _rows(hand[digit], f"{side} {digit}") for digit in DIGITS} for side, hand in data.items()}


def _rows(entries: list[dict[str, Any]], where: str) -> list[Row]:
    if len(entries) > MAX_ROWS:
        raise ValueError(f"the {where} has over {MAX_ROWS} rows, the limit")
    rows = []
    for number, entry in enumerate(entries, start=1):
        numbers = {"gain": 1} | {key: value for key, value in entry.items() if key != "angle"}
        if numbers.keys() != {"d", "theta", "a", "alpha", "gain"}:
            raise ValueError(
                f"row {number} of the {where} should have d, theta, a and alpha, and may have angle and gain"
            )
        if "gain" in entry and "angle" not in entry:
            raise ValueError(f"row {number} of the {where} has a gain, but no angle")
        for key, value in numbers.items():
            if type(value) not in (int, float) or not abs(value) <= _MAX_NUMBER:
                raise ValueError(
                    f"{key} in row {number} of the {where} is not a number from -{_MAX_NUMBER} to {_MAX_NUMBER}"
                )
        theta, alpha = np.radians([numbers["theta"], numbers["alpha"]])
        angle = str(entry.get("angle", ""))
        rows.append(Row(numbers["d"] / 1000, theta, numbers["a"] / 1000, alpha, angle, numbers["gain"]))
    return rows
