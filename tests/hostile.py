"""Files under 1 MB that ask for far more time or memory than their size."""

import io
import json
import struct
import zipfile

import av
import lzfse
import numpy as np

from helpers import SAMPLES

SIZE = 900_000
TEXTS = {
    "blank.yml": "\n" * SIZE,
    "spaces.yml": " " * SIZE,
    "word.yml": "a" * SIZE,
    "nested.yml": "- " * (SIZE // 2),
    "brackets.yml": "[" * SIZE,
    "items.yml": "a: [" + "1," * (SIZE // 2) + "]",
    "names.yml": "names: [" + "a," * (SIZE // 2) + "]\nK_a: [9, 0, 4, 0, 9, 4, 0, 0, 1]",
    "dotted.toml": "a." * (SIZE // 2) + "a = 1",
    "quoted.toml": "[" + '"a".' * (SIZE // 4) + "a]",
    "tables.toml": "".join(f"[k{k}.a.a.a.a.a.a.a]\n" for k in range(SIZE // 24)),
    "nested.toml": "a = " + "[" * SIZE,
    "nested.xml": "<a>" * (SIZE // 3),
    "nested.json": '{"a":' * (SIZE // 5),
    "cameras.txt": "1 PINHOLE 9 9 9 9 4 4\n" * (SIZE // 22),
}


def take_with(path, name, chunks, stated=None, method=zipfile.ZIP_DEFLATED):
    """A stored take with another member of that name, which may state a false size."""
    with zipfile.ZipFile(SAMPLES / "version-3.take") as old, zipfile.ZipFile(path, "w", method) as new:
        for other in (other for other in old.namelist() if other != name):
            new.writestr(other, old.read(other), zipfile.ZIP_DEFLATED)
        with new.open(name, "w") as member:
            for chunk in chunks:
                member.write(chunk)
        if stated:
            new.getinfo(name).file_size = stated


def huge_video(path):
    with av.open(str(path), "w") as file:
        stream = file.add_stream("libx264", 25, options={"preset": "ultrafast", "crf": "51", "threads": "1"})
        stream.width = stream.height = 8192
        stream.pix_fmt = "yuv444p10le"
        frame = av.VideoFrame(8192, 8192, "yuv444p10le")
        for plane in frame.planes:
            plane.update(bytes(plane.buffer_size))
        file.mux([*stream.encode(frame), *stream.encode()])


def r3d(path, metadata, depth):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("metadata", metadata)
        archive.writestr("rgbd/0.depth", depth)


def blank_depth(megabytes):
    block = lzfse.compress(bytes(1 << 20))
    return block[:-4] * megabytes + block[-4:]


def long_array():
    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(header, {"descr": "|i1", "fortran_order": False, "shape": (60 << 20,)})
    return [header.getvalue(), bytes(60 << 20)]


WRITERS = {name: lambda path, text=text: path.write_text(text, newline="") for name, text in TEXTS.items()}
WRITERS |= {
    "understated.take": lambda path: take_with(path, "times.npy", [bytes(1 << 20)] * 700, stated=200),
    "bzip2.take": lambda path: take_with(path, "times.npy", [bytes(1 << 20)] * 100, 200, zipfile.ZIP_BZIP2),
    "header.take": lambda path: take_with(path, "take.json", [b"[", b"[]," * (15 << 20), b"[]]"]),
    "narrow.take": lambda path: take_with(path, "frames.npy", long_array()),
    "metadata.r3d": lambda path: r3d(path, b"[" + b"[]," * (20 << 20) + b"[]]", b""),
    "depth.r3d": lambda path: r3d(path, json.dumps({"w": 1, "h": 1}), blank_depth(484)),
    "records.bag": lambda path: path.write_bytes(
        b"#ROSBAG V2.0\n" + (struct.pack("<II4sI", 8, 4, b"op=\5", 0)) * 55_000
    ),
    "huge.mp4": huge_video,
}
