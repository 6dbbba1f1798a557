"""How a plan's cost depends on the states that it passes."""

import numpy as np

from baselines.planning.replay import planned_w, step_each
from baselines.planning.slow_states import heat_flows_w, lumps
from hevenv import Task, Trace
from hevenv.plant import records
from hevenv.plant.battery import source_at
from hevenv.plant.cost import heat_cost_usd
from hevenv.regimes import regimes_of, running_fuel_g
from hevenv.trace import blank_steps

NUDGES = {"soc": 1e-4, **dict.fromkeys(records.SLOW_STATES, 0.01)}
SOC_MARGIN, TEMPERATURE_MARGIN_K = 0.02, 1.0


def states_before(task: Task, steps: np.ndarray) -> np.ndarray:
    """The state at the start of each second of a run."""
    states = np.full(steps.size, task.start(), records.STATE)
    states["regime"][1:] = regimes_of(task, steps)[:-1]
    for name in ("soc", "stack_w", *records.SLOW_STATES):
        states[name][1:] = steps[name][:-1]
    return states


class Linearisation:
    """A plan, and the states that it passes, round which the plant's slopes are measured.

    The states are first moved off their limits, so that no slope hits a wall.
    """

    def __init__(
        self, task: Task, states: np.ndarray, regimes: np.ndarray, power_w: np.ndarray
    ) -> None:
        battery = task.vehicle.battery
        margin = min(SOC_MARGIN, (battery.soc_max - battery.soc_min) / 4)
        self.task = task
        self.states = states.copy()
        self._plan = (regimes.copy(), power_w.copy())
        self.states["soc"] = states["soc"].clip(battery.soc_min + margin, battery.soc_max - margin)
        for name, lump in lumps(task).items():
            self.states[name] = states[name].clip(max=lump.ceiling_k - TEMPERATURE_MARGIN_K)
        self.steps = self._step_from(self.states.copy())

    @classmethod
    def of(cls, trace: Trace) -> "Linearisation":
        task, steps = trace.task, trace.steps
        return cls(
            task, states_before(task, steps), regimes_of(task, steps), planned_w(task, steps)
        )

    def _step_from(self, states: np.ndarray) -> np.ndarray:
        steps = blank_steps(self.task)
        step_each(self.task.car, states, self.task.demand, *self._plan, steps)
        return steps

    def slopes(self, name: str, usd_per_as: float | np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each second's change in cost, and in the state's next value, per unit of the state."""
        states, base = self.states.copy(), self.steps
        states[name] += NUDGES[name]
        moved = self._step_from(states)
        usd = (
            moved["cost_usd"]
            - base["cost_usd"]
            + usd_per_as * (moved["current_a"] - base["current_a"])
        )
        # Where the nudge flips a mode or meets a limit, the difference is a jump and no slope.
        smooth = (moved["mode"] == base["mode"]) & (
            moved["shortfall_kj"] + base["shortfall_kj"] == 0
        )
        carried = np.clip((moved[name] - base[name]) / NUDGES[name], 0.0, 1.0)
        return np.where(smooth, usd, 0.0) / NUDGES[name], carried

    def heat_flows_w(self) -> np.ndarray:
        """Those of the known plan: a row for each slow state."""
        car, states, steps = self.task.car, self.states, self.steps
        fuel_g = running_fuel_g(self.task, steps, states["regime"])
        sources = (
            source_at(car["battery"], *each) for each in states[["soc", "temperature_k"]].tolist()
        )
        flows = [
            heat_flows_w(car, *each)
            for each in zip(sources, steps["current_a"], fuel_g, strict=True)
        ]
        return np.transpose(flows)

    def heat_cost_usd(self) -> float:
        """The price of the heat that the known plan loses to the air."""
        car, kelvins = self.task.car, self.states[["temperature_k", "ambient_k"]].tolist()
        return sum(
            heat_cost_usd(car, temperature_k, ambient_k) for temperature_k, ambient_k in kelvins
        )
