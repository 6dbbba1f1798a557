"""Keeping the compiler from a kind of store that is slow."""

from typing import Any

import numpy as np

from hevcommon.compiling import inlined

ZERO: Any = np.float32(0)  # keeps a single value single


@inlined
def unmasked(value: float) -> float:
    """The same number, for a vector loop to store where it may equal the one already there.

    LLVM would store only the changed ones, under a mask, which is many times slower on AMD's cores.
    """
    return value + ZERO
