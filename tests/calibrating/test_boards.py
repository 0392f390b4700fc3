import re
from xml.etree import ElementTree

import cv2
import numpy as np
import pytest

import handtake
from boards import drawn
from handtake import HandtakeError
from handtake.calibrating.board import OWN_BOARD, Board
from handtake.calibrating.board_files import board_for
from handtake.calibrating.corners import Finder

SLEAP = "board_x = 8\nboard_y = 6\nsquare_length = 20.0\nmarker_length = 15\nmarker_bits = 5\ndict_size = 100\n"
ANIPOSE = "[calibration]\nboard_size = [8, 6]\nboard_square_side_length = 20\nboard_marker_length = 15\n"
ANIPOSE += "board_marker_bits = 5\nboard_marker_dict_number = 100\n"
CALISCOPE = 'columns = 8\nrows = 6\ndictionary = "DICT_5X5_100"\nboard_width = 16\nboard_height = 20\nunits = "cm"\n'


@pytest.mark.parametrize(("paper", "size"), [("a4", (297, 210)), ("Letter", (279.4, 215.9))])
def test_the_pdf_holds_opencvs_board_at_its_true_size(paper, size, tmp_path):
    handtake.write_board(tmp_path / "Board.PDF", paper=paper)
    text = (tmp_path / "Board.PDF").read_bytes().decode("ascii")
    assert np.allclose(np.array(re.search(r"MediaBox \[0 0 (\S+) (\S+)\]", text).groups(), float) * 25.4 / 72, size)
    assert float(re.search(r"(\S+) 0 0 cm", text)[1]) == pytest.approx(72 / 25.4)
    assert all(
        text[int(at) :].startswith(f"{k} 0 obj") for k, at in enumerate(re.findall(r"(\d{10}) 00000 n", text), 1)
    )
    assert "squares of 32 mm" in text and " 200.000 0.250 re" in text
    page = np.full((round(size[1] * 10), round(size[0] * 10)), 255, np.uint8)
    for x, y, w, h in np.round(np.array(re.findall(r"(\S+) (\S+) (\S+) (\S+) re\n", text), float) * 10).astype(int):
        page[y : y + h, x : x + w] = 0
    top, left = np.argwhere(page[::-1] == 0)[0]
    assert (page[::-1][top : top + 1600 : 5, left : left + 2560 : 5] == drawn(8, 5)[32:-32, 32:-32]).all()


def test_the_other_formats_state_their_size(tmp_path):
    for name in ("board.svg", "board.png"):
        handtake.write_board(tmp_path / name)
    assert ElementTree.parse(tmp_path / "board.svg").getroot().get("width") == "297.0mm"
    assert b"pHYs" + (12_000).to_bytes(4) in (tmp_path / "board.png").read_bytes()
    assert cv2.imread(str(tmp_path / "board.png")).shape[:2] == (210 * 12, 297 * 12)
    with pytest.raises(HandtakeError, match=r"Name a \.pdf"):
        handtake.write_board(tmp_path / "board.doc")
    with pytest.raises(HandtakeError, match="a4 or letter"):
        handtake.write_board(tmp_path / "board.pdf", paper="a3")


@pytest.mark.parametrize("legacy", [False, True])
@pytest.mark.parametrize("inverted", [False, True])
@pytest.mark.parametrize("mirrored", [False, True])
def test_corners_keep_their_numbers_however_the_board_is_printed(legacy, inverted, mirrored):
    picture = cv2.GaussianBlur(drawn(5, 4, legacy=legacy), (0, 0), 1)
    picture = np.ascontiguousarray((255 - picture if inverted else picture)[:, :: -1 if mirrored else 1])
    found = Finder(Board(5, 4, 0.03)).find(picture)
    true = np.array([(x * 64 + 31.5, y * 64 + 31.5) for y in range(1, 4) for x in range(1, 5)])
    true[:, 0] = picture.shape[1] - 1 - true[:, 0] if mirrored else true[:, 0]
    assert (found.layout.legacy, found.mirrored) == (legacy, mirrored) and np.allclose(found.pixels, true, atol=0.1)


@pytest.mark.parametrize("squares", [(7, 5), (5, 7), (8, 11), (8, 6), (9, 6), (10, 7), (5, 3)])
def test_another_board_is_not_taken_for_our_own(squares):
    assert Finder(OWN_BOARD).find(cv2.GaussianBlur(drawn(*squares), (0, 0), 1)) is None


def test_a_hidden_corner_is_left_out():
    picture = cv2.circle(drawn(5, 4), (96, 96), 7, 128, -1)
    assert Finder(Board(5, 4, 0.03)).find(cv2.GaussianBlur(picture, (0, 0), 1)).numbers.tolist() == [*range(1, 12)]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    ("name", "text"), [("Board.TOML", SLEAP), ("board.toml", ANIPOSE), ("charuco.toml", CALISCOPE)]
)
def test_a_file_beside_the_footage_says_which_board_it_is(name, text, encoding, tmp_path):
    (tmp_path / name).write_text(text, encoding, newline="\r\n")
    assert board_for([tmp_path], None, None, None, None)[0] == Board(8, 6, 0.02, 0.75, "5X5_100")
    assert board_for([tmp_path], None, 0.05, 0.025, "dict_6x6_50")[0] == Board(8, 6, 0.05, 0.5, "6X6_50")


def test_a_board_that_cannot_be_is_refused(tmp_path):
    assert board_for([tmp_path], None, None, None, None)[0] == OWN_BOARD
    for given, said in [
        (("7x5", None, None, None), "--square"),
        (("2x500", 0.03, None, None), "from 3 to 40"),
        ((None, 32, None, None), "in metres"),
        ((None, None, 0.04, None), "0.95 of a square"),
        ((None, None, None, "9x9"), "no dictionary"),
        (("20x20", 0.03, None, "4X4_50"), "too few markers"),
        ((tmp_path / "none.toml", None, None, None), "does not exist"),
    ]:
        with pytest.raises(HandtakeError, match=said):
            board_for([], *given)
    for text in ("board_x = 8", SLEAP.replace("20.0", "0.02"), SLEAP.replace("8", "inf"), "\0\1", "calibration = 3"):
        (tmp_path / "board.toml").write_text(text)
        with pytest.raises(HandtakeError, match=r"board\.toml is not a board's description"):
            board_for([tmp_path], None, None, None, None)
