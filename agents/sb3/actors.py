"""The part of an SB3 model that chooses actions."""

from collections.abc import Callable
from typing import Any

import numpy as np
import torch


def actor_parts(model: Any) -> tuple[torch.nn.Module, torch.nn.Module]:
    """The hidden layers, and those that make the likeliest action of what they give."""
    if not hasattr(model, "actor"):
        return model.policy.mlp_extractor.policy_net, model.policy.action_net
    if hasattr(model.actor, "latent_pi"):  # SAC's
        return model.actor.latent_pi, torch.nn.Sequential(model.actor.mu, torch.nn.Tanh())
    return model.actor.mu[:-2], model.actor.mu[-2:]


def likeliest_actions(model: Any) -> Callable[[np.ndarray], np.ndarray]:
    """``predict`` on rows of observations, without the checks that take most of its time."""
    discrete, policy = hasattr(model, "q_net"), model.policy
    parts = [model.q_net] if discrete else actor_parts(model)

    def act(observations: np.ndarray) -> np.ndarray:
        with torch.inference_mode():
            signal = torch.from_numpy(observations)
            for part in parts:
                signal = part(signal)
        if discrete:
            return signal.numpy().argmax(axis=1)
        if policy.squash_output:
            return policy.unscale_action(signal.numpy())
        return signal.numpy().clip(-1, 1)

    return act
