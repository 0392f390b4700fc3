"""A RealSense made with the SDK's own software device."""

import time

import numpy as np
import pytest

from handtake.geometry.lens import Lens

rs = pytest.importorskip("pyrealsense2", exc_type=ImportError)


def sdk_lens(lens):
    own, c = rs.intrinsics(), lens.camera
    own.width, own.height, own.fx, own.fy, own.ppx, own.ppy = c.width, c.height, c.fx, c.fy, c.cx, c.cy
    names = {"opencv": "brown_conrady", "realsense": "inverse_brown_conrady", "fisheye": "kannala_brandt4"}
    own.model, own.coeffs = getattr(rs.distortion, names[lens.model]), [*lens.distortion, 0, 0, 0, 0, 0][:5]
    return own


class SoftwareCamera:
    def __init__(self, camera, unit=0.001, color=None, color_from_depth=None, fps=30, more_modes=(), serial="123"):
        self.device, self.unit, self.sensors, self.profiles = rs.software_device(), unit, {}, {}
        self.device.register_info(rs.camera_info.serial_number, serial)
        self._uid = 0
        for width, height, rate in more_modes:
            self._add("depth", Lens(camera.resized(width, height)), rate, rs.format.z16, 2)
        self._add("depth", Lens(camera), fps, rs.format.z16, 2)
        self.sensors["depth"].add_read_only_option(rs.option.depth_units, unit)
        if color:
            self._add("color", color, fps, rs.format.rgb8, 3)
            place, own = np.eye(4) if color_from_depth is None else color_from_depth, rs.extrinsics()
            own.rotation, own.translation = place[:3, :3].T.ravel().tolist(), place[:3, 3].tolist()
            self.profiles["depth"].register_extrinsics_to(self.profiles["color"], own)

    def _add(self, name, lens, fps, layout, size):
        if name not in self.sensors:
            self.sensors[name] = self.device.add_sensor(name)
        self._uid += 1
        stream = rs.video_stream()
        stream.type, stream.index, stream.uid, stream.fps = getattr(rs.stream, name), 0, self._uid, fps
        stream.width, stream.height, stream.bpp, stream.fmt = lens.camera.width, lens.camera.height, size, layout
        stream.intrinsics = sdk_lens(lens)
        self.profiles[name] = self.sensors[name].add_video_stream(stream)

    def send(self, number, seconds, depth, color=None):
        """`depth` is in metres, and `color` is blue, green and red."""
        pictures = {"depth": np.where(depth / self.unit < 65535, np.round(depth / self.unit), 0).astype(np.uint16)}
        if color is not None and "color" in self.sensors:
            pictures["color"] = np.ascontiguousarray(color[..., ::-1])
        for name, picture in pictures.items():
            frame = rs.software_video_frame()
            frame.pixels, frame.stride, frame.bpp = picture, picture.strides[0], picture.strides[1]
            frame.timestamp, frame.domain = seconds * 1000, rs.timestamp_domain.hardware_clock
            frame.frame_number, frame.depth_units = number, self.unit
            frame.profile = self.profiles[name].as_video_stream_profile()
            self.sensors[name].on_video_frame(frame)

    def wait_until_started(self):
        deadline = time.monotonic() + 300
        while not all(sensor.get_active_streams() for sensor in self.sensors.values()):
            assert time.monotonic() < deadline
            time.sleep(0.01)
        time.sleep(0.05)

    def write_db3(self, path, frames, compressed=True):
        """Through the SDK's recorder. `frames` are (seconds, depth, colour)."""
        recorder, queue = rs.recorder(str(path), self.device, compressed), rs.frame_queue(1)
        sensors = recorder.query_sensors()
        for sensor, profile in zip(sensors, self.profiles.values(), strict=True):
            sensor.open(profile)
            sensor.start(queue=queue)
        for number, frame in enumerate(frames):
            self.send(number, *frame)
        for sensor in sensors:
            sensor.stop()
            sensor.close()
        del recorder, sensors, sensor  # it finishes the file as it is destroyed
        return path
