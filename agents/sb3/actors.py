"""The part of an SB3 model that chooses continuous actions."""

from typing import Any

import torch


def actor_parts(model: Any) -> tuple[torch.nn.Module, torch.nn.Module]:
    """The hidden layers, and those that make the likeliest action of what they give."""
    if not hasattr(model, "actor"):
        return model.policy.mlp_extractor.policy_net, model.policy.action_net
    if hasattr(model.actor, "latent_pi"):  # SAC's
        return model.actor.latent_pi, torch.nn.Sequential(model.actor.mu, torch.nn.Tanh())
    return model.actor.mu[:-2], model.actor.mu[-2:]
