"""Writing shader nodes as arithmetic."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import bpy


@dataclass(frozen=True)
class Value:
    """A node's output. Sums and products with numbers, triples and other values add nodes."""

    socket: bpy.types.NodeSocket

    def __add__(self, other: Any) -> "Value":
        return self.math("ADD", other)

    def __sub__(self, other: Any) -> "Value":
        return self.math("SUBTRACT", other)

    def __mul__(self, other: Any) -> "Value":
        return self.math("MULTIPLY", other)

    def __truediv__(self, other: Any) -> "Value":
        return self.math("DIVIDE", other)

    def __pow__(self, other: float) -> "Value":
        return self.math("ABSOLUTE").math("POWER", other)

    def math(self, operation: str, *others: Any) -> "Value":
        given = self, *others
        wide = any(v.socket.type != "VALUE" if isinstance(v, Value) else isinstance(v, tuple) for v in given)
        inputs = [(v,) * 3 if wide and isinstance(v, int | float) else v for v in given]
        return self.node("VectorMath" if wide else "Math", dict(enumerate(inputs)), operation=operation)[0]

    def node(self, kind: str, inputs: dict[Any, Any], **settings: Any) -> list["Value"]:
        return add_node(self.socket.id_data, kind, inputs, **settings)

    def parts(self) -> list["Value"]:
        return self.node("SeparateXYZ", {0: self})

    def ramp(self, start: float, end: float) -> "Value":
        """Smoothly from 0 at `start` to 1 at `end`."""
        ends = (start, end, 0, 1) if start < end else (end, start, 1, 0)
        return self.node("MapRange", dict(enumerate((self, *ends))), interpolation_type="SMOOTHSTEP")[0]

    def mix(self, first: "Value", second: Any) -> "Value":
        return (first * -1 + second) * self + first

    def colors(self, steps: Sequence[Sequence[float]]) -> "Value":
        """The colour this far along even `steps`."""
        color = self.node("ValToRGB", {0: self})[0]
        elements = color.socket.node.color_ramp.elements
        for k in range(1, len(steps) - 1):
            elements.new(k / (len(steps) - 1))
        for element, step in zip(elements, steps, strict=True):
            element.color = (*step, 1)
        return color


def add_node(tree: bpy.types.NodeTree, kind: str, inputs: dict[Any, Any], **settings: Any) -> list[Value]:
    """Its outputs. It stands to the right of the nodes that it reads, under those that are there."""
    sources = [value.socket.node.location.x for value in inputs.values() if isinstance(value, Value)]
    x = max(sources, default=-200) + 200
    below = sum(node.location.x == x for node in tree.nodes)
    node = tree.nodes.new(f"ShaderNode{kind}")
    node.location = x, -240 * below
    for name, setting in settings.items():
        setattr(node, name, setting)
    for key, value in inputs.items():
        if isinstance(value, Value):
            tree.links.new(value.socket, node.inputs[key])
        else:
            node.inputs[key].default_value = value
    return [Value(socket) for socket in node.outputs if socket.enabled]
