import cv2
import numpy as np
import pytest

from boards import write_pictures, write_video
from handtake import HandtakeError, open_clip
from handtake.cli.main import main
from handtake.errors import HandtakeWarning
from handtake.footage.layout import clips_in
from handtake.footage.opening import open_source
from handtake.footage.sync import aligned
from helpers import needs_shared
from reference import FOOTAGE

pytestmark = pytest.mark.filterwarnings("error::handtake.errors.HandtakeWarning")
STILL = np.zeros((48, 64), np.uint8)
LENS = "size = [64, 48]\nmatrix = [[60, 0, 32], [0, 60, 24], [0, 0, 1]]\nrotation = [0, 0, 0]\n"


def waving(times, view=0, seed=0):
    """A spot that goes round in fits and starts."""
    turns = np.cumsum(np.random.default_rng(seed).exponential(0.7, 200) ** 2)
    for angle in np.interp(times, np.arange(200) / 4, turns) * 0.3 + 2 * view:
        centre = np.round((np.array([np.cos(angle), np.sin(angle)]) * (16 - 4 * view) + (32, 24)) * 16).astype(int)
        yield cv2.circle(STILL.copy(), centre.tolist(), 110, 220, -1, cv2.LINE_AA, 4)


def heard(start, seconds, seed):
    """The same claps, with noise of its own."""
    room = np.random.default_rng(0).normal(0, 0.2, 160_000) * (np.arange(160_000) % 23_000 < 500)
    own = room[round(start * 16_000) :][: round(seconds * 16_000)]
    return own + np.random.default_rng(seed).normal(0, 0.01, len(own))


def of(folder, how="auto"):
    """What it finds, which its `sync` must give again."""
    sources = [open_source(path) for path in clips_in(folder)]
    found = aligned(sources, how)
    assert all(np.array_equal(a, b) for a, b in zip(found.times, aligned(sources, found.sync).times, strict=True))
    return found.by, [times[0] for times in found.times]


def test_sound_aligns_to_a_part_of_a_frame(tmp_path):
    for name, start, fps in (("a", 1.0, 30), ("b", 0.2875, 25), ("c", 2.51, 24)):
        write_video(tmp_path / f"{name}.mp4", [STILL] * 4 * fps, fps, heard(start, 4, fps))
    assert of(tmp_path) == ("sound", pytest.approx([0, -0.7125, 1.51], abs=0.001))


@pytest.mark.parametrize(("count", "fps"), [(250, 30), (300, 30), (220, 24)])
def test_motion_aligns_videos_that_did_not_start_together(count, fps, tmp_path):
    write_video(tmp_path / "a.mp4", waving(np.arange(300) / 30))
    write_video(tmp_path / "b.mp4", waving(1.45 + np.arange(count) / fps, 1), fps)
    assert of(tmp_path) == ("motion", pytest.approx([0, 1.45], abs=0.015))


@pytest.mark.parametrize("count", [300, 297])
def test_videos_in_step_are_paired_by_number_whatever_rates_they_state(count, tmp_path):
    write_video(tmp_path / "a.mp4", waving(np.arange(300) / 30))
    write_video(tmp_path / "b.mp4", waving(np.arange(count) / 30, 1), 25)
    assert of(tmp_path) == ("frames", [0, 0])


def test_it_knows_when_it_is_unsure(tmp_path):
    for seed in (1, 2):
        noise = np.random.default_rng(seed).normal(0, 0.1, 128_000)
        write_video(tmp_path / f"{seed}.mp4", waving(np.arange(230 + seed) / 30, seed=seed), sound=noise)
    with pytest.warns(HandtakeWarning, match="taken to have started together"):
        assert of(tmp_path) == ("start", [0, 0])
    for how in ("sound", "motion", "timestamps", "guess", [0], [0, float("nan")], 3):
        with pytest.raises(HandtakeError, match="sync"):
            of(tmp_path, how)
    assert of(tmp_path, [1, 3.5]) == ("offsets", [0, 2.5])


@pytest.mark.parametrize(
    ("codes", "fps", "offset"),
    [(("23:59:59:20", "00:00:00:05"), 25, 0.4), (("01:00:59;28", "01:01:00;04"), 30_000 / 1001, 4 * 1.001 / 30)],
)
def test_timecodes_align_across_midnight_and_dropped_numbers(codes, fps, offset, tmp_path):
    for name, code in zip("ab", codes, strict=True):
        write_video(tmp_path / f"{name}.mov", [STILL] * 30, fps, timecode=code)
    assert of(tmp_path) == ("timestamps", pytest.approx([0, offset], abs=1e-5))


def test_sound_overrules_timecodes_that_were_never_set_alike(tmp_path):
    for name, start, code in (("a", 0, "10:00:00:00"), ("b", 0.5, "10:00:02:00")):
        write_video(tmp_path / f"{name}.mov", [STILL] * 120, 30, heard(start, 4, ord(name)), code)
    assert of(tmp_path) == ("sound", pytest.approx([0, 0.5], abs=0.001))


@pytest.mark.parametrize(("between", "point", "encoding"), [(",", ".", "utf-8"), (";", ",", "utf-16")])
def test_caliscopes_table_pairs_the_frames_of_a_clip(between, point, encoding, tmp_path, capsys):
    rows = [("Sync_Index", "Cam_ID", "Frame_Time")]
    for camera, steps in enumerate(([0, 1, 2, 3, 4, 5], [2, 3, 5, 6])):
        write_video(tmp_path / f"cam_{camera}.mp4", [STILL + 30 * step for step in steps])
        rows += [(str(step), str(camera), f"{25 + step / 10:.3f}".replace(".", point)) for step in steps]
    (tmp_path / "Timestamps.csv").write_text("\r\n".join(map(between.join, rows)), encoding)
    (tmp_path / "calibration.toml").write_text("".join(f"[cam_{k}]\n{LENS}translation = [{k}, 0, 0]\n" for k in (0, 1)))
    clip = open_clip(tmp_path)
    assert clip.fps == 10 and [len(clip.shots(k)) for k in range(6)] == [1, 1, 2, 2, 1, 2]
    assert [(round(shot.frame.color.mean() / 30), shot.frame.time) for shot in clip.shots(5)] == [(5, 0.5)] * 2
    assert (
        main(["info", str(tmp_path)]) == 0 and "by timestamps, with offsets of 0.000, 0.200" in capsys.readouterr().out
    )
    write_video(tmp_path / "cam_1.mp4", [STILL] * 40)
    with pytest.raises(HandtakeError, match="4 times for the 40 frames"):
        of(tmp_path, "timestamps")


def test_a_missing_picture_does_not_shift_the_rest(tmp_path):
    for name in "ab":
        write_pictures(tmp_path / name / "color", [STILL] * 6)
    (tmp_path / "b/color/2.png").unlink()
    with pytest.warns(HandtakeWarning, match="skips 1"):
        sources = [open_source(tmp_path / name) for name in "ab"]
    assert np.allclose(aligned(sources, "frames").times[1] * 30, [0, 1, 3, 4, 5])


@needs_shared
@pytest.mark.parametrize("name", ["desk", "blocks", "two-hands-still"])
def test_real_cameras_in_step_are_paired_by_number(name):
    assert of(FOOTAGE / name)[0] == "frames"
