"""Writing small recordings in other people's formats."""

import io
import json
import struct
import zipfile
from fractions import Fraction

import av
import cv2
import lz4.frame
import lzfse
import numpy as np
import OpenEXR
from scipy.spatial.transform import Rotation

from handtake import Camera
from reference import FOOTAGE

SHARED = FOOTAGE.parent
SMALL = Camera(64, 48, 60.0, 60.0, 31.5, 23.5)
ARKIT = np.diag([1.0, -1, -1, 1])


def small_frames(count=6, camera=SMALL):
    """(seconds, depth in whole millimetres, colour), each unlike the last."""
    v, u = np.indices((camera.height, camera.width))
    color = np.dstack([u, v, np.full_like(u, 40)])
    return [(k / 30, (500 + 10 * k + u + 2 * v) / 1000, (color + 8 * (k % 24)).astype(np.uint8)) for k in range(count)]


def picture_bytes(suffix, picture):
    stream = io.BytesIO()
    if suffix == ".npy":
        np.save(stream, picture)
    elif suffix == ".npz":
        np.savez_compressed(stream, confidence=np.ones((200, 200)), depth=picture)
    elif suffix == ".exr":
        OpenEXR.File({"compression": OpenEXR.ZIP_COMPRESSION}, {"A": picture * 0, "Z": picture}).write(stream)
    else:
        return cv2.imencode(suffix, picture)[1].tobytes()
    return stream.getvalue()


def write_r3d(path, frames, camera=SMALL, poses=None, streamed=False, **more):
    """`poses` are world_from_camera, in ARKit's world. The lens is stored for colour of twice the size."""
    c, stream = camera.resized(2 * camera.width, 2 * camera.height), io.BytesIO()
    metadata = {"w": c.width, "h": c.height, "fps": 30, "K": [c.fx, 0, 0, 0, c.fy, 0, c.cx, c.cy, 1]} | more
    if poses is not None:
        turns = Rotation.from_matrix((poses @ ARKIT)[:, :3, :3]).as_quat()
        metadata["poses"] = np.hstack([turns, poses[:, :3, 3]]).tolist()
    unseekable = type("Pipe", (), {"write": stream.write, "flush": stream.flush})()
    with zipfile.ZipFile(unseekable if streamed else stream, "w") as archive:
        archive.writestr("metadata", json.dumps(metadata))
        for k, (_, depth, color) in enumerate(frames):
            archive.writestr(f"rgbd/{k}.jpg", picture_bytes(".jpg", cv2.resize(color, (c.width, c.height))))
            metres = np.where(depth > 0, depth, np.nan).astype("<f4")
            archive.writestr(f"rgbd/{k}.depth", lzfse.compress(metres.tobytes()))
    path.write_bytes(stream.getvalue())
    return path


def write_video(path, frames, codec="libx264", turn=0):
    with av.open(str(path), "w") as container:
        stream = container.add_stream(codec, 25, options={"crf": "10", "g": "20"})
        stream.height, stream.width = frames[0][2].shape[:2]
        stream.codec_context.time_base = Fraction(1, 3000)
        for seconds, _, color in frames:
            picture = av.VideoFrame.from_ndarray(color, format="bgr24")
            picture.pts, picture.time_base = round(seconds * 3000), Fraction(1, 3000)
            container.mux(stream.encode(picture))
        container.mux(stream.encode())
    if turn:  # the track header's matrix, as a phone writes it for a quarter turn clockwise
        data = path.read_bytes()
        at = data.index(b"tkhd") + 44
        path.write_bytes(data[:at] + struct.pack(">9i", 0, 1 << 16, 0, -1 << 16, 0, 0, 0, 0, 1 << 30) + data[at + 36 :])
    return path


def write_kinect(path, frames):
    """With the real layout, but lossless compression in place of raw depth, which FFmpeg does not write."""
    lens = {"ModelParameters": [0.5, 0.5, 60 / 64, 60 / 48, *[0] * 10]}
    place = {"Rotation": np.eye(3).ravel().tolist(), "Translation": [0, 0, 0]}
    cameras = [
        {"Purpose": f"CALIBRATION_CameraPurpose{purpose}", "Intrinsics": lens, "Rt": place}
        | {"SensorWidth": 64, "SensorHeight": 48}
        for purpose in ("Depth", "PhotoVideo")
    ]
    with av.open(str(path), "w") as container:
        streams = [container.add_stream("ffv1", 30, options={"g": "1"}) for _ in range(2)]
        for stream, title, layout in zip(streams, ("COLOR", "DEPTH"), ("bgr0", "gray16le"), strict=True):
            stream.width, stream.height, stream.pix_fmt, stream.metadata["title"] = 64, 48, layout, title
        text = json.dumps({"CalibrationInformation": {"Cameras": cameras}})
        container.add_attachment("calibration.json", "application/octet-stream", text.encode())
        for k, (_, depth, color) in enumerate(frames):
            pictures = (color, "bgr24"), (np.round(depth * 1000).astype(np.uint16), "gray16le")
            for stream, (picture, layout) in zip(streams, pictures, strict=True):
                frame = av.VideoFrame.from_ndarray(picture, format=layout)
                frame.pts = k
                container.mux(stream.encode(frame))
        for stream in streams:
            container.mux(stream.encode())
    return path


def write_bag(path, frames, camera=SMALL):
    """A chunk for each frame, and no index. The SDK no longer writes this format."""

    def sized(data):
        return struct.pack("<I", len(data)) + data

    def record(data, **fields):
        return sized(b"".join(sized(key.encode() + b"=" + value) for key, value in fields.items())) + sized(data)

    def message(topic, data, seconds=0.0):
        number = struct.pack("<I", topics.setdefault(topic, len(topics)))
        told = record(b"", op=b"\7", conn=number, topic=f"/device_0/sensor_0/{topic}".encode())
        return told + record(data, op=b"\2", conn=number, time=struct.pack("<II", 0, round(seconds * 1e9)))

    def header(seconds):
        return struct.pack("<III", 0, 100, round(seconds * 1e9)) + sized(b"0") + struct.pack("<II", c.height, c.width)

    c, topics = camera, {}
    matrix = struct.pack("<9d", c.fx, 0, c.cx, 0, c.fy, c.cy, 0, 0, 1)
    lens = header(0) + sized(b"Brown Conrady") + struct.pack("<I5d", 5, *[0] * 5) + matrix
    chunks = [message("option/Depth Units/value", struct.pack("<f", 0.001))]
    chunks += [message(f"{name}_0/info/camera_info", lens) for name in ("Depth", "Color")]
    chunks += [message(f"{name}_0/tf/0", struct.pack("<7d", *[0] * 6, 1)) for name in ("Depth", "Color")]
    for seconds, depth, color in frames:
        pictures = {("Depth", b"mono16"): np.round(depth * 1000).astype("<u2"), ("Color", b"bgr8"): color}
        chunks.append(b"")
        for (name, encoding), picture in pictures.items():
            layout = sized(encoding) + struct.pack("<BI", 0, picture.strides[0])
            chunks[-1] += message(f"{name}_0/image/data", header(seconds) + layout + sized(picture.tobytes()), seconds)
    records = [
        record(lz4.frame.compress(chunk), op=b"\5", compression=b"lz4", size=struct.pack("<I", len(chunk)))
        for chunk in chunks
    ]
    path.write_bytes(b"#ROSBAG V2.0\n" + b"".join(records))
    return path


def write_stray(folder, frames, poses=None, zooms=None):
    """With colour of twice the size. `zooms` scale each frame's focal lengths."""
    (folder / "depth").mkdir(parents=True)
    c = SMALL.resized(128, 96)
    write_video(folder / "rgb.mp4", [(seconds, None, cv2.resize(color, (128, 96))) for seconds, _, color in frames])
    (folder / "camera_matrix.csv").write_text(f"{c.fx}, 0.0, {c.cx}\n0.0, {c.fy}, {c.cy}\n0.0, 0.0, 1.0")
    lines = ["timestamp, frame, x, y, z, qx, qy, qz, qw, fx, fy, cx, cy"]
    for k, (_, depth, _) in enumerate(frames):
        (folder / "depth" / f"{k:06}.png").write_bytes(picture_bytes(".png", np.round(depth * 1000).astype(np.uint16)))
        pose, zoom = ARKIT if poses is None else poses[k], 1 if zooms is None else zooms[k]
        place = *pose[:3, 3], *Rotation.from_matrix(pose[:3, :3]).as_quat()
        lines.append(", ".join(map(str, (900 + k / 60, f"{k:06}", *place, c.fx * zoom, c.fy * zoom, c.cx, c.cy))))
    (folder / "odometry.csv").write_text("\n".join(lines) + "\n")
    return folder


def write_tum(folder, frames, poses=None):
    for name, column in (("depth", 1), ("rgb", 2)):
        (folder / name).mkdir(parents=True)
        lines = ["# timestamp filename"]
        for k, frame in enumerate(frames):
            picture = np.round(frame[1] * 5000).astype(np.uint16) if column == 1 else frame[2]
            (folder / name / f"{k}.png").write_bytes(picture_bytes(".png", picture))
            lines.append(f"{1.6e9 + frame[0] + 0.004 * (column - 1):.6f} {name}/{k}.png")
        (folder / f"{name}.txt").write_text("\n".join(lines))
    if poses is not None:
        turns, times = Rotation.from_matrix(poses[:, :3, :3]).as_quat(), [1.6e9 + frame[0] for frame in frames]
        np.savetxt(folder / "groundtruth.txt", np.column_stack([times, poses[:, :3, 3], turns]), "%.6f")
    return folder


CALIBRATIONS = {
    "anipose.toml": '[cam_0]\nname = "A"\nsize = [64, 48]\nmatrix = [[60, 0, 31.5], [0, 61, 23.5], [0, 0, 1]]\n'
    "distortions = [0.1, 0, 0, 0, 0]\nrotation = [0, 0.5, 0]\ntranslation = [100, 0, 900]\n[metadata]\nerror = 0.2\n",
    "caliscope.toml": "[cameras.0]\ncam_id = 0\nsize = [64, 48]\nmatrix = [[60, 0, 31.5], [0, 61, 23.5], [0, 0, 1]]\n"
    "distortions = [0.1, 0, 0, 0, 0]\nrotation = [[1, 0, 0], [0, 1, 0], [0, 0, 1]]\ntranslation = [0.1, 0, 0.9]\n",
    "opencv.yml": "%YAML:1.0\nimage_Width: 64\nimage_Height:48\nCamera_Matrix: !!opencv-matrix\n   rows: 3\n"
    "   dt: d\n   data: [ 6.e+001, 0., 31.5, 0.,\n       61., 23.5, 0., 0., 1. ]\n"
    "Distortion_Coefficients: !!opencv-matrix\n   rows: 1\n   cols: 4\n   dt: d\n   data: [ 0.1, 0., 0., 0. ]\n",
    "opencv.xml": '<?xml version="1.0"?>\n<opencv_storage><image_width>64</image_width>\n'
    "<image_height>48</image_height>"
    '<camera_matrix type_id="opencv-matrix"><rows>3</rows><data>\n 60. 0. 31.5 0. 61. 23.5 0. 0. 1.</data>\n'
    "</camera_matrix><distortion_coefficients><data>0.1 0 0 0 0</data></distortion_coefficients></opencv_storage>\n",
    "ros.yaml": "image_width: 64\nimage_height: 48\ncamera_matrix:\n  data: [60, 0, 31.5, 0, 61, 23.5, 0, 0, 1]\n"
    "distortion_model: plumb_bob\ndistortion_coefficients:\n  data: [0.1, 0, 0, 0, 0]\n",
    "intri.yml": '%YAML:1.0\n---\nnames:\n  - "01"\n'
    "K_01: !!opencv-matrix\n  data: [60, 0, 31.5, 0, 61, 23.5, 0, 0, 1]\n"
    "dist_01: !!opencv-matrix\n  data: [0.1, 0, 0, 0, 0]\n",
    "camchain.yaml": "cam0:\n  camera_model: pinhole\n  distortion_coeffs: [0.1, 0, 0, 0]\n"
    "  distortion_model: radtan\n  intrinsics: [60, 61, 31.5, 23.5]\n  resolution: [64, 48]\n",
    "cameras.txt": "# CAMERA_ID, MODEL, WIDTH, HEIGHT, PARAMS[]\n1 OPENCV 64 48 60 61 32 24 0.1 0 0 0\n",
    "open3d.json": '{"width": 64, "height": 48, "intrinsic_matrix": [60, 0, 0, 0, 61, 0, 31.5, 23.5, 1],\n'
    '"distortion": [0.1, 0, 0, 0, 0]}\n',
}
