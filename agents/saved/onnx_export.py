"""Writing an SB3 model's actor as an ONNX file, which ``baselines.onnx_network`` reads."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import torch
from gymnasium.spaces import Discrete

from baselines.onnx_network import METADATA_KEY, Metadata, parts_of

OPSET = 18  # the oldest that torch's exporter writes, which the most runtimes can read
EXAMPLE_BATCH = 2  # torch would take a batch of 1 for a fixed size


class _Actor(torch.nn.Module):
    """What ``predict(deterministic=True)`` does, behind any ``VecNormalize``."""

    def __init__(self, policy: Any, normaliser: Any, action_table: Any) -> None:
        super().__init__()
        self.policy = policy
        as_tensor = partial(torch.tensor, dtype=torch.float32, device=policy.device)
        self.normalises = bool(normaliser and normaliser.norm_obs)
        if self.normalises:
            self.mean, self.clip = as_tensor(normaliser.obs_rms.mean), float(normaliser.clip_obs)
            self.spread = as_tensor((normaliser.obs_rms.var + normaliser.epsilon) ** 0.5)
        self.action_table = None if action_table is None else as_tensor(action_table)
        self.lstm = getattr(self.policy, "lstm_actor", None)  # RecurrentPPO's

    def first_states(self) -> list[torch.Tensor]:
        if self.lstm is None:
            return []
        shape = self.lstm.num_layers, EXAMPLE_BATCH, self.lstm.hidden_size
        return [torch.zeros(shape), torch.zeros(shape)]

    def forward(self, observation: torch.Tensor, *states: torch.Tensor) -> tuple[torch.Tensor, ...]:
        policy = self.policy
        if self.normalises:
            observation = ((observation - self.mean) / self.spread).clip(-self.clip, self.clip)
        is_discrete = isinstance(policy.action_space, Discrete)
        if hasattr(policy, "mlp_extractor"):  # on-policy, whose own forward also runs the critic
            features = policy.pi_features_extractor(observation)
            if self.lstm is not None:
                sequence, states = self.lstm(features.unsqueeze(0), states)
                features = sequence.squeeze(0)
            action = policy.action_net(policy.mlp_extractor.forward_actor(features))
            if is_discrete:
                action = action.argmax(dim=1)
            elif policy.squash_output:
                action = action.tanh()
        elif hasattr(getattr(policy, "actor", None), "get_action_dist_params"):  # SAC and its kin
            action = policy.actor.get_action_dist_params(observation)[0].tanh()
        else:
            action = policy(observation)
        if self.action_table is not None:
            action = self.action_table[action]
        elif not is_discrete:  # all of our spaces run from −1 to 1, so none needs scaling
            action = action.clip(-1.0, 1.0)
        return action, *states


@contextmanager
def _quiet_exporter() -> Iterator[None]:
    """It warns of its own insides, and of optional packages that no policy needs."""
    logger = logging.getLogger("torch.onnx")
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    finally:
        logger.setLevel(level)


def onnx_bytes(policy: Any, metadata: Metadata, normaliser: Any, action_table: Any) -> bytes:
    """``policy`` is an SB3 model's. An ``action_table`` turns its discrete choices into rows."""
    actor, batch = _Actor(policy, normaliser, action_table).eval(), torch.export.Dim.DYNAMIC
    states = actor.first_states()
    example = torch.zeros(EXAMPLE_BATCH, *policy.observation_space.shape)
    state_names = [f"state_{number}" for number in range(len(states))]
    state_shapes = [tuple({1: batch} for _ in states)] if states else []
    with _quiet_exporter():
        program = torch.onnx.export(
            actor,
            tuple(each.to(policy.device) for each in (example, *states)),
            input_names=["observation", *state_names],
            output_names=["action", *(f"next_{name}" for name in state_names)],
            dynamic_shapes=({0: batch}, *state_shapes),
            opset_version=OPSET,
            dynamo=True,
            verbose=False,
        )
    assert program is not None  # which it is only without dynamo
    model = program.model_proto
    for part in parts_of(model):  # the exporter's notes hold stack traces, with the user's paths
        if hasattr(part, "metadata_props"):
            part.ClearField("metadata_props")
    model.metadata_props.add(key=METADATA_KEY, value=metadata.model_dump_json())
    return bytes(model.SerializeToString())
