"""A planner that tries a few actions in a copy of the episode, and goes back by a snapshot.

python examples/snapshot_planner.py [HORIZON_S]
"""

import sys

import hevbench
from baselines import Controller, Policy
from hevenv import HybridEnv, Task, Trace

CANDIDATES = ([0.0, -0.3], [0.0, 0.3])  # reluctant, or eager, to run the engine
RUNNING_WORTH = 0.25  # in the reward's units: about half an engine start


class Planner(Controller):
    name, action, trained_on = "ours", "costate", frozenset()

    def __init__(self, horizon_s: int) -> None:
        self.horizon_s, self.knowledge = horizon_s, f"{horizon_s} s preview"

    def worth(self, env: HybridEnv, action: list[float]) -> float:
        now, total = env.snapshot(), 0.0
        for _ in range(1 + self.horizon_s):
            _, reward, ended, _, info = env.step(action)
            total += reward
            if ended:
                break
        env.restore(now)
        return total + RUNNING_WORTH * info["engine_on"]

    def drive(self, task: Task) -> Trace:
        env = HybridEnv(task.vehicle, cycle=task.cycle, alpha=task.alpha, action=self.action)
        env.reset(options={"soc_start": task.soc_start})

        def act(observation: list[float]) -> list[float]:
            options = ([price - 0.1 * observation[3], bias] for price, bias in CANDIDATES)
            best = max(options, key=lambda action: self.worth(env, action))
            env.step(best)
            return best

        return Policy(act, action=self.action).drive(task)


def main(horizon_s: int = 5, cycles: list[str] | None = None) -> None:
    print(hevbench.board("prius", [Planner(horizon_s), f"mpc-{horizon_s}s"], cycles))


if __name__ == "__main__":
    main(int(sys.argv[1])) if sys.argv[1:] else main()
