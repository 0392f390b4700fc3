"""Write a trained network in the format that LiteRT runs, from the ONNX graph that PyTorch exports.

It knows only the layers that our networks have. Every tensor stays a picture, (batch, rows, columns, channels), so a
dense layer becomes a convolution that covers its whole input. LiteRT's own converter is part of TensorFlow, which is
not a dependency, and was not tried. The results are checked against OpenCV's for the ONNX graph.
"""

from dataclasses import dataclass, replace
from typing import Any

import flatbuffers
import numpy as np
import onnx
from ai_edge_litert import schema_py_generated as schema
from onnx import numpy_helper

from handtake.numeric.arrays import Array

_OPERATORS, _OPTIONS, _TYPES = schema.BuiltinOperator, schema.BuiltinOptions, schema.TensorType
_BYTES_FROM = 10_000  # weights: a larger layer's are whole bytes, which run three times as fast


@dataclass
class _Layer:
    """A convolution that is not written yet, as what follows it may fold into it."""

    source: int
    weights: Array  # (out, rows, columns, in)
    bias: Array
    stride: int = 1
    pad: int = 0
    relu: bool = False


def converted(model: onnx.ModelProto, shape: tuple[int, int, int, int]) -> bytes:
    """`shape` is the input's. Outputs keep their names."""
    constants = {each.name: numpy_helper.to_array(each).astype(np.float32) for each in model.graph.initializer}
    graph, name = _Graph(), model.graph.input[0].name
    values: dict[str, Any] = {name: graph.tensor(shape, name)}
    graph.own.inputs = [values[name]]

    def written(name: str) -> int:
        if isinstance(values[name], _Layer):
            values[name] = graph.convolution(values[name])
        return int(values[name])

    for node in model.graph.node:
        given, said = [constants.get(name) for name in node.input], _attributes(node)
        if not node.input or node.input[0] not in values or node.op_type == "Shape":
            continue  # sums on shapes
        source = values[node.input[0]]
        match node.op_type, given:
            case "Conv", [_, np.ndarray() as weights, np.ndarray() as bias]:
                weights = weights.transpose(0, 2, 3, 1)
                result: Any = _Layer(written(node.input[0]), weights, bias, said["strides"][0], said["pads"][0])
            case "Gemm", [_, np.ndarray() as weights, np.ndarray() as bias]:
                _, rows, columns, channels = graph.shape(source := written(node.input[0]))
                result = _Layer(source, weights.reshape(-1, channels, rows, columns).transpose(0, 2, 3, 1), bias)
            case "BatchNormalization", [_, *statistics]:
                scale, shift, mean, variance = np.array(statistics)
                gain = scale / np.sqrt(variance + said["epsilon"])
                result = _Layer(
                    source.source, source.weights * gain[:, None, None, None], (source.bias - mean) * gain + shift
                )
            case "Relu", _:
                result = replace(source, relu=True) if isinstance(source, _Layer) else graph.relu(source)
            case "Add", _:
                result = graph.sum(written(node.input[0]), written(node.input[1]))
            case "Resize", _:
                result = graph.doubled(written(node.input[0]))
            case "Flatten", _:
                result = written(node.input[0])
            case "Reshape", _:
                reader = next(other for other in model.graph.node if node.output[0] in other.input)
                result = graph.unflattened(source, constants[reader.input[1]].shape[1])
            case _:
                raise ValueError(f"There is no way to write the layer {node.op_type}.")
        values[node.output[0]] = result
    graph.own.outputs = [written(output.name) for output in model.graph.output]
    for number, output in zip(graph.own.outputs, model.graph.output, strict=True):
        graph.own.tensors[number].name = output.name
    return graph.packed()


def _attributes(node: onnx.NodeProto) -> dict[str, Any]:
    return {each.name: onnx.helper.get_attribute_value(each) for each in node.attribute}


def _made(kind: type, **fields: Any) -> Any:
    made = kind()
    vars(made).update(fields)
    return made


class _Graph:
    def __init__(self) -> None:
        self.own = _made(schema.SubGraphT, tensors=[], operators=[])
        self._buffers, self._codes = [schema.BufferT()], list[tuple[int, int]]()

    def shape(self, tensor: int) -> tuple[int, ...]:
        return tuple(self.own.tensors[tensor].shape)

    def tensor(self, shape: tuple[int, ...], name: str = "", **more: Any) -> int:
        self.own.tensors.append(
            _made(schema.TensorT, shape=list(shape), name=name or str(len(self.own.tensors)), **more)
        )
        return len(self.own.tensors) - 1

    def convolution(self, layer: _Layer) -> int:
        source, (batch, side, _, channels), pad = layer.source, self.shape(layer.source), layer.pad
        if pad and layer.stride > 1:  # the format's own padding would lie on one side only
            pads = self._constant(np.array([[0, 0], [pad, pad], [pad, pad], [0, 0]], np.int32))
            source = self._operator("PAD", [source, pads], (batch, side + 2 * pad, side + 2 * pad, channels))
        side = (side + 2 * pad - layer.weights.shape[1]) // layer.stride + 1
        return self._operator(
            "CONV_2D",
            [source, self._weights(layer), self._constant(layer.bias.astype(np.float32))],
            (batch, side, side, len(layer.bias)),
            "Conv2DOptions",
            version=5,
            padding=schema.Padding.SAME if pad and layer.stride == 1 else schema.Padding.VALID,
            strideW=layer.stride,
            strideH=layer.stride,
            fusedActivationFunction=schema.ActivationFunctionType.RELU * layer.relu,
        )

    def relu(self, source: int) -> int:
        return self._operator("RELU", [source], self.shape(source))

    def sum(self, first: int, second: int) -> int:
        return self._operator("ADD", [first, second], self.shape(first), "AddOptions")

    def doubled(self, source: int) -> int:
        batch, side, _, channels = self.shape(source)
        size, shape = self._constant(np.full(2, 2 * side, np.int32)), (batch, 2 * side, 2 * side, channels)
        return self._operator("RESIZE_NEAREST_NEIGHBOR", [source, size], shape, "ResizeNearestNeighborOptions")

    def unflattened(self, layer: _Layer, channels: int) -> int:
        """PyTorch keeps channels first, so the dense layer's outputs are put in the other order."""
        order = np.arange(len(layer.bias)).reshape(channels, -1).T.ravel()
        flat = self.convolution(_Layer(layer.source, layer.weights[order], layer.bias[order], relu=layer.relu))
        side = round((len(order) / channels) ** 0.5)
        shape = self.shape(flat)[0], side, side, channels
        return self._operator("RESHAPE", [flat, self._constant(np.array(shape, np.int32))], shape)

    def packed(self) -> bytes:
        codes = [
            _made(schema.OperatorCodeT, builtinCode=code, deprecatedBuiltinCode=code, version=version)
            for code, version in self._codes
        ]
        model = _made(schema.ModelT, version=3, operatorCodes=codes, subgraphs=[self.own], buffers=self._buffers)
        builder = flatbuffers.Builder()
        builder.Finish(model.Pack(builder), file_identifier=b"TFL3")
        return bytes(builder.Output())

    def _weights(self, layer: _Layer) -> int:
        """Bytes would round the layer's input too, so the first, which reads the depth itself, keeps its floats."""
        weights = layer.weights
        if weights.size < _BYTES_FROM or layer.source in self.own.inputs:
            return self._constant(weights.astype(np.float32))
        scales = np.maximum(np.abs(weights).max((1, 2, 3)), 1e-9).astype(np.float32) / 127
        rule = _made(schema.QuantizationParametersT, scale=scales.tolist(), zeroPoint=[0] * len(scales))
        return self._constant(np.round(weights / scales[:, None, None, None]).astype(np.int8), quantization=rule)

    def _constant(self, values: Array, **more: Any) -> int:
        self._buffers.append(_made(schema.BufferT, data=np.frombuffer(values.tobytes(), np.uint8)))
        kind = getattr(_TYPES, values.dtype.name.upper())
        return self.tensor(values.shape, type=kind, buffer=len(self._buffers) - 1, **more)

    def _operator(
        self, name: str, inputs: list[int], shape: tuple[int, ...], options: str = "", version: int = 1, **fields: Any
    ) -> int:
        if (code := (getattr(_OPERATORS, name), version)) not in self._codes:
            self._codes.append(code)
        operator = _made(
            schema.OperatorT, opcodeIndex=self._codes.index(code), inputs=inputs, outputs=[self.tensor(shape)]
        )
        if options:
            operator.builtinOptionsType = getattr(_OPTIONS, options)
            operator.builtinOptions = _made(getattr(schema, f"{options}T"), **fields)
        self.own.operators.append(operator)
        return int(operator.outputs[0])
