"""Small ONNX policies, written in ONNX's own text format, as any framework might produce them."""

import numpy as np
import onnx

HEADER = '<ir_version: 9, opset_import: ["" : 18]>'


def save(path, graph, header=HEADER):
    path.parent.mkdir(parents=True, exist_ok=True)
    onnx.save(onnx.parser.parse_model(f"{header}\n{graph}"), path)
    return path


def thermostat_weights(threshold):
    """The engine runs at a high demand or a low SOC, and the battery gives more when it is full."""
    weights = np.zeros((7, 2), np.float32)
    weights[2:5, 0], weights[3, 1] = (1, -0.2, 0.1), 0.5
    return weights, np.array([-threshold, -0.15], np.float32)


def thermostat(path, threshold=0.25, batch="N"):
    weights, bias = (", ".join(map(str, each.ravel())) for each in thermostat_weights(threshold))
    return save(
        path,
        f"""thermostat (float[{batch}, 7] x) => (float[{batch}, 2] y)
        <float[7, 2] weights = {{{weights}}}, float[2] bias = {{{bias}}}>
        {{ y = Gemm(x, weights, bias) }}""",
    )
