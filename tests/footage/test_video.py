"""A video gives the pictures that a player shows."""

import os
import struct
import subprocess
import sys
import warnings
from fractions import Fraction
from functools import cache

import av
import cv2
import numpy as np
import pytest

import handtake
from handtake import open_clip
from handtake.errors import AssumedWarning
from handtake.footage import decoding, hdr
from helpers import needs_shared
from recordings import SHARED

pytestmark = pytest.mark.filterwarnings("error::handtake.HandtakeWarning", "ignore::handtake.errors.AssumedWarning")
WIDTH, HEIGHT = 128, 96


def picture(number):
    """Smooth, with no symmetry, and a bar whose place tells its number."""
    v, u = np.indices((HEIGHT, WIDTH))
    drawn = np.dstack([40 + u, 40 + v, np.full_like(u, 90)])
    drawn[:24, 2 * number : 2 * number + 12] = 200
    return drawn.astype(np.uint8)


def write(path, pictures, codec="libx264", options=None, sound=0, layout="bgr24", fields=None, container=None):
    with av.open(str(path), "w", format=container) as file:
        stream = file.add_stream(codec, 25, options={"crf": "8", "g": "12", "qmax": "2"} | (options or {}))
        stream.height, stream.width = pictures[0].shape[:2]
        for name, value in (fields or {}).items():
            setattr(stream.codec_context, name, value)
        heard = file.add_stream("aac", 8000, layout="mono") if sound else None
        for number, drawn in enumerate(pictures):
            frame = av.VideoFrame.from_ndarray(drawn, format=layout)
            frame.pts = number
            file.mux(stream.encode(frame))
        file.mux(stream.encode())
        if heard:
            silence = av.AudioFrame.from_ndarray(np.zeros((1, 8000 * sound), np.float32), "fltp", "mono")
            silence.sample_rate = 8000
            file.mux([*heard.encode(silence), *heard.encode()])
    return path


def number_in(frame):
    return int(np.argmin([np.abs(frame.color[:24] - picture(k)[:24].astype(int)).sum() for k in range(56)]))


def shows(frame, wanted, levels=4):
    return frame.color.shape == wanted.shape and np.abs(frame.color - wanted.astype(int)).mean() < levels


@pytest.mark.parametrize(
    ("matrix", "shown"),
    [
        ((1, 0, 0, 1), lambda p: p),
        ((-1, 0, 0, 1), lambda p: p[:, ::-1]),
        ((1, 0, 0, -1), lambda p: p[::-1]),
        ((-1, 0, 0, -1), lambda p: np.rot90(p, 2)),
        ((0, 1, -1, 0), lambda p: np.rot90(p, -1)),
        ((0, -1, 1, 0), lambda p: np.rot90(p, 1)),
        ((0, 1, 1, 0), lambda p: p.transpose(1, 0, 2)),
        ((0, -1, -1, 0), lambda p: np.rot90(p, 2).transpose(1, 0, 2)),
    ],
)
def test_every_turn_and_flip_of_the_display_matrix(tmp_path, matrix, shown):
    data = write(path := tmp_path / "a.mp4", [picture(0)] * 2).read_bytes()
    (a, b, c, d), at = (entry << 16 for entry in matrix), data.index(b"tkhd") + 44
    path.write_bytes(data[:at] + struct.pack(">9i", a, b, 0, c, d, 0, 0, 0, 1 << 30) + data[at + 36 :])
    assert shows(open_clip(path).frame(1), shown(picture(0)))


def test_wide_pixels_are_made_square_unless_the_lens_was_measured_on_them(tmp_path):
    squeezed = cv2.resize(picture(0), (96, HEIGHT), interpolation=cv2.INTER_AREA)
    path = write(tmp_path / "a.MTS", [squeezed] * 3, fields={"sample_aspect_ratio": Fraction(4, 3)})
    assert shows(open_clip(path).frame(0), picture(0)) and shows(open_clip(path, lens=100).frame(0), picture(0))
    assert shows(open_clip(path, lens=(75, 100, 47.5, 47.5)).frame(0), squeezed)


def test_an_interlaced_picture_has_no_comb(tmp_path):
    woven = picture(0)
    woven[1::2] = picture(20)[1::2]
    path = write(tmp_path / "a.mts", [woven] * 3, options={"x264-params": "tff=1"})
    assert np.abs(open_clip(path).frame(0).color[:20, :, 1] - picture(0)[:20, :, 1].astype(int)).max() < 50


def copied(source, path):
    """With the stamps of decoding for those of showing, as FFmpeg makes up from an AVI."""
    with av.open(str(source)) as old, av.open(str(path), "w") as new:
        stream = new.add_stream_from_template(old.streams.video[0])
        for packet in filter(lambda packet: packet.size, old.demux()):
            packet.pts, packet.stream = packet.dts, stream
            new.mux(packet)
    return path


@pytest.mark.parametrize(
    ("name", "codec"),
    [("a.avi", "libx264"), ("a.avi", "mpeg4"), ("copied.mp4", "mpeg4"), ("a.mp4", "libx264"), ("a.mpg", "mpeg2video")],
)
def test_b_frames_come_in_the_order_of_showing_however_they_are_asked_for(tmp_path, name, codec, rng):
    options = {"bf": "2", "x264-params": "b-adapt=0"}
    path = write(tmp_path / name.replace("copied.mp4", "a.avi"), [*map(picture, range(50))], codec, options)
    path = copied(path, tmp_path / name) if name.startswith("copied") else path
    for order in (range(50), range(49, -1, -1), rng.permutation(50).tolist()):
        clip = open_clip(path)
        assert len(clip) == 50 and clip.fps == 25 and [number_in(clip.frame(k)) for k in order] == list(order)


def test_a_long_sound_is_no_damage_and_a_cut_is(tmp_path):
    assert len(open_clip(write(tmp_path / "a.mp4", [picture(0)] * 5, sound=6))) == 5
    data = write(path := tmp_path / "a.mkv", [picture(k % 50) for k in range(200)]).read_bytes()
    path.write_bytes(data[: len(data) // 3])
    with pytest.warns(handtake.HandtakeWarning, match="cut off"):
        open_clip(path, lens=100)


@pytest.mark.parametrize(
    ("name", "codec", "container"),
    [
        ("a.ts", "libx264", None),
        ("a.mxf", "mpeg2video", None),
        ("a.3gp", "mpeg4", None),
        ("a.FLV", "libx264", None),
        ("a.vob", "mpeg2video", None),
        ("a.insv", "libx264", "mp4"),
        ("no suffix", "libx264", "mp4"),
    ],
)
def test_other_containers(tmp_path, name, codec, container):
    clip = open_clip(write(tmp_path / name, [*map(picture, range(20))], codec, container=container))
    assert [number_in(frame) for frame in clip] == list(range(20))


def test_of_two_videos_that_were_joined_the_first_is_read_and_never_mixed_with_the_second(tmp_path):
    parts = [write(tmp_path / "part.ts", [*map(picture, range(first, first + 25))]).read_bytes() for first in (0, 25)]
    (tmp_path / "joined.ts").write_bytes(b"".join(parts))
    with pytest.warns(handtake.HandtakeWarning, match="only its first part"):
        clip = open_clip(tmp_path / "joined.ts")
    assert len(clip) in (24, 25) and [number_in(clip.frame(k)) for k in (20, 3, 14)] == [20, 3, 14]


def signal_of(nits, transfer):
    """BT.2100's own equations, forward."""
    if transfer == hdr.PQ:
        power = (nits / 10_000) ** (2610 / 16384)
        return ((3424 / 4096 + 2413 / 128 * power) / (1 + 2392 / 128 * power)) ** (2523 / 32)
    luminance = nits @ (0.2627, 0.6780, 0.0593) / 1000
    scene = nits / 1000 * luminance[..., None] ** (-0.2 / 1.2)
    return np.where(scene <= 1 / 12, np.sqrt(3 * scene), 0.17883277 * np.log(np.abs(12 * scene - 0.28466892)) + 0.55991)


@pytest.mark.parametrize("transfer", [hdr.HLG, hdr.PQ])
def test_hdr_has_the_colours_of_the_same_picture_without(tmp_path, transfer):
    bt2020_from_bt709 = np.array([[0.6274, 0.3293, 0.0433], [0.0691, 0.9195, 0.0114], [0.0164, 0.0880, 0.8956]])
    nits = 203 * (picture(0)[..., ::-1] / 255) ** 2.4 @ bt2020_from_bt709.T
    stored = np.round(65_535 * signal_of(nits, transfer)).astype(np.uint16)
    assert np.abs(hdr.tone_mapped(stored, transfer, hdr.BT2020) - picture(0).astype(int)).max() <= 1
    fields = {"pix_fmt": "yuv420p10le", "color_trc": transfer, "color_primaries": hdr.BT2020}
    clip = open_clip(write(tmp_path / "a.mov", [stored] * 2, layout="rgb48le", fields=fields))
    assert shows(clip.frame(0), picture(0), levels=6)


def test_hdr_highlights_keep_their_order_and_their_hue():
    nits = np.geomspace(100, 1000, 8)[None, :, None] * (1, 0.6, 0.4)
    shown = hdr.tone_mapped(np.round(65_535 * signal_of(nits, hdr.PQ)).astype(np.uint16), hdr.PQ, 1)[0].astype(float)
    assert (np.diff(shown[:, 2]) > 0).all() and np.ptp(shown[:, 0] / shown[:, 2]) < 0.01


def test_going_out_from_a_frame_in_a_long_group_decodes_each_picture_about_once(tmp_path, monkeypatch):
    clip = open_clip(write(tmp_path / "a.mp4", [*map(picture, range(56))], options={"g": "250", "sc_threshold": "0"}))
    decoded, usual = [], decoding.decoded
    monkeypatch.setattr(decoding, "decoded", lambda *given: (decoded.append(1) or each for each in usual(*given)))
    monkeypatch.setattr(decoding, "_KEEPING", set())
    monkeypatch.setattr(decoding, "KEPT_BYTES", decoding.KEPT_BYTES * WIDTH * HEIGHT // (3840 * 2160))  # as for 4K
    order = [*range(35, 51), *range(34, 19, -1)]
    assert [number_in(clip.frame(k)) for k in order] == order and len(decoded) < 120


@pytest.mark.skipif(not hasattr(os, "fork"), reason="it needs fork")
def test_a_forked_child_reads_on_and_leaves(tmp_path):
    path = write(tmp_path / "a.mp4", [cv2.resize(picture(k), (1280, 720)) for k in range(30)])
    code = """import gc, os, sys, handtake
clip = handtake.open_clip(sys.argv[1])
sums = [frame.color.sum() for frame in clip]
clip.frame(3)
child = os.fork()
assert [clip.frame(k).color.sum() for k in range(4, 30)] == sums[4:]
del clip
gc.collect()
sys.exit(child and os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]))"""
    subprocess.run([sys.executable, "-W", "ignore", "-c", code, path], check=True, timeout=60)


@cache
def hand_in(name):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AssumedWarning)
        warnings.filterwarnings("ignore", ".*is one colour camera")
        return handtake.track(SHARED / "cases" / "video" / name).hands


@needs_shared
@pytest.mark.usefixtures("landmarks")
@pytest.mark.parametrize(
    "name", ["flipped-by-flag.mp4", "wide-pixels.MTS", "b-frames.avi", "long-sound.mp4", "hdr.mov"]
)
def test_real_videos_that_play_alike_give_one_hand(name):
    assert hand_in(name).keys() == {"right"}
    assert np.linalg.norm(hand_in(name)["right"].joints - hand_in("clean.mp4")["right"].joints, axis=-1).mean() < 0.003
