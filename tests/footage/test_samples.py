"""Real files, as users bring them."""

import numpy as np
import pytest

from handtake import open_clip, track
from handtake.cli.main import main
from handtake.errors import HandtakeWarning
from handtake.footage.opening import open_source
from handtake.geometry.rigid import rigid
from helpers import needs_shared
from recordings import SHARED

pytestmark = [needs_shared, pytest.mark.filterwarnings("ignore::handtake.errors.HandtakeWarning")]
FORMATS = SHARED / "formats"
SR305 = "--lens 476.007,313.683,242.755 --depth-unit 0.125mm"


@pytest.mark.parametrize(
    ("command", "facts"),
    [
        ("d435.bag", "640x480|1 frameset|unit 1 mm|not registered|390.43|331.39, 242.19"),
        ("azure-kinect.mkv", "Colour: 1280x720|Depth: 640x576|unit 1 mm|not registered|distortion"),
        ("iphone.r3d", "12 frames|Colour: 720x960|Depth: 192x256|float32, unit 1 m|camera moves"),
        ("open3d", "5 frames|1 mm (assumed)|no frame rate"),
        ("tum", "6 frames|uneven|1 frame with no colour|lens unknown"),
        ("sr305", "11 frames|lens unknown|unit unknown"),
        (f"sr305 {SR305}", "unit 0.125 mm|476.01|313.68, 242.7"),
    ],
)
def test_info_gives_the_facts(capsys, command, facts):
    name, *flags = command.split()
    assert main(["info", str(FORMATS / name), *flags]) == 0
    said = capsys.readouterr().out
    assert [fact for fact in facts.split("|") if fact not in said] == []


def test_a_bag_is_read_as_the_sdk_reads_it():
    from realsense import rs

    source, profiles = open_source(FORMATS / "d435.bag"), []
    for number, (stream, order) in enumerate([(source.depth, 1), (source.color, -1)]):
        device, queue = rs.context().load_device(str(FORMATS / "d435.bag")), rs.frame_queue(8, True)
        device.as_playback().set_real_time(False)
        sensor = device.query_sensors()[number]
        profiles.append(sensor.get_stream_profiles()[0])
        sensor.open(profiles[-1])
        sensor.start(queue=queue)
        for index in range(stream.count):
            frame = queue.wait_for_frame()
            assert (np.asarray(frame.get_data())[..., ::order] == stream.read(index)).all()
            assert number or frame.get_timestamp() / 1000 == pytest.approx(source.times[index], abs=1e-6)
        assert not queue.try_wait_for_frame(200)[0]
    between = device.query_sensors()[0].get_stream_profiles()[0].get_extrinsics_to(profiles[1])
    theirs = rigid(np.reshape(between.rotation, (3, 3)).T, np.array(between.translation))
    assert np.allclose(theirs, source.color_from_depth, atol=1e-6)


def test_a_bag_cut_off_before_it_places_its_colour_camera_gives_depth_alone(tmp_path):
    whole = (FORMATS / "d435.bag").read_bytes()
    (tmp_path / "cut.bag").write_bytes(whole[: len(whole) * 9 // 10])
    with pytest.warns(HandtakeWarning, match="does not place its colour"):
        assert not open_clip(tmp_path / "cut.bag").has_color


def test_the_stills_show_a_right_hand():
    take = track(open_clip(FORMATS / "sr305", lens=(476.007, 313.683, 242.755), depth_unit=0.000125))
    assert list(take.bodies) == ["right"] and take.bodies["right"].present.mean() > 0.8
