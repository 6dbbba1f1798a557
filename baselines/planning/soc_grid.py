"""Reading a cost-to-go between the nodes of an even grid of SOC.

A second mostly moves the SOC by a fraction of a node, and linear interpolation would put a kink at
each node. So a cost-to-go is read from a parabola through the nodes on either side. Its bend is
the least of those nearby, or the steep rise at an empty battery would ring through the grid.
"""

import numpy as np

from baselines.planning.unmasked import ZERO
from hevcommon.compiling import inlined, kernel
from hevenv.plant.records import Record

SOC_NODES = 40
ONE, TWO = np.uint64(1), np.uint64(2)  # keep indices unsigned


@inlined
def node_soc(car: Record) -> float:
    return (car.battery.soc_max - car.battery.soc_min) / (SOC_NODES - 1)


@inlined
def _bend(values: np.ndarray, node: int) -> float:
    at = np.uint64(min(max(node, 1), SOC_NODES - 2))
    return np.float32(0.5) * (values[at + ONE] + values[at - ONE]) - values[at]


@inlined
def _least_bend(before: float, own: float, after: float) -> float:
    return max(min(before, own, after), ZERO) + min(max(before, own, after), ZERO)


@inlined
def fill_parabolas(values: np.ndarray, work: Record) -> None:
    """``_parabola`` at every node, in loops that compile to vector code."""
    steps, raw, last = work.steps, work.raw_bends, SOC_NODES - 1
    for node in range(np.uint64(last)):
        steps[node + ONE] = values[node + ONE] - values[node]
    for node in range(np.uint64(last - 1)):
        raw[node + TWO] = np.float32(0.5) * (values[node + TWO] + values[node]) - values[node + ONE]
    steps[0], steps[last + 1] = steps[1], steps[last]
    raw[0] = raw[1] = raw[2]
    raw[last + 1] = raw[last + 2] = raw[last]
    for node in range(np.uint64(SOC_NODES)):
        work.bends[node] = bend = _least_bend(raw[node], raw[node + ONE], raw[node + TWO])
        work.downs[node], work.ups[node] = steps[node] + bend, steps[node + ONE] - bend


@inlined
def _parabola(values: np.ndarray, node: int) -> tuple[float, float, float]:
    """The slopes below and above a node, and half the curvature."""
    before, own, after = _bend(values, node - 1), _bend(values, node), _bend(values, node + 1)
    bend = _least_bend(before, own, after)
    below, above = np.uint64(max(node, 1)), np.uint64(min(node, SOC_NODES - 2))
    down, up = values[below] - values[below - ONE], values[above + ONE] - values[above]
    return down + bend, up - bend, bend


@inlined
def rise(down: float, up: float, bend: float, move: float) -> float:
    return ((up if move > ZERO else down) + bend * move) * move


@kernel
def read_to_go(values: np.ndarray, node: int, move: float) -> float:
    """The value so many nodes from this one, however far."""
    nearer = min(max(node + int(move), 0), SOC_NODES - 1)
    down, up, bend = _parabola(values, nearer)
    return values[nearer] + rise(down, up, bend, move - (nearer - node))
