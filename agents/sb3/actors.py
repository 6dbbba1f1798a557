"""The part of an SB3 model that chooses continuous actions."""

from typing import Any

import torch


def actor_parts(model: Any) -> list[torch.nn.Module]:
    """In the order of the data's flow."""
    if hasattr(model, "actor"):
        return [model.actor]
    return [model.policy.mlp_extractor.policy_net, model.policy.action_net]


def likeliest_actions(model: Any, observations: torch.Tensor) -> torch.Tensor:
    if hasattr(model, "actor"):
        return model.actor._predict(observations, deterministic=True)
    hidden, last = actor_parts(model)
    return last(hidden(observations))
