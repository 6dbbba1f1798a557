"""Real trips from the Chicago Regional Household Travel Inventory; see NOTICE for the credit."""

from functools import cache
from importlib.resources import files

import numpy as np


@cache
def trips_mps(split: str) -> dict[str, np.ndarray]:
    """The trips of ``train``, ``validation`` or ``test``, keyed ``car/number``."""
    prefix = f"{split}/"
    with (
        (files("cycles.builtin") / "data" / "chicago.npz").open("rb") as file,
        np.load(file) as stored,
    ):
        return {
            key.removeprefix(prefix): stored[key] / 100
            for key in sorted(stored.files)
            if key.startswith(prefix)
        }
