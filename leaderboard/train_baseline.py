"""Train one of Stable-Baselines3's algorithms on the challenge, and make its entry.

    python leaderboard/train_baseline.py sac 1M [--jobs N] [--cluster ADDRESS]

Each run is stored as it finishes, so the same command goes on after an interruption. The policy is
the one at the end of the budget: the validation drives only draw its curve.
"""

import json
import tempfile
import tomllib
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import numpy as np
import stable_baselines3
import torch
import typer
from stable_baselines3.common.noise import NormalActionNoise
from stable_baselines3.common.utils import LinearSchedule
from stable_baselines3.common.vec_env import VecEnv, VecNormalize

import hevbench
from agents import HybridVecEnv, ParetoCallback
from hevbench.challenges.challenge import make_entry
from hevbench.challenges.entries import MOST_STEPS, SEEDS, policy_name
from hevbench.commands import options
from hevbench.parallel.workers import workers
from hevcommon.errors import InputError, unknown
from hevcommon.files import replacing_files, write_text
from hevenv import CHALLENGE

HERE = Path(__file__).parent
SETTINGS_FILE = "hyperparameters.json"
CURVE_POINTS = 10
SEED_SPACING = 1000  # environment i of a batch takes the seed plus i, and runs must share no drives


class Training(NamedTuple):
    algorithm: str
    hyperparameters: dict[str, Any]
    steps: int
    problem: str
    seed: int


def hyperparameters_of(algorithm: str, budget: str) -> dict[str, Any]:
    tables = tomllib.loads((HERE / "hyperparameters.toml").read_text(encoding="utf-8"))
    if budget not in tables.get(algorithm, {}):
        known = (f"{name} {each}" for name, table in tables.items() for each in table)
        raise unknown("baseline", f"{algorithm} {budget}", known)
    return dict(tables[algorithm][budget])


def new_model(training: Training) -> Any:
    arguments = dict(training.hyperparameters)
    env: VecEnv = HybridVecEnv(arguments.pop("envs"), CHALLENGE[training.problem], step_infos=False)
    normalised = {name: arguments.pop(name, False) for name in ("norm_obs", "norm_reward")}
    if any(normalised.values()):
        env = VecNormalize(env, gamma=arguments["gamma"], **normalised)
    network: dict[str, Any] = {
        key: arguments.pop(key) for key in ("net_arch", "log_std_init") if key in arguments
    }
    # The fused optimiser does the same sums in one call, which saves time on small networks.
    optimiser = {"fused": True, "weight_decay": arguments.pop("weight_decay", 0.0)}
    network |= {"activation_fn": torch.nn.ReLU, "optimizer_kwargs": optimiser}
    arguments["learning_rate"] = LinearSchedule(arguments["learning_rate"], 0.0, 1.0)
    if "action_noise" in arguments:
        mean = np.zeros(env.action_space.shape or ())
        arguments["action_noise"] = NormalActionNoise(mean, mean + arguments["action_noise"])
    algorithm = getattr(stable_baselines3, training.algorithm.upper())
    seed = SEED_SPACING * training.seed
    return algorithm("MlpPolicy", env, policy_kwargs=network, seed=seed, device="cpu", **arguments)


def train(training: Training) -> dict[str, bytes]:
    """The run's files by their suffixes, since a cluster's worker may share no disk with us."""
    model = new_model(training)
    with tempfile.TemporaryDirectory() as scratch:
        curve, policy = Path(scratch, "run.csv"), Path(scratch, "run.onnx")
        model.learn(training.steps, ParetoCallback(training.steps // CURVE_POINTS, curve=curve))
        hevbench.export(model, policy)
        return {file.suffix: file.read_bytes() for file in (curve, policy)}


def _claim(folder: Path, hyperparameters: dict[str, Any]) -> None:
    """An entry has one set of hyperparameters, so runs with other ones may not be added to it."""
    file = folder / SETTINGS_FILE
    if file.exists() and json.loads(file.read_text(encoding="utf-8")) != hyperparameters:
        raise InputError(f"{folder} was begun with other hyperparameters; choose another --out")
    write_text(file, json.dumps(hyperparameters, indent=1) + "\n")


def train_missing(
    folder: Path, trainings: list[Training], jobs: int | None, cluster: str | None
) -> None:
    _claim(folder, trainings[0].hyperparameters)
    left = [t for t in trainings if not (folder / policy_name(t.problem, t.seed)).exists()]
    with workers(jobs, cluster) as spread:
        for done, (index, files) in enumerate(spread(train, left), 1):
            policy = folder / policy_name(left[index].problem, left[index].seed)
            with replacing_files(policy.parent, last=policy.name) as staged:
                for suffix, content in files.items():
                    (staged / policy.name).with_suffix(suffix).write_bytes(content)
            print(f"{done} of {len(left)}: {policy}", flush=True)


def main(
    algorithm: Annotated[str, typer.Argument(help="ppo, sac or td3.")],
    budget: Annotated[str, typer.Argument(help="The class: 100k or 1M.")],
    out: Annotated[Path | None, typer.Option(show_default="leaderboard/ALGORITHM-CLASS")] = None,
    jobs: options.Jobs = None,
    cluster: options.Cluster = None,
) -> None:
    """Train five seeds on each of the eight problems, and write the entry."""
    try:
        hyperparameters, steps = hyperparameters_of(algorithm, budget), MOST_STEPS[budget] or 0
        folder = out or HERE / f"{algorithm}-{budget}"
        trainings = [
            Training(algorithm, hyperparameters, steps, problem, seed)
            for seed in range(SEEDS)
            for problem in CHALLENGE
        ]
        train_missing(folder, trainings, jobs, cluster)
        command = f"python leaderboard/train_baseline.py {algorithm} {budget}"
        _, score = make_entry(
            folder, algorithm.upper(), budget, command, jobs=jobs, cluster=cluster
        )
    except InputError as error:
        raise SystemExit(str(error)) from None
    print(score)


if __name__ == "__main__":
    typer.run(main)
