"""The plant's slopes along a known plan, by finite differences.

With the plan's controls held, let x be one state at the start of second t: the SOC or a
temperature. Let c be that second's cost, i its current, and λ a price of charge. Then

    cost slope  g_t = ∂(c + λ i) / ∂x,        retention  a_t = ∂x_t+1 / ∂x

DP prices heat by these, and the mixed-integer program uses them to stay linear.
"""

import numpy as np

from baselines.common.replay import planned_w, step_from_each_state
from baselines.common.slow_states import heat_flows_w, thermal_masses
from hevenv import Task, Trace
from hevenv.plant import records
from hevenv.plant.battery import source_at
from hevenv.plant.cost import heat_cost_usd
from hevenv.regimes import regimes_of, running_fuel_g, states_before
from hevenv.trace import blank_steps

# The finite difference of each state.
NUDGES = {"soc": 1e-4, **dict.fromkeys(records.SLOW_STATES, 0.01)}
SOC_MARGIN, TEMPERATURE_MARGIN_K = 0.02, 1.0  # how far the states are kept from their limits


class Linearisation:
    """A plan, the state before each of its seconds, and the steps that follow from those states.

    The states are first moved off their limits, where the plant would clip the controls and a
    difference would not be a slope.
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
        for name, mass in thermal_masses(task).items():
            self.states[name] = states[name].clip(max=mass.ceiling_k - TEMPERATURE_MARGIN_K)
        self.steps = self._step_from(self.states.copy())

    @classmethod
    def of(cls, trace: Trace) -> "Linearisation":
        task, steps = trace.task, trace.steps
        return cls(
            task, states_before(task, steps), regimes_of(task, steps), planned_w(task, steps)
        )

    def _step_from(self, states: np.ndarray) -> np.ndarray:
        steps = blank_steps(self.task)
        step_from_each_state(self.task.car, states, self.task.demand, *self._plan, steps)
        return steps

    def slopes(self, name: str, usd_per_as: float | np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The cost slope g and the retention a of the state of this ``name``, for each second."""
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
        retention = np.clip((moved[name] - base[name]) / NUDGES[name], 0.0, 1.0)
        return np.where(smooth, usd, 0.0) / NUDGES[name], retention

    def heat_flows_w(self) -> np.ndarray:
        """The heat that the plan puts into the pack and the engine: [slow state, second]."""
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
