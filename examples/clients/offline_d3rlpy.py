"""Learn from a dataset with d3rlpy. Install that first, since it pins an older Gymnasium.

python examples/clients/offline_d3rlpy.py [STEPS]
"""

import sys
import tempfile

import d3rlpy
import minari
import numpy as np

import hevbench
from baselines import Policy


def main(steps: int = 20_000, episodes: int = 100, cycles: list[str] | None = None) -> None:
    with tempfile.TemporaryDirectory() as out:
        folder = hevbench.dataset(out, "prius", "a-ecms", episodes=episodes)
        recorded = list(minari.MinariDataset(folder / "data"))
    # d3rlpy 2.8's get_minari keeps each episode's last observation, which shifts all later ones.
    dataset = d3rlpy.dataset.MDPDataset(
        np.concatenate([each.observations[:-1] for each in recorded]),
        np.concatenate([each.actions for each in recorded]),
        np.concatenate([each.rewards for each in recorded]),
        np.concatenate([each.terminations for each in recorded]),
    )
    d3rlpy.seed(0)
    learner = d3rlpy.algos.BCConfig().create()
    learner.fit(dataset, steps, steps, logger_adapter=d3rlpy.logging.NoopAdapterFactory())
    ours = Policy(learner.predict, action="costate", batched=True, trained_on=[])
    print(hevbench.board("prius", {"ours": ours, "sdp": "sdp"}, cycles, jobs=1))


if __name__ == "__main__":
    main(int(sys.argv[1])) if sys.argv[1:] else main()
