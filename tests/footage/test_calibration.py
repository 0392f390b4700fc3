import numpy as np
import pytest

import recordings
from handtake import HandtakeError, open_clip
from handtake.errors import HandtakeWarning
from handtake.footage.calibration import read_calibration
from helpers import needs_shared
from recordings import CALIBRATIONS, SHARED


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("name", CALIBRATIONS)
def test_each_format_gives_the_same_lens(tmp_path, name, encoding):
    (tmp_path / name.upper()).write_bytes(CALIBRATIONS[name].replace("\n", "\r\n").encode(encoding))
    (view,) = read_calibration(tmp_path / name.upper()).views
    assert view.lens.camera.lens == (60, 61, 31.5, 23.5) and view.lens.distortion[:2] == (0.1, 0)


@pytest.mark.parametrize("before", ["# Caméra de gauche\n", "\n", "  ", "\t", "# gauche\n\t"])
def test_a_comment_or_space_may_stand_before_opencvs_first_line(tmp_path, before):
    (tmp_path / "c.yml").write_text(before + CALIBRATIONS["opencv.yml"], "utf-8")
    assert read_calibration(tmp_path / "c.yml").views[0].lens.camera.lens == (60, 61, 31.5, 23.5)


def test_a_placed_camera_puts_the_clip_in_its_world(tmp_path):
    (tmp_path / "c.toml").write_text(
        CALIBRATIONS["anipose.toml"]
        + CALIBRATIONS["anipose.toml"]
        .split("[meta")[0]
        .replace("cam_0", "cam_1")
        .replace('"A"', '"B"')
        .replace("900", "500")
    )
    bag = recordings.write_bag(tmp_path / "take one.bag", recordings.small_frames())
    with pytest.raises(HandtakeError, match=r"--camera.*A, B"):
        open_clip(bag, calibration=tmp_path / "c.toml")
    with pytest.warns(HandtakeWarning, match="taken to be millimetres"):
        clips = (
            open_clip(bag, calibration=tmp_path / "c.toml", camera="a"),
            open_clip(bag.rename(tmp_path / "b.bag"), calibration=tmp_path / "c.toml"),
        )
    shifts = [np.linalg.inv(clip.world_from_camera)[:3, 3] for clip in clips]
    assert np.allclose(shifts, [(0.1, 0, 0.9), (0.1, 0, 0.5)])


@pytest.mark.parametrize("text", ["a: &a [1, 1]\nb: [*a, *a]", '<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>'])
def test_a_file_that_could_unpack_to_any_size_is_refused(tmp_path, text):
    (tmp_path / "c.yml").write_text(text)
    with pytest.raises(HandtakeError, match=r"aliases|document type"):
        read_calibration(tmp_path / "c.yml")


@needs_shared
@pytest.mark.parametrize(
    ("name", "cameras", "focal", "metres"),
    [
        ("anipose.toml", 3, 1471.75, 1.2445),
        ("freemocap.toml", 3, 878.93, 1.4577),
        ("caliscope.toml", 4, 639.88, 1.3826),
        ("pose2sim.toml", 4, 1690.86, 4.4414),
        ("easymocap", 6, 1288.01, 5.3416),
        ("ros", 2, 421.21, None),
        ("open3d.json", 1, 525.0, None),
        ("opencv.xml", 1, 1544.67, None),
        ("opencv.yml", 1, 657.47, None),
    ],
)
def test_real_files(name, cameras, focal, metres):
    calibration = read_calibration(SHARED / "calibration" / "files" / name)
    last = calibration.views[-1]
    assert len(calibration.views) == cameras and last.lens.camera.fx == pytest.approx(focal, abs=0.01)
    place = calibration.world_from_camera(last)
    assert place is None if metres is None else np.linalg.norm(place[:3, 3]) == pytest.approx(metres, abs=0.002)


@needs_shared
def test_a_real_file_with_no_matrix_says_so():
    with pytest.raises(HandtakeError, match="no camera matrix"):
        read_calibration(SHARED / "calibration" / "files" / "opencv-empty.yml")
