"""The powers of a stack that solvers choose among. The plant clips each to what the pack allows."""

import numpy as np

from hevenv.vehicles.stack import Stack


def stack_levels_w(stack: Stack, shares: np.ndarray) -> np.ndarray:
    """At these shares of its peak, but for one on each edge of the mild loads."""
    levels_w = stack.max_power_w * shares
    for edge_w in stack.mild_loads_w:
        if edge_w not in levels_w:
            levels_w[1 + np.abs(levels_w[1:-1] - edge_w).argmin()] = edge_w
    return levels_w
