"""Steps per second on one core, against FASTSim and Pendulum."""

from collections.abc import Callable, Iterator
from importlib.util import find_spec
from typing import Any

import gymnasium
import numpy as np
import torch

from agents.training.trainer import prepare
from benchmarks.timing import (
    MANY_ROUNDS,
    Row,
    Stopwatch,
    at_least,
    at_most,
    best_of,
    figure,
    seconds,
)

BATCH, BATCH_STEPS, SINGLE_STEPS, PEER_RUNS = 1024, 1500, 30_000, 15
CASES = (
    ("Prius", "power", 100),
    ("Prius", "costate", 25),
    ("MultiMode", "power", 50),
    ("PlugIn", "power", 50),
)


def _fastsim() -> tuple[Callable[[], None], int]:
    import fastsim

    vehicle = fastsim.Vehicle.from_resource("2016_TOYOTA_Prius_Two.yaml")
    vehicle.set_save_interval(None)
    cycle = fastsim.Cycle.from_resource("udds.csv")

    def work() -> None:
        for _ in range(PEER_RUNS):
            fastsim.SimDrive(vehicle, cycle).run_once()

    return work, PEER_RUNS * 1369


def batch(name: str, action: str) -> tuple[Callable[[], None], int]:
    """Long enough for every environment to reset about once."""
    envs = gymnasium.make_vec(f"hevenv:hevenv/{name}-v0", BATCH, action=action, alpha=(0, 0.5))
    envs.reset(seed=0)
    actions = np.random.default_rng(0).uniform(-1, 1, (61, BATCH, 2)).astype(np.float32)
    steps = BATCH_STEPS * (3 if name == "PlugIn" else 1)

    def work() -> None:
        for step in range(steps):
            envs.step(actions[step % len(actions)])

    return work, BATCH * steps


def _single(env_id: str) -> tuple[Callable[[], None], int]:
    env = gymnasium.make(env_id)
    env.reset(seed=0)
    env.action_space.seed(0)
    actions = [env.action_space.sample() for _ in range(SINGLE_STEPS)]

    def work() -> None:
        for action in actions:
            if any(env.step(action)[2:4]):
                env.reset()

    return work, SINGLE_STEPS


def _share_of_training() -> float:
    torch.set_num_threads(1)
    _, _, model = prepare()
    env: Any = model.get_env()
    model.learn(1)
    env.step_wait = watch = Stopwatch(env.step_wait)
    total_s = seconds(lambda: model.learn(600_000, reset_num_timesteps=False))
    return 100 * watch.spent_s / total_s


def measure() -> Iterator[Row]:
    cases = {f"{name} {action}": batch(name, action) for name, action, _ in CASES}
    cases |= {"single": _single("hevenv:hevenv/Prius-v0"), "pendulum": _single("Pendulum-v1")}
    if find_spec("fastsim"):
        cases["fastsim"] = _fastsim()
    times_s = best_of({name: work for name, (work, _) in cases.items()}, MANY_ROUNDS)
    rate = {name: steps / times_s[name] for name, (_, steps) in cases.items()}
    peer = (
        f"{rate['fastsim']:,.0f} steps/s"
        if "fastsim" in rate
        else "not installed: see the benchmark extra"
    )
    yield figure("FASTSim, Prius on UDDS", peer)
    for name, action, target in CASES:
        own, what = rate[f"{name} {action}"], f"{BATCH:,} × {name}, {action} actions"
        millions = f"{own / 1e6:.2f} million steps/s"
        yield (
            at_least(f"{what}, over FASTSim", own / rate["fastsim"], target, "×", f"({millions})")
            if "fastsim" in rate
            else figure(what, millions)
        )
    detail = f"({rate['single']:,.0f} steps/s)"
    yield at_least(
        "One environment, over Pendulum-v1", rate["single"] / rate["pendulum"], 1.5, "×", detail
    )
    yield at_most("Environment's share of default PPO training", _share_of_training(), 15, "%")
