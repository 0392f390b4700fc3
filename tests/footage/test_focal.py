"""A lens in millimetres or as a field of view, from the user or from a video's metadata."""

import struct
import warnings
from dataclasses import replace

import av
import numpy as np
import pytest

from handtake import HandtakeError, Take, open_clip
from handtake.cli.main import main
from handtake.errors import AssumedWarning
from handtake.footage.quicktime import track_tags
from handtake.take.source import footage_of

KEY = "com.apple.quicktime.camera.focal_length.35mm_equivalent"


def video(path, size=(144, 96), tags=None):
    with av.open(str(path), "w", options={"movflags": "use_metadata_tags"} if path.suffix == ".mov" else {}) as file:
        file.metadata.update(tags or {})
        stream = file.add_stream("mpeg4", 25)
        stream.width, stream.height = size
        for _ in range(3):
            file.mux(stream.encode(av.VideoFrame.from_ndarray(np.zeros((*size[::-1], 3), np.uint8), format="bgr24")))
        file.mux(stream.encode())
    return path


def box(kind, *parts):
    return struct.pack(">I4s", 8 + sum(map(len, parts)), kind) + b"".join(parts)


def as_an_iphone_has_it(path, kind, value):
    """In the video's track, which is the last one. The index is at the file's end, so no offset moves."""
    names = b"com.apple.quicktime.camera.lens_model", KEY.encode()
    keys = box(b"keys", struct.pack(">II", 0, 2), *(box(b"mdta", name) for name in names))
    values = (1, b"back camera 5.1mm f/1.6"), (kind, value)
    items = [box(struct.pack(">I", n), box(b"data", struct.pack(">II", k, 0), v)) for n, (k, v) in enumerate(values, 1)]
    meta = box(b"meta", box(b"hdlr", bytes(8), b"mdta", bytes(14)), keys, box(b"ilst", *items))
    data = bytearray(video(path).read_bytes())
    for name in (b"moov", b"trak"):
        start = data.index(name) - 4
        (size,) = struct.unpack_from(">I", data, start)
        struct.pack_into(">I", data, start, size + len(meta))
    path.write_bytes(data[: start + size] + meta + data[start + size :])
    return path


@pytest.mark.parametrize("size", [(144, 108), (108, 144)])
@pytest.mark.parametrize(("lens", "pixels"), [("27mm", 108), (" 36 MM", 144), ("90deg", 72), ("90° diagonal", 90)])
def test_a_lens_is_of_the_longer_side_however_the_phone_was_held(tmp_path, size, lens, pixels):
    camera = open_clip(video(tmp_path / "a.mp4", size), lens=lens).camera
    assert (camera.fx, camera.fy) == pytest.approx((pixels, pixels))
    assert (camera.cx, camera.cy) == ((size[0] - 1) / 2, (size[1] - 1) / 2)


@pytest.mark.parametrize(("lens", "said"), [("4.2mm", "equivalent"), ("180deg", "calibrate"), ("wide", "such as")])
def test_a_lens_that_cannot_be_is_refused(tmp_path, lens, said):
    with pytest.raises(HandtakeError, match=said):
        open_clip(video(tmp_path / "a.mp4"), lens=lens)


@pytest.mark.parametrize(("kind", "value"), [(1, b"27"), (21, b"\0\x1b"), (23, struct.pack(">f", 27))])
def test_an_iphones_lens_is_read_from_its_track_and_yields_to_the_users(tmp_path, kind, value):
    path = as_an_iphone_has_it(tmp_path / "a.mov", kind, value)
    with warnings.catch_warnings(action="error"):
        assert open_clip(path).camera.fx == 108
    assert open_clip(path, lens=200).camera.fx == 200


@pytest.mark.parametrize("name", ["a.mov", "a.mkv"])
def test_a_copy_that_has_it_among_the_files_own_tags_gives_the_same(tmp_path, name):
    assert open_clip(video(tmp_path / name, tags={KEY: "27"})).camera.fx == 108


@pytest.mark.parametrize("value", [b"0", b"nan", b"", b"99999"])
def test_a_senseless_one_counts_as_none(tmp_path, value):
    with pytest.warns(AssumedWarning, match="lens"):
        assert open_clip(as_an_iphone_has_it(tmp_path / "a.mov", 1, value)).camera.fx == 0.8 * 144


def test_damaged_metadata_never_raises(tmp_path, rng):
    path = as_an_iphone_has_it(tmp_path / "a.mov", 23, struct.pack(">f", 27))
    whole = np.fromfile(path, np.uint8)
    results = set()
    for _ in range(400):
        data = whole.copy()
        data[rng.integers(len(data) - 500, len(data), 3)] = rng.choice([0, 1, 8, 255], 3)
        data.tofile(path)
        results.add(track_tags(path).get(KEY))
    assert {"27.0", None} <= results


def test_a_take_that_assumed_the_usual_lens_still_finds_its_footage(tmp_path):
    path = as_an_iphone_has_it(tmp_path / "a.mov", 1, b"27")
    old = open_clip(path, lens=0.8 * 144)
    take = Take(np.arange(3), old.times, old.fps, old.camera, {}, str(path), {})
    assert footage_of(take).camera == old.camera
    with pytest.raises(HandtakeError, match="other lenses"):
        footage_of(replace(take, camera=open_clip(path, lens=300).camera))


def test_the_command_takes_it_and_says_what_the_video_states(tmp_path, capsys):
    path = as_an_iphone_has_it(tmp_path / "a.mov", 1, b"27")
    assert main(["info", str(path)]) == 0 and "27mm" in capsys.readouterr().out
    assert main(["info", str(path), "--lens", "90deg"]) == 0 and "72" in capsys.readouterr().out
