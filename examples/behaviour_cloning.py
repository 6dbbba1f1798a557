"""Clone DP from a Minari dataset. It needs the ``datasets`` extra.

python examples/behaviour_cloning.py [EPISODES]
"""

import sys
import tempfile

import minari
import numpy as np
import torch
from torch import nn

import hevbench
from baselines import Policy

PREVIEW_S, EPOCHS = 10, 40


def main(episodes: int = 200, cycles: list[str] | None = None) -> None:
    with tempfile.TemporaryDirectory() as out:
        folder = hevbench.dataset(out, "prius", "dp", episodes=episodes, preview_s=PREVIEW_S)
        recorded = list(minari.MinariDataset(folder / "data"))
    seen = torch.from_numpy(np.concatenate([each.observations[:-1] for each in recorded]))
    done = torch.from_numpy(np.concatenate([each.actions for each in recorded]))
    torch.manual_seed(0)
    clone = nn.Sequential(
        nn.Linear(seen.shape[1], 128), nn.ReLU(), nn.Linear(128, 128), nn.ReLU(), nn.Linear(128, 2)
    )
    optimiser = torch.optim.Adam(clone.parameters(), 2e-3)
    schedule = torch.optim.lr_scheduler.LinearLR(optimiser, 1.0, 0.0, EPOCHS)
    for _ in range(EPOCHS):
        for batch in torch.randperm(len(seen)).split(512):
            (engine, power), (dp_engine, dp_power) = clone(seen[batch]).T, done[batch].T
            loss = (
                nn.functional.soft_margin_loss(engine, dp_engine) + (power - dp_power).abs().mean()
            )
            optimiser.zero_grad()
            loss.backward()
            optimiser.step()
        schedule.step()

    def act(observations: np.ndarray) -> np.ndarray:
        return clone(torch.from_numpy(observations)).detach().numpy()

    ours = Policy(act, action="power", preview_s=PREVIEW_S, batched=True, trained_on=[])
    print(hevbench.board("prius", {"ours": ours, "mpc": "mpc"}, cycles))


if __name__ == "__main__":
    main(int(sys.argv[1])) if sys.argv[1:] else main()
