"""Our own board on a sheet of paper, at its true size."""

import os
import struct
import zlib
from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np

from handtake.calibrating.board import OWN_BOARD, Board
from handtake.errors import HandtakeError
from handtake.support.files import replacing

PAPERS = {"a4": (297.0, 210.0), "letter": (279.4, 215.9)}  # millimetres, on their sides
_TOP = 14.0  # millimetres above the board
_RULER = 200  # millimetres
_TYPE = 3.2  # millimetres: the size of the letters
_POINTS = 72 / 25.4  # in a millimetre
_DOTS = 12  # in a millimetre of a PNG, so that every edge of the board falls between pixels


@dataclass(frozen=True)
class _Sheet:
    """In millimetres from the top left."""

    size: tuple[float, float]
    blacks: list[tuple[float, float, float, float]]  # left, top, width and height
    lines: list[tuple[float, float, str]]  # left and baseline


def write_board(path: str | os.PathLike[str], *, paper: str = "a4") -> None:
    """Write the board that `calibrate` expects, to print at 100%: a .pdf, .svg or .png, for "a4" or "letter"."""
    path, size = Path(path), PAPERS.get(str(paper).strip().lower())
    if size is None:
        raise HandtakeError(f"paper cannot be {paper!r}. Give {' or '.join(PAPERS)}.")
    if path.suffix.lower() not in FORMATS:
        raise HandtakeError(f"{path} cannot hold a board. Name a .pdf, which prints most surely, an .svg or a .png.")
    with replacing(path) as draft:
        draft.write_bytes(FORMATS[path.suffix.lower()](_sheet(OWN_BOARD, size)))


def _sheet(board: Board, size: tuple[float, float]) -> _Sheet:
    side, markers = board.square * 1000, board.markers()
    left, bits = round((size[0] - board.columns * side) / 2), markers.markerSize + 2
    numbers = {tuple(cell): number for number, cell in enumerate(board.cells.tolist())}
    blacks, bit = [], side * board.fill / bits
    for column, row in np.ndindex(board.columns, board.rows):
        x, y, inset = left + column * side, _TOP + row * side, side * (1 - board.fill) / 2
        if (column, row) in numbers:
            dark = np.argwhere(markers.generateImageMarker(numbers[column, row], bits) == 0).tolist()
            blacks += [(x + inset + across * bit, y + inset + down * bit, bit, bit) for down, across in dark]
        else:
            blacks.append((x, y, side, side))
    y = _TOP + board.rows * side + 13
    blacks.append((left, y, _RULER, 0.25))
    blacks += [(left + at - 0.125, y - (tall := 1.5 if at % 50 else 3), 0.25, tall) for at in range(0, _RULER + 1, 10)]
    title = f"handtake ChArUco board: {board}, markers of {side * board.fill:g} mm, DICT_{board.dictionary}."
    advice = (
        f"Print at 100% and glue it flat. If the ruler is not {_RULER} mm long, measure a square and give its size."
    )
    lines = [(left + _RULER + 3.0, y, f"{_RULER} mm"), (left, y + 6, title), (left, y + 11, advice)]
    return _Sheet(size, blacks, lines)


def _pdf(sheet: _Sheet) -> bytes:
    width, height = sheet.size
    marks = [f"{_POINTS:.6f} 0 0 {_POINTS:.6f} 0 0 cm"]
    # They are filled as one shape, which leaves no seams between neighbours.
    marks += [*(f"{x:.3f} {height - y - h:.3f} {w:.3f} {h:.3f} re" for x, y, w, h in sheet.blacks), "f"]
    marks += [f"BT /F1 {_TYPE} Tf {x:.3f} {height - y:.3f} Td ({text}) Tj ET" for x, y, text in sheet.lines]
    content = "\n".join(marks)
    objects = [
        "<< /Type /Catalog /Pages 2 0 R /ViewerPreferences << /PrintScaling /None >> >>",
        "<< /Type /Pages /Kids [3 0 R] /Count 1 >>",
        f"<< /Type /Page /Parent 2 0 R /MediaBox [0 0 {width * _POINTS:.3f} {height * _POINTS:.3f}] /Contents 4 0 R "
        "/Resources << /Font << /F1 5 0 R >> >> >>",
        f"<< /Length {len(content)} >>\nstream\n{content}\nendstream",
        "<< /Type /Font /Subtype /Type1 /BaseFont /Helvetica /Encoding /WinAnsiEncoding >>",
    ]
    text, index = "%PDF-1.6\n", f"xref\n0 {len(objects) + 1}\n0000000000 65535 f \n"
    for number, body in enumerate(objects, 1):
        index += f"{len(text):010} 00000 n \n"
        text += f"{number} 0 obj\n{body}\nendobj\n"
    trailer = f"trailer\n<< /Size {len(objects) + 1} /Root 1 0 R >>\nstartxref\n{len(text)}\n%%EOF\n"
    return (text + index + trailer).encode("ascii")


def _svg(sheet: _Sheet) -> bytes:
    width, height = sheet.size
    shape = "".join(f"M{x:g} {y:g}h{w:g}v{h:g}h-{w:g}z" for x, y, w, h in sheet.blacks)
    font = f'font-family="Helvetica, Arial, sans-serif" font-size="{_TYPE}"'
    parts = [
        '<svg xmlns="http://www.w3.org/2000/svg"',
        f'width="{width}mm" height="{height}mm" viewBox="0 0 {width} {height}">',
        f'<rect width="{width}" height="{height}" fill="white"/><path d="{shape}"/>',
        *(f'<text x="{x:g}" y="{y:g}" {font}>{text}</text>' for x, y, text in sheet.lines),
        "</svg>\n",
    ]
    return "\n".join(parts).encode("ascii")


def _png(sheet: _Sheet) -> bytes:
    page = np.full([round(side * _DOTS) for side in sheet.size[::-1]], 255, np.uint8)
    for x, y, w, h in sheet.blacks:
        page[round(y * _DOTS) : round((y + h) * _DOTS), round(x * _DOTS) : round((x + w) * _DOTS)] = 0
    for x, y, text in sheet.lines:
        cv2.putText(page, text, (round(x * _DOTS), round(y * _DOTS)), cv2.FONT_HERSHEY_SIMPLEX, 1.1, 0, 2, cv2.LINE_AA)
    data, scale = cv2.imencode(".png", page)[1].tobytes(), b"pHYs" + struct.pack(">IIB", _DOTS * 1000, _DOTS * 1000, 1)
    header = 33  # bytes: the signature and the first chunk
    return data[:header] + struct.pack(">I", 9) + scale + struct.pack(">I", zlib.crc32(scale)) + data[header:]


FORMATS = {".pdf": _pdf, ".svg": _svg, ".png": _png}
