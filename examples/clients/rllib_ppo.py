"""Train RLlib's PPO. Install ``ray[rllib]`` first, since it pins an older Gymnasium.

python examples/clients/rllib_ppo.py [ITERATIONS]
"""

import sys

import numpy as np
import torch
from ray.rllib.algorithms.ppo import PPOConfig

import hevbench
from baselines import Policy
from hevenv import HybridEnv

TASK = {"vehicle": "prius", "action": "costate", "reward": "shaped", "alpha": (0, 0.5)}


def main(iterations: int = 25, cycles: list[str] | None = None) -> None:
    config = (
        PPOConfig()
        .environment(HybridEnv, env_config=TASK, normalize_actions=False)
        .env_runners(num_env_runners=0, num_envs_per_env_runner=8)
        .training(lr=1e-3, lambda_=0.8, num_epochs=4, minibatch_size=256)
        .debugging(seed=0)
    )
    algorithm = config.build_algo()
    for _ in range(iterations):
        algorithm.train()
    module = algorithm.get_module()

    def act(observations: np.ndarray) -> np.ndarray:
        out = module.forward_inference({"obs": torch.from_numpy(observations)})
        return out["action_dist_inputs"][:, :2].detach().numpy()  # the means, before the spreads

    ours = Policy(act, action="costate", batched=True, trained_on=[])
    print(hevbench.board("prius", {"ours": ours, "sdp": "sdp"}, cycles, jobs=1))
    algorithm.stop()


if __name__ == "__main__":
    main(int(sys.argv[1])) if sys.argv[1:] else main()
