import json

import cv2
import numpy as np
import pytest

from handtake import HandtakeError, open_clip
from handtake.errors import HandtakeWarning


def same(a, b):
    frames = zip(a, b, strict=True)
    return a.camera == b.camera and all((x.depth == y.depth).all() and (x.color == y.color).all() for x, y in frames)


def edit_lens(folder, **changes):
    lens = json.loads((folder / "intrinsic.json").read_text()) | changes
    (folder / "intrinsic.json").write_text(json.dumps({k: v for k, v in lens.items() if v is not None}))


def test_depth_comes_in_metres_whatever_its_unit(own_clip, clip_folder):
    edit_lens(own_clip, depth_scale=4000)
    assert np.allclose(open_clip(own_clip).frame(3).depth * 4, open_clip(clip_folder).frame(3).depth)
    assert open_clip(clip_folder).frame(3).depth[220, 230] == pytest.approx(0.44, abs=0.025)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_the_intrinsics_encoding_does_not_matter(own_clip, clip_folder, encoding):
    text = (own_clip / "intrinsic.json").read_text().replace("{", '{"note": "caméra",').replace("\n", "\r\n")
    (own_clip / "intrinsic.json").write_bytes(text.encode(encoding))
    assert open_clip(own_clip).camera == open_clip(clip_folder).camera


def test_ordinary_mess_gives_the_clean_clip(own_clip, clip_folder):
    for path in [*own_clip.glob("*/*")]:
        path.rename(path.with_name(f"frame {int(path.stem)}{path.suffix.upper()}"))
    for junk in (".DS_Store", "._frame 1.PNG", "Thumbs.db"):
        (own_clip / "depth" / junk).write_bytes(b"junk")
    for old, new in (("depth", "Depth"), ("color", "RGB"), ("intrinsic.json", "Intrinsic.JSON")):
        (own_clip / old).rename(own_clip / new)
    assert same(open_clip(own_clip.rename(own_clip.with_name("手 prise n°1"))), open_clip(clip_folder))


def test_a_broken_frame_is_skipped_with_a_warning(own_clip):
    path = own_clip / "depth" / "000007.png"
    path.write_bytes(path.read_bytes()[:500])
    with pytest.warns(HandtakeWarning, match="000007.png"):
        assert [frame.index for frame in open_clip(own_clip)] == [k for k in range(30) if k != 7]


def test_missing_frames_are_said_and_keep_their_time(own_clip, clip_folder):
    (own_clip / "depth" / "000007.png").unlink()
    with pytest.warns(HandtakeWarning, match="skips 1 of its frame numbers, first after 000006.png"):
        frame = open_clip(own_clip).frame(7)
    assert frame.time == 8 / 30 and (frame.color == open_clip(clip_folder).frame(8).color).all()


def test_a_centre_outside_the_picture_is_said(own_clip):
    edit_lens(own_clip, intrinsic_matrix=[400, 0, 0, 0, 400, 0, 0, 0, 1])
    with pytest.warns(HandtakeWarning, match="not inside"):
        open_clip(own_clip)


def test_an_assumed_unit_is_said(own_clip):
    edit_lens(own_clip, depth_scale=None)
    with pytest.warns(HandtakeWarning, match="millimetres"):
        open_clip(own_clip)


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"width": 640}, "640 by 360"),
        ({"width": 100_000, "height": 100_000}, "limit"),
        ({"fps": 0}, "fps"),
        ({"depth_scale": "mm"}, "depth_scale"),
        ({"intrinsic_matrix": [1, 2]}, "nine numbers"),
        ({"intrinsic_matrix": [float("nan")] * 9}, "has NaN in"),
        ({"depth_scale": 0.001}, "units in a metre: 1000"),
        ({"intrinsic_matrix": [0.9, 0, 0, 0, 0.9, 0, 0.5, 0.5, 1]}, "pixels"),
    ],
)
def test_wrong_intrinsics_are_refused_with_the_cause(own_clip, changes, said):
    edit_lens(own_clip, **changes)
    with pytest.raises(HandtakeError, match=said):
        open_clip(own_clip)


@pytest.mark.filterwarnings("ignore::handtake.errors.HandtakeWarning")
def test_damaged_intrinsics_never_raise_anything_else(own_clip, rng):
    clean, refused = (own_clip / "intrinsic.json").read_bytes(), 0
    for _ in range(150):
        data = np.frombuffer(clean, np.uint8).copy()
        data[rng.integers(len(data), size=2)] = rng.choice(list(b'0-9e[]{}",\0\xff'), 2)
        (own_clip / "intrinsic.json").write_bytes(data.tobytes())
        try:
            open_clip(own_clip)
        except HandtakeError as error:
            refused += 1
            assert str(own_clip) in str(error)
    assert refused > 100


def test_colour_of_another_shape_is_not_stretched_silently(own_clip):
    for picture in (own_clip / "color").iterdir():
        cv2.imwrite(str(picture), np.zeros((90, 160, 3), np.uint8))
    with pytest.warns(HandtakeWarning, match="160x90 colour, another shape"):
        assert open_clip(own_clip).frame(0).color.shape == (360, 480, 3)


def test_the_largest_value_is_no_reading(own_clip):
    cv2.imwrite(str(own_clip / "depth" / "000000.png"), np.full((360, 480), 65535, np.uint16))
    assert not open_clip(own_clip).frame(0).depth.any()
