"""A VMC receiver on loopback, which poses a skeleton as one in Unity would."""

import socket
import threading
import time
from contextlib import contextmanager

import numpy as np
from pythonosc.osc_packet import OscPacket
from scipy.spatial.transform import Rotation


@contextmanager
def listening():
    """Gives its address, and a list that gets each message's arrival, address and values."""
    heard, done = [], threading.Event()
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as port:
        port.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 20)
        port.bind(("127.0.0.1", 0))
        port.settimeout(0.05)

        def listen():
            while True:
                try:
                    packet = OscPacket(port.recv(1472))
                    heard.extend((time.monotonic(), m.message.address, *m.message.params) for m in packet.messages)
                except TimeoutError:
                    if done.is_set():
                        return

        thread = threading.Thread(target=listen)
        thread.start()
        try:
            yield f"127.0.0.1:{port.getsockname()[1]}", heard
        finally:
            done.set()
            thread.join()


def frames_in(heard):
    """Each frame's bones, by its time."""
    frames = {}
    for _, address, *values in heard:
        if address == "/VMC/Ext/T":
            bones = frames[values[0]] = {}
        elif address == "/VMC/Ext/Bone/Pos":
            bones[values[0]] = values[1:]
    return frames


def head(bones, chain):
    """Of the last bone, from the parent of the first."""
    place, turn = np.zeros(3), Rotation.identity()
    for name in chain:
        place, turn = place + turn.apply(bones[name][:3]), turn * Rotation.from_quat(bones[name][3:])
    return place
