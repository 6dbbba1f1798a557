"""Drive cycles: the built-in ones, and random drives for training."""

from cycles.catalogue import TEST_CYCLES, VALIDATION_CYCLES, cycle_names, load_cycle
from cycles.cycle import Cycle
from cycles.errors import InputError
from cycles.random_drives import training_drive

__all__ = [
    "TEST_CYCLES",
    "VALIDATION_CYCLES",
    "Cycle",
    "InputError",
    "cycle_names",
    "load_cycle",
    "training_drive",
]
