"""An actor-critic in plain PyTorch, on Gymnasium's native batch.

python examples/pytorch_learner.py [STEPS]
"""

import sys

import gymnasium
import numpy as np
import torch
from torch import nn

import hevbench
from baselines import Policy

ENVS, ROLLOUT_S, GAMMA, LAMBDA, NOISE = 512, 8, 0.98, 0.7, 0.15


def network(outputs: int) -> nn.Module:
    layers = nn.Sequential(nn.Linear(7, 64), nn.Tanh(), nn.Linear(64, 64), nn.Tanh())
    last = nn.Linear(64, outputs)
    for parameter in last.parameters():
        nn.init.zeros_(parameter)
    return layers.append(last)


def main(steps: int = 4_000_000, cycles: list[str] | None = None) -> None:
    torch.manual_seed(0)
    envs = gymnasium.make_vec(
        "hevenv:hevenv/Prius-v0", ENVS, action="costate", alpha=(0, 0.6), autoreset_mode="SameStep"
    )
    actor, critic = network(2), network(1)
    optimiser = torch.optim.Adam(actor.parameters(), 2e-4)
    optimiser.add_param_group({"params": critic.parameters(), "lr": 3e-3})
    seen = torch.from_numpy(envs.reset(seed=0)[0])
    for _ in range(steps // (ENVS * ROLLOUT_S)):
        rollout = []
        for _ in range(ROLLOUT_S):
            choice = torch.distributions.Normal(actor(seen), NOISE)
            action, value = choice.sample(), critic(seen)[:, 0]
            following, reward, ended, _, _ = envs.step(action.numpy())
            seen = torch.from_numpy(following)
            going_on = GAMMA * torch.from_numpy(~ended)
            error = torch.from_numpy(reward) + going_on * critic(seen)[:, 0].detach() - value
            rollout.append((choice.log_prob(action).sum(1), error, going_on))
        advantage, loss = torch.zeros(ENVS), torch.zeros(())
        for log_chance, error, going_on in reversed(rollout):
            advantage = error.detach() + LAMBDA * going_on * advantage
            loss = loss + (0.5 * error**2 - log_chance * advantage.clamp(-3, 3)).mean()
        optimiser.zero_grad()
        loss.backward()
        optimiser.step()

    def act(observations: np.ndarray) -> np.ndarray:
        return actor(torch.from_numpy(observations)).detach().numpy()

    ours = Policy(act, action="costate", batched=True, trained_on=[])
    print(hevbench.board("prius", {"ours": ours, "sdp": "sdp"}, cycles))


if __name__ == "__main__":
    main(int(sys.argv[1])) if sys.argv[1:] else main()
