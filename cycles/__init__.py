"""Drive cycles: the built-in ones, a user's own files, and random drives for training."""

from cycles.catalogue import TEST_CYCLES, VALIDATION_CYCLES, cycle_names
from cycles.cycle import Cycle
from cycles.errors import InputError
from cycles.loading import load_cycle, load_cycles
from cycles.random_drives import training_drive

__all__ = [
    "TEST_CYCLES",
    "VALIDATION_CYCLES",
    "Cycle",
    "InputError",
    "cycle_names",
    "load_cycle",
    "load_cycles",
    "training_drive",
]
