"""An agent or an SB3 model as an ONNX file, which is checked against the original."""

import os
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from baselines import Policy
from baselines.controller import UnknownTraining
from baselines.onnx_network import Metadata, OnnxNetwork, is_onnx_file, require_packages
from baselines.sb3_models import has_own_env, takes_masks
from hevbench.runs.controllers import load_controller
from hevcommon.errors import InputError, reason
from hevcommon.files import PathLike, replacing
from hevenv import Vehicle, load_vehicle
from hevenv.envs.actions import action_names
from hevenv.envs.observation import View
from hevenv.problems import problem_named
from hevenv.vehicles.loading import VehicleLike

TRIAL_STEPS, TRIAL_BATCH, ROUNDING = 8, 32, 1e-3


def _own_vehicle(agent: Any) -> VehicleLike:
    """The vehicle that it learnt on, where that is known."""
    from hevbench.our_agents import load_agent

    if has_own_env(agent):
        return agent.env.get_attr("vehicle", [0])[0]
    if isinstance(agent, str | os.PathLike) and Path(agent).is_dir():
        agent = load_agent(agent)
    return agent.description.loaded_vehicle() if hasattr(agent, "to_sb3") else "prius"


def _sb3_parts(controller: Any) -> tuple[Any, Any]:
    """Its SB3 policy, and any table from that policy's discrete choices to actions."""
    if hasattr(controller, "to_sb3"):
        return controller.to_sb3().policy, controller.description.action_table
    policy = controller._policy if isinstance(controller, Policy) else None
    if not (hasattr(policy, "predict") and hasattr(policy, "state_dict")):
        raise InputError(
            f"{controller.name} is no agent or SB3 model; export a network of your own with its "
            "framework, such as by torch.onnx.export"
        )
    if controller._wrap or takes_masks(policy):
        raise InputError(
            f"{controller.name} needs wrappers or masks, which an ONNX file cannot hold; do their "
            "work inside a torch module, and export that with torch.onnx.export"
        )
    return policy, None


def _metadata(controller: Policy, car: Vehicle) -> Metadata:
    view, knows_training = (
        View.of(controller),
        not isinstance(controller.trained_on, UnknownTraining),
    )
    marks = sorted({*controller.trained_on, *controller._drive_marks})
    return Metadata(
        action=controller.action,
        **asdict(view),
        observation_names=view.names(car),
        action_names=action_names(car, controller.action),
        drive_marks=marks if knows_training else None,
    )


def _check_acts_alike(original: Policy, network: OnnxNetwork, size: int) -> None:
    """Several steps are tried, since a recurrent policy may differ only from its second on."""
    observations = np.random.default_rng(0).uniform(-1, 1, (TRIAL_STEPS, TRIAL_BATCH, size))
    original._start()
    for rows in observations.astype(np.float32):
        if not np.allclose(network(rows), original._act_on_raw(rows), atol=ROUNDING):
            raise InputError(
                f"the exported network does not act as {original.name} does; export its actor "
                "yourself, with torch.onnx.export"
            )


def export(
    agent: Any,
    path: PathLike,
    vehicle: VehicleLike | None = None,
    *,
    problem: str | None = None,
    options: Mapping[str, Any] | None = None,
) -> Path:
    """Write a policy as an ONNX file, with the names of its observation's and action's entries.

    The file holds the statistics of any ``VecNormalize``, and gives the likeliest action.

    Args:
        agent: an SB3 model or its zip file, a training run's folder, or a shipped agent's name.
        path: the file to write, which ends in ``.onnx``.
        vehicle: the one that it drives; by default the one that it learnt on, or else the Prius.
        problem: in the vehicle's place, a problem of the challenge, such as ``"prius"``. It also
            gives the options.
        options: ``action``, ``preview_s``, ``history``, ``route`` and ``route_error``, for a model
            that does not state them itself.
    """
    if not is_onnx_file(path):
        raise InputError(f"{path} must end in .onnx")
    if vehicle is not None and problem is not None:
        raise InputError("a problem has its own vehicle; give either a problem or a vehicle")
    require_packages("onnx", "onnxruntime", "onnxscript")
    from hevbench.our_agents import onnx_bytes  # torch takes seconds to import

    if problem is not None:
        posed = problem_named(problem)
        car, unstated = posed.car(), posed.policy_options
    else:
        car, unstated = load_vehicle(vehicle or _own_vehicle(agent)), {}
    controller: Any = load_controller(agent, car, options, unstated)
    policy, action_table = _sb3_parts(controller)
    metadata = _metadata(controller, car)
    try:
        content = onnx_bytes(policy, metadata, controller._normaliser, action_table)
    except Exception as error:  # a user's own layers may resist tracing in any way
        cause = reason(error.__cause__ or error)
        raise InputError(f"torch cannot export {controller.name}: {cause}") from error
    with replacing(path) as temporary:
        temporary.write_bytes(content)
        _check_acts_alike(controller, OnnxNetwork(temporary), len(metadata.observation_names or ()))
    return Path(path)
