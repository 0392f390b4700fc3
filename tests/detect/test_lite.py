"""A network that is written for LiteRT gives what it did as ONNX."""

import cv2
import numpy as np
import onnx
from onnx import helper, numpy_helper

import lite
from handtake.detect.network import Network


def test_a_converted_network_agrees_with_opencv_and_is_silent(rng, capfd):
    shapes = {"a": (40, 4, 3, 3), "b": (40, 40, 3, 3), "c": (5, 40 * 16)}
    weights = {name: rng.normal(size=shape) / np.sqrt(np.prod(shape[1:])) for name, shape in shapes.items()}
    weights |= {f"{name} bias": rng.normal(size=shape[0]) for name, shape in shapes.items()}
    weights |= {name: rng.uniform(0.5, 2, 5) for name in ("scale", "shift", "mean", "variance")}
    square = {"pads": [1] * 4, "kernel_shape": [3, 3]}
    nodes = [
        helper.make_node("Conv", ["crop", "a", "a bias"], ["1"], strides=[2, 2], **square),
        helper.make_node("Relu", ["1"], ["2"]),
        helper.make_node("Conv", ["2", "b", "b bias"], ["3"], strides=[1, 1], **square),
        helper.make_node("Add", ["2", "3"], ["4"]),
        helper.make_node("Flatten", ["4"], ["5"]),
        helper.make_node("Gemm", ["5", "c", "c bias"], ["6"], transB=1),
        helper.make_node("BatchNormalization", ["6", "scale", "shift", "mean", "variance"], ["said"], epsilon=1e-5),
    ]
    ends = {"crop": (2, 4, 8, 8), "said": (2, 5)}
    given, said = ([helper.make_tensor_value_info(name, onnx.TensorProto.FLOAT, shape)] for name, shape in ends.items())
    constants = [numpy_helper.from_array(values.astype(np.float32), name) for name, values in weights.items()]
    model = helper.make_model(
        helper.make_graph(nodes, "net", given, said, constants), opset_imports=[helper.make_opsetid("", 13)]
    )
    crops, peer = (
        rng.normal(size=ends["crop"]).astype(np.float32),
        cv2.dnn.readNetFromONNX(np.frombuffer(model.SerializeToString(), np.uint8)),
    )
    peer.setInput(crops)
    expected = peer.forward()
    capfd.readouterr()
    found = Network(lite.converted(model, (2, 8, 8, 4)))(np.ascontiguousarray(crops.transpose(0, 2, 3, 1)))["said"]
    assert np.abs(found[:, 0, 0] - expected).max() < 0.03 * expected.std() and not capfd.readouterr().err
