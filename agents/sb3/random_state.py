"""SB3 seeds and draws from the generators of the whole process, which belong to the user."""

import random
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import torch


@contextmanager
def keeping_random_state() -> Iterator[None]:
    """Put back the global generators of Python, NumPy and torch afterwards.

    ``torch.random.fork_rng`` would also start any GPU, which fails if its driver is too old.
    """
    python_state, torch_state = random.getstate(), torch.get_rng_state()
    numpy_state = np.random.get_state()  # noqa: NPY002 (the global generator is the subject)
    try:
        yield
    finally:
        random.setstate(python_state)
        np.random.set_state(numpy_state)  # noqa: NPY002
        torch.set_rng_state(torch_state)
