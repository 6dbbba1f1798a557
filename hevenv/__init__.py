"""Gymnasium environments for hybrid cars, whose reward is fuel cost plus weighted battery wear.

Importing this package registers the ``hevenv/…`` ids.
"""

import gymnasium

from cycles import InputError
from hevenv.env import HybridEnv
from hevenv.task import Task
from hevenv.trace import Trace
from hevenv.vector_env import HybridVectorEnv
from hevenv.vehicles.loading import load_vehicle
from hevenv.vehicles.vehicle import Vehicle

__all__ = ["HybridEnv", "HybridVectorEnv", "InputError", "Task", "Trace", "Vehicle", "load_vehicle"]

for _name, _arguments in {
    "Prius": {"vehicle": "prius"},
    "MultiMode": {"vehicle": "multimode"},
    "PlugIn": {"vehicle": "plugin"},
    "Hybrid": {},
}.items():
    gymnasium.register(
        f"hevenv/{_name}-v0",
        entry_point="hevenv:HybridEnv",
        vector_entry_point="hevenv:HybridVectorEnv",
        kwargs=_arguments,
        disable_env_checker=True,  # Gymnasium's passive checker rejects vector rewards
    )
