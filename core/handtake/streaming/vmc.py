"""The Virtual Motion Capture protocol: OSC over UDP, in Unity's axes, for a Humanoid that rests in a T-pose."""

import re
import socket
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

import numpy as np
from pythonosc.osc_bundle_builder import IMMEDIATELY, OscBundleBuilder
from pythonosc.osc_message_builder import OscMessageBuilder

from handtake.errors import HandtakeError
from handtake.geometry.rigid import turn_of
from handtake.geometry.rotation import quaternions_from_matrices, turn_between, unit
from handtake.model.anatomy import JOINTS, SIDES
from handtake.numeric.arrays import Array
from handtake.retarget.arms import AHEAD, OUTWARD
from handtake.retarget.standin import StandIn, humanoid_name
from handtake.take.gesture import NONE

PORT = 39539
FOLLOWS = ("fingers", "wrist", "arm")
_UNITY_FROM_STANCE = np.array([[-1.0, 0, 0], [0, 0, 1], [0, -1, 0]])  # a mirror, as Unity is left-handed
_IN_A_BUNDLE = 14  # messages: a datagram stays within one Ethernet frame


class Sender:
    def __init__(self, to: str, follow: str) -> None:
        if follow not in FOLLOWS:
            raise HandtakeError(f"follow cannot be {follow!r}. Choose from {', '.join(FOLLOWS)}.")
        family, self._address = _resolved(to)
        self._socket, self._follow, self._shown = socket.socket(family, socket.SOCK_DGRAM), follow, dict[str, str]()
        self.to, self.sent = to, 0

    def send(
        self,
        time: float,
        body: StandIn,
        hands: Mapping[str, Array],
        props: Mapping[str, Array],
        gestures: Mapping[str, str],
    ) -> None:
        """One frame. `hands` are each one's (B, 4, 4) moves, and `props` (4, 4), in the body's stance."""
        messages: list[tuple[Any, ...]] = [("/VMC/Ext/OK", 1), ("/VMC/Ext/T", float(time))]
        if hands:
            moves = body.moves({side: own[None] for side, own in hands.items()})[0]
            messages += [("/VMC/Ext/Bone/Pos", *bone) for side in hands for bone in self._bones(body, moves, side)]
        messages += [("/VMC/Ext/Tra/Pos", name, *_in_unity(at[:3, 3], turn_of(at))) for name, at in props.items()]
        self._send([*messages, *self._keys(gestures)])
        self.sent += 1

    def close(self) -> None:
        with suppress(HandtakeError):
            self._send(list(self._keys({})) if self.sent else [])
        self._socket.close()

    def _bones(self, body: StandIn, moves: Array, side: str) -> Iterator[tuple[Any, ...]]:
        """A receiver's fingers rest along its arm, and its thumbs halfway from there to ahead."""
        rig, arm = body.rig, [side.title() + name for name in ("UpperArm", "LowerArm", "Hand")]
        turns, above, places = turn_of(moves), np.eye(3), rig.heads
        for name in arm:
            bone = rig.bones.index(name)
            if self._follow == "arm" or (self._follow == "wrist" and name == arm[-1]):
                yield name, *_in_unity(places[bone] - places[rig.parents[bone]], above.T @ turns[bone])
            above = turns[bone]
        for first in range(1, len(JOINTS), 4):
            chain = [rig.bones.index(humanoid_name(joint, side)) for joint in JOINTS[first : first + 4]]
            resting, steps = unit(OUTWARD[side] + AHEAD * (first == 1)), np.diff(places[chain], axis=0)
            parent, offset = above, places[chain[0]] - places[bone]
            for own, step in zip(chain, steps, strict=False):
                turn = turns[own] @ turn_between(resting, unit(step))
                yield rig.bones[own], *_in_unity(offset, parent.T @ turn)
                parent, offset = turn, resting * np.linalg.norm(step)

    def _keys(self, gestures: Mapping[str, str]) -> Iterator[tuple[Any, ...]]:
        """A gesture is a key that is held. As a datagram may be lost, each frame also says which it is."""
        for side in SIDES:
            old, new = self._shown.get(side, NONE), gestures.get(side, NONE)
            for pressed, name in enumerate((old, new) if old != new else ()):
                if name != NONE:
                    yield "/VMC/Ext/Key", pressed, f"{side} {name}", 0
            self._shown[side] = new
            yield "/handtake/gesture", side, new

    def _send(self, messages: list[tuple[Any, ...]]) -> None:
        for start in range(0, len(messages), _IN_A_BUNDLE):
            bundle = OscBundleBuilder(IMMEDIATELY)
            for address, *values in messages[start : start + _IN_A_BUNDLE]:
                message = OscMessageBuilder(address)
                for value in values:
                    message.add_arg(value)
                bundle.add_content(message.build())
            try:
                self._socket.sendto(bundle.build().dgram, self._address)
            except ConnectionError:  # nobody is listening yet
                return
            except OSError as error:
                raise HandtakeError(
                    f"Nothing can be sent to {self.to}: {error.strerror}. Check the address and the network."
                ) from error


def _in_unity(place: Array, turn: Array) -> list[float]:
    w, *xyz = quaternions_from_matrices(_UNITY_FROM_STANCE @ turn @ _UNITY_FROM_STANCE.T).tolist()
    return [*(_UNITY_FROM_STANCE @ place).tolist(), *xyz, w]


def _resolved(to: str) -> tuple[int, Any]:
    """Of HOST:PORT, either may be left out. Most receivers listen only on IPv4, so that comes first."""
    found = re.fullmatch(r"([0-9]+)|(?:\[([0-9a-fA-F:.]+)\]|([^:\s]*))(?::([0-9]+))?", to.strip())
    if not found or not 0 < (port := int(found[1] or found[4] or PORT)) < 65536:
        raise HandtakeError(f"{to!r} is not an address. Write one such as 127.0.0.1:{PORT}.")
    try:
        family, _, _, _, address = min(
            socket.getaddrinfo(found[2] or found[3] or "127.0.0.1", port, type=socket.SOCK_DGRAM)
        )
    except (OSError, UnicodeError) as error:
        raise HandtakeError(
            f"The computer in {to} is not known ({error}). Check its name, or give its IP address."
        ) from error
    return family, address
