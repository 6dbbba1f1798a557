"""Our package ``agents``, under a name that no researcher's own ``agents`` can hide.

hevbench imports it only from here, which leaves the name ``agents`` free for theirs.
"""

from typing import TYPE_CHECKING

from hevcommon.packages import ROOT, lazy_exports

if TYPE_CHECKING:
    from agents.saved.agent import load_agent as load_agent
    from agents.saved.folders import honest_name as honest_name
    from agents.saved.folders import seed_folders as seed_folders
    from agents.saved.folders import shipped_agents as shipped_agents
    from agents.saved.folders import shipped_folder as shipped_folder
    from agents.saved.onnx_export import onnx_bytes as onnx_bytes
    from agents.saved.sb3_files import load_sb3_file as load_sb3_file
    from agents.sb3.curves import on_common_steps as on_common_steps
    from agents.sb3.curves import read_curve as read_curve
    from agents.sb3.curves import shipped_baselines as shipped_baselines
    from agents.training.checkpoints import validation_tasks as validation_tasks
    from agents.training.run_folder import claim_folder as claim_folder
    from agents.training.trainer import CHECKPOINTS as CHECKPOINTS
    from agents.training.trainer import create_run as create_run
    from agents.training.trainer import learn as learn
    from agents.training.trainer import prepare as prepare
    from agents.training.trainer import resume as resume

__path__ = [str(ROOT / "agents")]  # which makes this module a package with those modules

_MODULES = {
    "load_agent": "saved.agent",
    "honest_name": "saved.folders",
    "seed_folders": "saved.folders",
    "shipped_agents": "saved.folders",
    "shipped_folder": "saved.folders",
    "onnx_bytes": "saved.onnx_export",
    "load_sb3_file": "saved.sb3_files",
    **dict.fromkeys(("on_common_steps", "read_curve", "shipped_baselines"), "sb3.curves"),
    "validation_tasks": "training.checkpoints",
    "claim_folder": "training.run_folder",
    **dict.fromkeys(
        ("CHECKPOINTS", "create_run", "learn", "prepare", "resume"), "training.trainer"
    ),
}
__getattr__, __dir__ = lazy_exports(__name__, _MODULES)
