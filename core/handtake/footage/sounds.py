"""How much later one camera started than another, by what both heard."""

import io
from typing import Any

import av
import numpy as np
from scipy import fft

from handtake.footage.decoding import FORMATS
from handtake.footage.source import Source
from handtake.numeric.arrays import Array
from handtake.support.files import parsing

LENGTHS = 30.0, 180.0  # seconds that are listened to: at first, and if that is not enough
_RATE = 8000  # samples a second
_BAND = 100, 3500  # hertz
_FADE = 0.05  # seconds at either end, since two abrupt starts are alike too
_ECHO = 0.06  # seconds round the best offset, in which others are its echoes
_CLEAR = 2.0  # times the next best
_OPTIONS = {"format_whitelist": f"{FORMATS},wav,flac,mp3", "protocol_whitelist": "file"}


def sound_of(source: Source, seconds: float) -> tuple[float, Array]:
    """When its sound starts, in seconds from its first frame, and the first `seconds` of that in one channel."""
    with parsing(source.sound or source.path, "sound that can be read", "Copy it again.", av.FFmpegError):
        file: Any = io.BytesIO(source.packed_sound()) if source.packed_sound else f"file:{source.sound}"
        with av.open(file, "r", options=_OPTIONS, metadata_errors="replace") as container:
            mixer, start, pieces, count = av.AudioResampler("flt", "mono", _RATE), None, [np.zeros(0)], 0
            for frame in container.decode(audio=0):
                start, frame.pts = frame.time or 0.0 if start is None else start, None
                for piece in mixer.resample(frame):
                    pieces.append(np.asarray(piece.to_ndarray(), float).ravel())
                    count += piece.samples
                if count >= seconds * _RATE:
                    break
            video = container.streams.video[0] if source.sound == source.path else None
            first = float((video.start_time or 0) * (video.time_base or 0)) if video else start
            return (start or 0.0) - (first or 0.0), np.nan_to_num(np.concatenate(pieces))


def sound_offset(a: tuple[float, Array], b: tuple[float, Array]) -> tuple[float, float]:
    """How sure it is, from 1 up if it can be believed, and the seconds by which `b` started later.

    It correlates their phases alone (Knapp and Carter 1976), so neither microphone's tone nor a hum counts.
    """
    if min(len(a[1]), len(b[1])) < 4 * _FADE * _RATE:
        return 0.0, 0.0
    size = fft.next_fast_len(len(a[1]) + len(b[1]), real=True)
    cross = fft.rfft(_faded(a[1]), size) * fft.rfft(_faded(b[1]), size).conj()
    hertz = fft.rfftfreq(size, 1 / _RATE)
    cross *= ((hertz > _BAND[0]) & (hertz < _BAND[1])) / (np.abs(cross) + 1e-20)
    likeness = np.roll(np.abs(fft.irfft(cross, size)), len(b[1]))
    best, echo = int(likeness.argmax()), int(_ECHO * _RATE)
    rival = np.delete(likeness, np.s_[max(best - echo, 0) : best + echo]).max()
    return float(likeness[best] / (_CLEAR * rival + 1e-20)), (best - len(b[1])) / _RATE + a[0] - b[0]


def _faded(samples: Array) -> Array:
    inside = np.minimum(np.arange(len(samples)), np.arange(len(samples))[::-1])
    return ((samples - samples.mean()) * np.minimum(inside / (_FADE * _RATE), 1)).astype(np.float32)
