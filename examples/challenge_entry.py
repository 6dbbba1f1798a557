"""Train sb3-contrib's TQC on the challenge's problems, and store what an entry holds.

python examples/challenge_entry.py FOLDER [STEPS] [SEEDS]
hevbench challenge FOLDER --method TQC --class 100k --command "python challenge_entry.py FOLDER"
"""

import sys
from pathlib import Path

import torch
from sb3_contrib import TQC

import hevbench
from agents import HybridVecEnv, ParetoCallback
from hevenv import CHALLENGE


def train(problem: str, seed: int, steps: int, folder: Path) -> None:
    policy = folder / problem / f"seed-{seed}.onnx"
    if policy.exists():  # so that the same command goes on after an interruption
        return
    print(f"Training {policy}", flush=True)
    env = HybridVecEnv(20, CHALLENGE[problem])
    model = TQC(
        "MlpPolicy",
        env,
        learning_rate=2e-3,
        gamma=0.95,
        ent_coef="auto_0.02",
        policy_kwargs={"net_arch": [64, 64]},
        seed=1000 * seed,  # each environment adds its index, so near seeds would share drives
        device="cpu",
    )
    model.learn(steps, ParetoCallback(steps // 4, curve=policy.with_suffix(".csv")))
    hevbench.export(model, policy)


def main(folder: str, steps: int = 100_000, seeds: int = 5) -> None:
    torch.set_num_threads(1)  # on a busy machine, more threads slow so small a network down
    for seed in range(seeds):
        for problem in CHALLENGE:
            train(problem, seed, steps, Path(folder))


if __name__ == "__main__":
    main(sys.argv[1], *map(int, sys.argv[2:]))
