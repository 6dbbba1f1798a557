"""Drive cycles: the built-in ones, a user's own files, and random drives for training."""

from cycles.builtin.catalogue import TEST_CYCLES, VALIDATION_CYCLES, cycle_names
from cycles.builtin.training_drives import training_drive
from cycles.cycle import Cycle
from cycles.loading import load_cycle, load_cycles
from hevcommon.errors import InputError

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
