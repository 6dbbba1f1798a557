"""A penalty that keeps a learner from ending off balance, and leaves it alone otherwise."""

import numpy as np

FREE_DRIFT = 0.05  # half of what the score calls off balance
FADING_S = 250.0


def off_balance(drift: np.ndarray, left_s: np.ndarray | float) -> np.ndarray:
    """The square of the SOC's drift beyond what is free, felt more as the end nears."""
    return np.maximum(np.abs(drift) - FREE_DRIFT, 0.0) ** 2 * np.exp(-left_s / FADING_S)
