"""The part of an SB3 model that chooses actions."""

from collections.abc import Callable
from functools import partial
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


def _layers(network: torch.nn.Module) -> list[Callable[[torch.Tensor], torch.Tensor]]:
    """As plain functions that keep no gradient. Calling a module takes longer than its sums."""
    if isinstance(network, torch.nn.Linear):
        weight, bias = network.weight.detach(), network.bias.detach()
        return [partial(torch.nn.functional.linear, weight=weight, bias=bias)]
    if isinstance(network, torch.nn.Sequential):
        return [layer for part in network for layer in _layers(part)]
    return [network.forward]


def likeliest_actions(model: Any) -> Callable[[np.ndarray], np.ndarray]:
    """``predict`` on rows of observations, without the checks that take most of its time."""
    discrete, policy = hasattr(model, "q_net"), model.policy
    parts = [model.q_net.q_net] if discrete else actor_parts(model)
    layers = _layers(torch.nn.Sequential(*parts))

    def act(observations: np.ndarray) -> np.ndarray:
        signal = torch.from_numpy(observations)
        for layer in layers:
            signal = layer(signal)
        if discrete:
            return signal.numpy().argmax(axis=1)
        if policy.squash_output:
            return policy.unscale_action(signal.numpy())
        return signal.numpy().clip(-1, 1)

    return act
