"""Train SB3's PPO on the native batch, watch it in TensorBoard, and put it on the board.

python examples/sb3_with_callback.py [STEPS]
"""

import sys

from stable_baselines3 import PPO

import hevbench
from agents import HybridVecEnv, ParetoCallback


def main(steps: int = 2_000_000, cycles: list[str] | None = None) -> None:
    env = HybridVecEnv(256, "prius", action="costate", alpha=(0, 0.6), step_infos=False)
    model = PPO(
        "MlpPolicy", env, n_steps=32, batch_size=2048, n_epochs=4, gamma=0.98, gae_lambda=0.7,
        learning_rate=1e-3, policy_kwargs={"log_std_init": -1.5}, tensorboard_log="runs", seed=0,
        device="cpu",
    )  # fmt: skip
    model.learn(steps, ParetoCallback(every_steps=steps // 4, cycles=["val-suburban"]))
    print(hevbench.board("prius", {"ours": model, "sdp": "sdp"}, cycles))


if __name__ == "__main__":
    main(int(sys.argv[1])) if sys.argv[1:] else main()
