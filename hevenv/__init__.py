"""Gymnasium environments for hybrid cars, whose reward is fuel cost plus weighted battery wear.

Importing this package registers the ``hevenv/…`` ids.
"""

import gymnasium

from hevcommon.packages import refuse_hidden

refuse_hidden("cycles")

from hevcommon import __version__ as __version__
from hevcommon.errors import InputError
from hevenv.envs.env import HybridEnv
from hevenv.envs.vector_env import HybridVectorEnv
from hevenv.problems import PROBLEMS as _PROBLEMS
from hevenv.task import Task
from hevenv.trace import Trace
from hevenv.vehicles.loading import load_vehicle
from hevenv.vehicles.vehicle import Vehicle

# The id of each of the challenge's problems, by its name.
CHALLENGE = {name: problem.env_id for name, problem in _PROBLEMS.items()}

__all__ = [
    "CHALLENGE",
    "HybridEnv",
    "HybridVectorEnv",
    "InputError",
    "Task",
    "Trace",
    "Vehicle",
    "load_vehicle",
]

for _name, _arguments in {
    "Prius": {"vehicle": "prius"},
    "MultiMode": {"vehicle": "multimode"},
    "PlugIn": {"vehicle": "plugin"},
    "Prius2010": {"vehicle": "prius-2010"},
    "Ioniq": {"vehicle": "ioniq"},
    "Mirai": {"vehicle": "mirai"},
    "Bus": {"vehicle": "bus"},
    "Hybrid": {},
    **{f"{each.title}Challenge": each.arguments for each in _PROBLEMS.values()},
}.items():
    gymnasium.register(
        f"hevenv/{_name}-v0",
        entry_point="hevenv:HybridEnv",
        vector_entry_point="hevenv:HybridVectorEnv",
        kwargs=_arguments,
        disable_env_checker=True,  # Gymnasium's passive checker rejects vector rewards
    )
