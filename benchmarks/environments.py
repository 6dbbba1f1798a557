"""Steps per second, against FASTSim and Pendulum."""

from collections.abc import Callable, Iterator
from importlib.util import find_spec
from typing import Any

import gymnasium
import numpy as np

from benchmarks.timing import MANY_ROUNDS, Row, Stopwatch, best_of, seconds

BATCH, BATCH_STEPS, SINGLE_STEPS, PEER_RUNS = 1024, 1500, 30_000, 15
HEADINGS = ("Environment", "Steps a second", "Ratio")
NEWER = ("Ioniq", "Mirai", "Bus")  # which are set against the Prius
CASES = (
    *((name, action) for name in ("Prius", *NEWER) for action in ("power", "costate")),
    *((name, "power") for name in ("MultiMode", "PlugIn")),
)
THREADED_BATCH = 8192


def _fastsim() -> tuple[Callable[[], None], int]:
    import fastsim

    vehicle = fastsim.Vehicle.from_resource("2016_TOYOTA_Prius_Two.yaml")
    vehicle.set_save_interval(None)
    cycle = fastsim.Cycle.from_resource("udds.csv")

    def work() -> None:
        for _ in range(PEER_RUNS):
            fastsim.SimDrive(vehicle, cycle).run_once()

    return work, PEER_RUNS * 1369


def batch(
    name: str, action: str, count: int = BATCH, threads: int = 1
) -> tuple[Callable[[], None], int]:
    """Long enough for every environment to reset about once."""
    envs = gymnasium.make_vec(
        f"hevenv:hevenv/{name}-v0", count, action=action, alpha=(0, 0.5), threads=threads
    )
    envs.reset(seed=0)
    shape = (61, *np.shape(envs.action_space.sample()))
    actions = np.random.default_rng(0).uniform(-1, 1, shape).astype(np.float32)
    steps = BATCH_STEPS * (3 if name == "PlugIn" else 1)

    def work() -> None:
        for step in range(steps):
            envs.step(actions[step % len(actions)])

    return work, count * steps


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
    import torch  # here, so that it is no part of a batch's memory

    from agents.training.trainer import prepare

    torch.set_num_threads(1)
    _, _, model = prepare()
    env: Any = model.get_env()
    model.learn(1)
    env.step_wait = watch = Stopwatch(env.step_wait)
    total_s = seconds(lambda: model.learn(600_000, reset_num_timesteps=False))
    return 100 * watch.spent_s / total_s


def _rates(cases: dict[str, tuple[Callable[[], None], int]], rounds: int) -> dict[str, float]:
    times_s = best_of({name: work for name, (work, _) in cases.items()}, rounds)
    return {name: steps / times_s[name] for name, (_, steps) in cases.items()}


def measure() -> Iterator[Row]:
    batches = {f"{BATCH:,} × {name}, `{action}`": batch(name, action) for name, action in CASES}
    others = {"single": _single("hevenv:hevenv/Prius-v0"), "pendulum": _single("Pendulum-v1")}
    if find_spec("fastsim"):
        others["fastsim"] = _fastsim()
    rate = _rates(batches | others, MANY_ROUNDS)
    for what in batches:
        peer = f"{rate[what] / rate['fastsim']:.0f}× FASTSim" if "fastsim" in rate else ""
        for name in (name for name in NEWER if name in what):
            peer = f"{rate[what] / rate[what.replace(name, 'Prius')]:.2f}× the Prius"
        yield what, f"{rate[what] / 1e6:.2f} million", peer
    ratio = rate["single"] / rate["pendulum"]
    yield "One Prius, `power`", f"{rate['single']:,.0f}", f"{ratio:.1f}× Pendulum-v1"
    threaded = {
        str(threads): batch("Prius", "power", THREADED_BATCH, threads) for threads in (1, 2)
    }
    one, two = _rates(threaded, 4).values()
    what = f"{THREADED_BATCH:,} × Prius, `power`, `threads=2`"
    yield what, f"{two / 1e6:.2f} million", f"{two / one:.2f}× one thread"
    yield "The batch in default PPO training", "", f"{_share_of_training():.0f}% of the time"
